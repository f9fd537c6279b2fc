# Do islands beat one population, and which topology is best?
base: mosetti_c
set:
  islands: {demes: 16, interval: 10, migrants: 1}
  demes: [{algorithm: ga, size: 12}]
  stop: {evaluations: 60000}
variants:
  ring: {islands.topology: ring}
  grid: {islands.topology: grid}
  full: {islands.topology: full}
  none: {islands.topology: none}
one_population: true
seeds: 30
