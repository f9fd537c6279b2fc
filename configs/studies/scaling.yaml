# Strong and weak scaling on Horns Rev. Launch it with: mpirun -n 4 wflo-mpi study scaling
base: horns_rev
set:
  islands.demes: 4
  stop: {generations: 200}
scaling: {ranks: [1, 2, 4]}
seeds: 3
