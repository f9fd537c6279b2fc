# How much work do 16 and 64 demes save? One deme at three budgets is the yardstick, on Horns Rev.
base: horns_rev
set:
  stop: {work: 330000}
variants:
  one deme at a sixteenth: {islands.demes: 1, stop: {work: 20625}}
  one deme at a quarter: {islands.demes: 1, stop: {work: 82500}}
  one deme: {islands.demes: 1}
  16 on a ring: {islands.demes: 16, islands.topology: ring}
  16 on a torus: {islands.demes: 16}
  16 apart: {islands.demes: 16, islands.topology: none}
  64 on a ring: {islands.demes: 64, islands.topology: ring}
  64 on a torus: {islands.demes: 64}
reference: 16 on a torus
seeds: 5
