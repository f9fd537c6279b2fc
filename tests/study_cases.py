"""A study that takes milliseconds a run."""

import csv

SMALL = {"islands.demes": 4, "islands.interval": 5, "demes": [{"size": 8}], "stop": {"evaluations": 1200}}


def small_study(set=None, **keys):
    study = {"base": "mosetti_a", "set": SMALL | (set or {}), "seeds": 3}
    return study | {"vary": {"islands.topology": ["ring", "none"]}} | keys


def read_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def outcomes(rows):
    """Of runs.csv, all that does not depend on the clock."""
    return [{name: cell for name, cell in row.items() if not name.endswith("_seconds")} for row in rows]
