"""The cellular GA: a member in each cell of a torus, which demes may share as strips."""
