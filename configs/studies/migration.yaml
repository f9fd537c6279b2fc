# What do the migration interval, the migration rate and mixed settings change on a ring?
base: mosetti_c
set:
  islands: {demes: 16, topology: ring, interval: 10, migrants: 1}
  demes: [{algorithm: ga, size: 12}]
  stop: {evaluations: 60000}
variants:
  ring: {}
  interval 2: {islands.interval: 2}
  interval 50: {islands.interval: 50}
  rate 25 %: {islands.rate: 0.25}
  rate 50 %: {islands.rate: 0.5}
  mixed settings:
    demes:
      - {size: 12, selection: {method: tournament, size: 2}, crossover: {method: uniform}}
      - {size: 12, selection: {method: tournament, size: 4}, crossover: {method: two_point}}
      - {size: 12, selection: {method: rank}, mutation: {method: move}}
      - {size: 12, selection: {method: truncation}, mutation: {rate: 0.02}}
reference: ring
seeds: 30
