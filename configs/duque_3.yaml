# Buentello Duque's instance 3: the most power from 15 turbines on 5 x 5 cells (optimum 7,523.41 kW)
extends: duque_1
site:
  boundary: {polygon: [[0, 0], [1000, 0], [1000, 1000], [0, 1000]]}
turbine: {diameter: 80}
layout:
  grid: {rows: 5, columns: 5}
  turbines: 15
