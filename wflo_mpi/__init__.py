"""Wind farm layout optimisation on islands of MPI ranks."""
