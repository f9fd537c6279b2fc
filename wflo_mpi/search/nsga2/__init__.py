"""NSGA-II, with annealing to push its front."""
