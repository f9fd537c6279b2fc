# Buentello Duque's instance 5: the most power from 20 turbines on 6 x 10 cells (optimum 12,197.10 kW)
extends: duque_1
site:
  boundary: {polygon: [[0, 0], [2000, 0], [2000, 1200], [0, 1200]]}
turbine: {diameter: 80}
layout:
  grid: {rows: 6, columns: 10}
  turbines: 20
