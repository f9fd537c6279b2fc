"""The kernels behind `physics.energy`."""
