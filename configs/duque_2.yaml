# Buentello Duque's instance 2: the most power from 8 turbines on 4 x 4 cells (optimum 4,641.48 kW)
extends: duque_1
site:
  boundary: {polygon: [[0, 0], [800, 0], [800, 800], [0, 800]]}
turbine: {diameter: 80}
layout:
  grid: {rows: 4, columns: 4}
  turbines: 8
