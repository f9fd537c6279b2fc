# Huang's distributed GA on Mosetti's case a: 20 demes of 30 on a ring
# Sizes and migration are those of Huang (2007). The account that we follow names no operators, so these
# are the simple GA's, with rates inside the ranges of Mosetti et al.
extends: mosetti_a
islands: {demes: 20, topology: ring, interval: 20, migrants: 1, emigrants: best, replacement: worst}
demes:
  - size: 30
    elitism: 1
    selection: {method: roulette}
    crossover: {method: one_point, rate: 0.8}
    mutation: {method: bit_flip, rate: 0.01}
stop: {generations: 2500}
layout: {compare_counts: 0}  # the result is the GA's alone
