# Lückehe's eight annealing settings, 100 times each, around a generated village with stand-in wind
# Temperatures are the paper's, in kW.
# The study warns of unequal budgets: all runs have 10,000 iterations, but those in a setback go unscored.
base: lueckehe
variants:
  constant, low T, 50 m:
    demes: [{algorithm: annealing, adaptive: false, distance: 50, temperature: 0.71}]
  constant, high T, 50 m:
    demes: [{algorithm: annealing, adaptive: false, distance: 50, temperature: 3.08}]
  constant, low T, 500 m:
    demes: [{algorithm: annealing, adaptive: false, distance: 500, temperature: 3.55}]
  constant, high T, 500 m:
    demes: [{algorithm: annealing, adaptive: false, distance: 500, temperature: 15.4}]
  adaptive, low T, 50 m:
    demes: [{algorithm: annealing, adaptive: true, distance: 50, temperature: 0.71}]
  adaptive, high T, 50 m:
    demes: [{algorithm: annealing, adaptive: true, distance: 50, temperature: 3.08}]
  adaptive, low T, 500 m:
    demes: [{algorithm: annealing, adaptive: true, distance: 500, temperature: 3.55}]
  adaptive, high T, 500 m:
    demes: [{algorithm: annealing, adaptive: true, distance: 500, temperature: 15.4}]
takeover: false
seeds: 100
