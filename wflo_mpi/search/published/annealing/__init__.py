"""Simulated annealing after Lückehe, Kramer and Weisensee (2015)."""
