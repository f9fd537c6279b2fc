"""Genomes, operators, and the algorithms that one deme can run."""
