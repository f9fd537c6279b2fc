# Does a mutation of one's own beat the built-in one, and under which topology?
# On a cluster:  wflo-mpi submit examples/own_operator/study.yaml --array 2 --out runs/own_operator
#                wflo-mpi status runs/own_operator
# Without one:   wflo-mpi study examples/own_operator/study.yaml --out runs/own_operator
base: iea37_16
plugins: [to_the_edge.py]
set:
  islands: {demes: 6, interval: 5}
  demes: [{algorithm: ga, size: 10}]
  stop: {evaluations: 3000}
variants:
  built in: {}
  own: {demes.0.mutation.method: to_the_edge}
vary:
  islands.topology: [ring, full, none]
reference: built in, topology=ring
takeover: false
seeds: 8
