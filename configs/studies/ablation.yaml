# What each part of the default search adds, at equal work, on IEA Task 37's 36 turbines
base: iea37_36
set:
  islands: {demes: 4, topology: ring, interval: 5, migrants: 1}
  stop: {work: 250000}
variants:
  GA alone:
    demes: [{algorithm: ga, size: 25}]
  independent annealing: # a thousandfold fall in temperature over this budget
    demes: [{algorithm: annealing, cooling: 0.999994}]
    islands.topology: none
  memetic without migration:
    demes: [{algorithm: memetic}]
    islands.topology: none
  memetic with migration:
    demes: [{algorithm: memetic}]
takeover: false
seeds: 10
