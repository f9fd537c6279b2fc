"""Check in the machine code that the hot loops of the surrogate use this processor's vector instructions.

The exact engine names its vector instructions itself, so it needs no such check.
Run with: python benchmarks/vectorised.py
"""

import os
import re
import sys
import tempfile

from timing import show

# Arithmetic on whole x86 or ARM vector registers
PACKED = re.compile(
    r"^\s*(?:v?(?:add|sub|mul|div|sqrt|fn?madd\d+)p[sd]\s.*%([xyz]mm)|f\w+(?:\s+v\d+)?\.(2d|4s))", re.M
)


def main() -> None:
    from wflo_mpi import load_problem
    from wflo_mpi.physics.surrogate import (
        continuous_rose,
        discrete_directions,
        near_field,
        on_grid,
        polar,
        rose_gradient,
        tables,
        windows,
    )
    from wflo_mpi.problem.search_space import build_scorer
    from wflo_mpi.search.encoding import Encoding

    for overrides in ({}, {"wind.directions": 72}, {"wind.directions": 72, "wake.overlap": "hub"}):
        build_scorer(load_problem("horns_rev", overrides=overrides), 10)
    build_scorer(load_problem("iea37_16"), 10)
    Encoding(load_problem("mosetti_a"))
    loops = [
        windows._bracket,
        windows._resolve,
        discrete_directions._plain_change,
        discrete_directions._coupled_change,
    ]
    loops += [tables._reader(form, False) for form in (tables.FLAT, tables.ONE_SECTION, tables.BY_ROW)]
    loops += [discrete_directions._turbine_units, discrete_directions._axes_coupling, on_grid._sum_power]
    loops += [polar._aim, polar._read, continuous_rose._partners_change, continuous_rose._turbine_units]
    loops += [rose_gradient._price, rose_gradient._measure, rose_gradient._pull, near_field._take_roots]
    scalar = []
    for loop in loops:
        registers = ["".join(found) for found in PACKED.findall(loop.assembly())]
        widest = max(registers, default="none")
        show(f"Vector arithmetic in {loop.__name__}", f"{registers.count(widest)} on {widest}")
        scalar += [] if registers else [loop.__name__]
    sys.exit(f"not vectorised: {', '.join(scalar)}" if scalar else 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["WFLO_MPI_CACHE"] = folder  # code from the cache cannot be inspected
        main()
