# A cellular GA on Mosetti's case c: one torus of 600 members, split among the ranks in strips
# The result is the same on any number of ranks up to 24, the number of rows.
extends: mosetti_c
islands: {topology: two_way_ring, interval: 1}
demes:
  - algorithm: cellular
    rows: 24
    columns: 25
    neighborhood: von_neumann
    radius: 1
    update: synchronous
    split: true
stop: {generations: 500}
