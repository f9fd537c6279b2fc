"""What mpirun or srun told this process about its place, read without starting MPI."""

import os

# For each launcher, the variables that hold the rank and the size. The innermost launcher comes first:
# mpirun in a SLURM job starts its daemons with srun. SLURM_NTASKS would not do, as a batch script has it too.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


def _place() -> tuple[int, int]:
    for names in _VARIABLES:
        rank, size = (os.environ.get(name, "") for name in names)
        if size.isdecimal():
            return int(rank) if rank.isdecimal() else 0, int(size)
    return 0, 1


def launched_rank() -> int:
    """This process's number among those that the launcher started; 0 with no launcher."""
    return _place()[0]


def launched_size() -> int:
    """How many processes the launcher started; 1 with no launcher."""
    return _place()[1]
