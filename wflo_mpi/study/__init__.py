"""Repeated runs over settings and seeds, their statistics, and scaling sweeps."""
