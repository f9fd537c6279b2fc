# Buentello Duque's instance 4: the most power from 12 turbines on 6 x 6 cells (optimum 7,318.26 kW)
extends: duque_1
site:
  boundary: {polygon: [[0, 0], [1200, 0], [1200, 1200], [0, 1200]]}
turbine: {diameter: 80}
layout:
  grid: {rows: 6, columns: 6}
  turbines: 12
