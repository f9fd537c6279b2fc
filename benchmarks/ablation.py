"""What each mechanism of the default search is worth: the change in the result when it is taken out."""

import dataclasses
import math
import statistics

from projects import PROJECTS
from runs import Runs, table

# The tuning that takes each out.
WITHOUT = {
    "The gradient": {"dearest_gradient": 0},
    "Starts in rows": {"lattice_share": 0},
    "Fitted rows": {"fitted_rows": False},
    "Reseeding and transfer": {"reseed": 0, "transfer": 0},
    "Crossover and relocation": {"crossover": 0, "relocate": 0},
    "Growth": {"grow": 0},
    "A round's own leader": {"own_share": 0},
    "The bound on a round's length": {"longest_round": 1e9},
    "Patches": {"patch_share": 0},
}
WORK = {"offshore_flat": 6000, "offshore": 6000, "ridge": 12_000, "onshore": 20_000}  # for one deme
ONLY = {  # the other projects do not use these
    "Fitted rows": ("offshore_flat", "offshore"),
    "Growth": ("onshore",),
    "The bound on a round's length": ("ridge", "onshore"),
}
DEMES = {1: 1, 16: 3}  # and how many times that work they have together


def column(runs: Runs, project: str, demes: int) -> list[str]:
    tunings = {"all": {}} | {name: one for name, one in WITHOUT.items() if project in ONLY.get(name, WORK)}
    stop = {"work": runs.share * WORK[project] * DEMES[demes]}
    values = runs.study(
        f"{project}_{demes}",
        PROJECTS / f"{project}.yaml",
        {"islands.demes": demes, "stop": stop, "layout.compare_counts": 0},
        {name: {"demes": [{"algorithm": "memetic", "tuning": one}]} for name, one in tunings.items()},
    )[0]
    cells = [f"{statistics.mean(values['all']):,.2f}"]
    for name in WITHOUT:
        changes = [own - usual for own, usual in zip(values.get(name, []), values["all"], strict=False)]
        error = statistics.stdev(changes) / math.sqrt(len(changes)) if len(changes) > 1 else math.nan
        cells.append(f"{statistics.mean(changes):+.2f} ± {error:.2f}" if changes else "")
    return cells


def measure(runs: Runs) -> str:
    runs = dataclasses.replace(runs, seeds=runs.seeds[:4])
    columns = {f"`{name}`, {demes}": column(runs, name, demes) for name in WORK for demes in DEMES}
    return table(["Taken out", *columns], zip(["Nothing", *WITHOUT], *columns.values(), strict=True))
