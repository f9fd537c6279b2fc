"""Layouts: tables of turbine positions."""

from pathlib import Path

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_TURBINES
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.positions import X, Y
from wflo_mpi.formats.tables.reading import read_table

# What the public registers call a turbine's model follows our own names.
TYPE = Column(
    "type",
    ("turbine type", "wtg type", "type name", "turbine model", "wtg model"),
    vague=("model", "t model", "typenbezeichnung", "typebetegnelse", "modell"),
)


def read_layout(path: str | Path) -> Floats2:
    """The (n, 2) positions in a table with the columns x and y."""
    table = read_table(path, X, Y, unnamed=(X, Y))
    if len(table) > MOST_TURBINES:
        raise InputError(f"{path}: {len(table):,} turbines; the limit is {MOST_TURBINES:,}")
    return np.column_stack([table.numbers(X), table.numbers(Y)])
