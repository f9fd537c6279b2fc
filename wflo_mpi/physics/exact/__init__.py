"""The double-precision engine behind `physics.energy`. It has three ways to solve a farm, the quickest first.

- `constant_thrust`: with constant thrust, a deficit is the same share of every free speed.
- `fixed_shape`: a wake that keeps its shape is computed once, and only scaled at each speed.
- `changing_shape`: any other wake is computed anew at each speed.
"""
