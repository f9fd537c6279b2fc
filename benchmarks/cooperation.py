"""The speed-up of 16 and 64 demes to equal quality, on a ring and on a torus."""

import statistics

from projects import PROJECTS
from runs import Runs, table

WORK = {"offshore_flat": 32_000, "offshore": 32_000, "ridge": 32_000}  # of all demes together
LADDER = (64, 16, 4, 1)  # one deme runs at these fractions of it
ISLANDS = [(16, "none"), (16, "ring"), (16, "torus"), (64, "ring"), (64, "torus")]


def column(runs: Runs, project: str) -> list[str]:
    work = runs.share * WORK[project]
    variants = {f"1 at {part}": {"islands.demes": 1, "stop": {"work": work / part}} for part in LADDER}
    variants |= {f"{n} {name}": {"islands.demes": n, "islands.topology": name} for n, name in ISLANDS}
    values, result = runs.study(project, PROJECTS / f"{project}.yaml", {"stop": {"work": work}}, variants)
    gains = {row["variant"]: f": {row['bound'] or ''} {row['speedup']:.1f}×" for row in result.speedup}
    return [
        f"{statistics.median(values[name]):,.2f}{gains.get(name, '')}".replace("  ", " ") for name in variants
    ]


def measure(runs: Runs) -> str:
    names = [f"1, with 1/{part} of the work" if part > 1 else "1" for part in LADDER]
    names += [f"{demes}, `{topology}`" for demes, topology in ISLANDS]
    columns = {f"`{project}`": column(runs, project) for project in WORK}
    return table(["Demes", *columns], zip(names, *columns.values(), strict=True))
