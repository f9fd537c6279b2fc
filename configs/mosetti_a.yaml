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
islands: {topology: ring, interval: 20, migrants: 1}
demes:
  - {algorithm: memetic, size: 4}
  - {algorithm: memetic, size: 8}
  - size: 100
    selection: {method: tournament, size: 2, final_size: 6, ramp_generations: 100}
    crossover: {method: uniform}
    mutation: {method: bit_flip, rate: 0.01}
  - size: 150
    selection: {method: truncation, share: 0.2}
    crossover: {method: spatial}
    mutation: {method: move}
  - size: 60
    selection: {method: roulette}
    crossover: {method: two_point}
    mutation: {method: bit_flip, rate: 0.005}
  - size: 100
    elitism: 5
    selection: {method: rank}
    crossover: {method: one_point}
    mutation: {method: bit_flip, rate: 0.02}
  - size: 40
    selection: {method: tournament, size: 3}
    crossover: {method: spatial}
    mutation: {method: bit_flip, rate: 0.02}
  - size: 60
    selection: {method: truncation, share: 0.5}
    crossover: {method: uniform, rate: 0.6}
    mutation: {method: move, rate: 0.05}
stop: {generations: 210}
