"""From the arguments of `submit` to a job in SLURM's queue."""
