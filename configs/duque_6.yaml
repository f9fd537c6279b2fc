# Buentello Duque's instance 6: the most power from 21 turbines on 7 x 7 cells (optimum 11,818.92 kW)
extends: duque_1
site:
  boundary: {polygon: [[0, 0], [1400, 0], [1400, 1400], [0, 1400]]}
turbine: {diameter: 80}
layout:
  grid: {rows: 7, columns: 7}
  turbines: 21
