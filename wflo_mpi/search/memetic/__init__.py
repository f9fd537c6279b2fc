"""The default search: a GA whose children are refined by annealing, seeded by a lattice search."""
