# Buentello Duque's instance 7: the most power from 30 turbines on 7 x 10 cells (optimum 16,884.17 kW)
extends: duque_1
site:
  boundary: {polygon: [[0, 0], [2000, 0], [2000, 1400], [0, 1400]]}
turbine: {diameter: 80}
layout:
  grid: {rows: 7, columns: 10}
  turbines: 30
