# Buentello Duque's instance 1: the most power from 8 turbines on 3 x 4 cells (optimum 4,992.88 kW)
# The instances are those of Buentello Duque et al. Their figures need the deficit as their equation 3
# prints it, which is not Jensen's, and a rotor radius of 20 m in this instance but 40 m in the others.
# To prove an optimum: --set 'demes=[{algorithm: exact}]'
site:
  boundary: {polygon: [[0, 0], [2000, 0], [2000, 1500], [0, 1500]]}
wind:
  states: {direction: [0], speed: [12.8], probability: [[1]]}
turbine: {cubic: {coefficient: 0.3}, ct: 0.88, diameter: 40, hub_height: 60}
wake: {model: duque, roughness: 0.3, overlap: hub}
layout:
  genome: grid
  grid: {rows: 3, columns: 4}
  turbines: 8
objective: power
demes:
  - {algorithm: ga, size: 100, elitism: 10, selection: {size: 4}, crossover: {method: spatial}}
stop: {generations: 700}
