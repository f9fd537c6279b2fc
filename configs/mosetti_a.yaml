# Mosetti's case a: least cost per kW on a 10 x 10 grid, with 12 m/s from the north
# The problem is that of Mosetti, Poloni and Diviacco (1994), as restated by Grady et al. (2005).
site:
  boundary: {polygon: [[0, 0], [2000, 0], [2000, 2000], [0, 2000]]}
wind:
  states: {direction: [0], speed: [12], probability: [[1]]}
turbine: {cubic: {coefficient: 0.3}, ct: 0.88, diameter: 40, hub_height: 60}
wake: {model: jensen, roughness: 0.3, overlap: hub, start_radius: expanded}
layout:
  genome: grid
  grid: {rows: 10, columns: 10}
  turbines: free
objective: cost_per_power
