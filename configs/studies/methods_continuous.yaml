# Six search methods at equal work on IEA Task 37's 16 turbines, placed freely
base: iea37_16
set:
  islands: {demes: 1}
  stop: {work: 50000}
variants:
  one population:
    demes: [{algorithm: ga, size: 100, elitism: 4}]
  islands:
    demes: [{algorithm: ga, size: 25}]
    islands: {demes: 4, topology: ring, interval: 20, migrants: 1}
  cellular:
    demes: [{algorithm: cellular, rows: 10, columns: 10}]
  annealing: # the paper's fall in temperature, stretched over this budget
    demes: [{algorithm: annealing, cooling: 0.999977}]
  hybrid:
    demes: [{algorithm: hybrid}]
  memetic:
    demes: [{algorithm: memetic}]
takeover: false
seeds: 15
