"""The hybrid of Mittal et al.: a greedy start, then cycles of a binary GA and a gradient refinement."""
