"""The genomes: bits on a grid, free coordinates, and the parameters of a lattice."""
