"""The cellular GA (Gong 2014): a member in each cell of a torus, which demes may share as strips."""
