"""Layouts: the positions, types and names of turbines."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.formats.limits import MOST_TURBINES, require_few
from wflo_mpi.formats.maps.features import Features
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.csv_writer import FORMULA_STARTS
from wflo_mpi.formats.tables.positions import X, Y
from wflo_mpi.formats.tables.reading import read_table
from wflo_mpi.formats.tables.units import METRES

# What the public registers call a turbine's model follows our own names.
TYPE = Column(
    "type",
    ("turbine type", "wtg type", "type name", "turbine model", "wtg model"),
    vague=("model", "t model", "typenbezeichnung", "typebetegnelse", "modell"),
)
NAME = Column(
    "name", ("turbine name", "wtg name", "label", "user label", "bezeichnung", "navn", "naam", "nom")
)
IDENTIFIER = Column(
    "id", ("turbine id", "wtg id", "identifier"), vague=("turbine", "wtg", "wea", "number", "no", "nr")
)
MAX_MOVE = Column("max_move", ("maximum move",), METRES)


def read_layout(path: str | Path) -> Floats2:
    """The (n, 2) positions in a table with the columns x and y."""
    table = read_table(path, X, Y, unnamed=(X, Y))
    require_few(len(table), MOST_TURBINES, "turbines", path)
    return np.column_stack([table.numbers(X), table.numbers(Y)])


def turbine_names(features: Features) -> list[str] | None:
    """What a table or a map calls its turbines. None if it has no names, or only counts them from 1."""
    headers = features.names()
    for column in (NAME, IDENTIFIER):
        for index in column.matches(headers):
            names = list(map(_as_typed, features.attributes[headers[index]]))
            numbers = [str(number) for number in range(1, len(names) + 1)]
            if not any(names) or len(set(names)) < min(len(names), 2):  # such as the farm's name
                continue
            if names == numbers:
                return None
            names = [name or number for name, number in zip(names, numbers, strict=True)]
            counts = Counter(names)
            return [name + f" ({row})" * (counts[name] > 1) for row, name in enumerate(names, 1)]
    return None


def turbine_modes(features: Features) -> dict[str, list[str]]:
    """By period, from the columns `mode_PERIOD`. A blank leaves the mode open."""
    return {
        named[1]: list(map(_as_typed, texts))
        for header, texts in features.attributes.items()
        if (named := re.fullmatch(r"mode[_ ](.+)", header.strip(), re.IGNORECASE))
    }


def _as_typed(text: str) -> str:
    """On one line, and without the apostrophe that keeps a spreadsheet from running it."""
    text = re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text).strip()
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text
