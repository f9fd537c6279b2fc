"""The islands of Huang (2007), and takeover on the torus of Gong (2014)."""

import statistics

import wflo_mpi
from papers.common import runs_of, table
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.published.cellular.torus import neighbor_offsets

GRADY_A = 0.00154340
SIDE, TORI, HUANG_SEEDS = 24, 20, 3
NEIGHBORHOODS = (("von_neumann", 1), ("moore", 1), ("von_neumann", 2), ("moore", 2), ("moore", 4))
UPDATES = ("synchronous", "random_order", "line_sweep")


def _takeover(neighborhood: str, radius: int, update: str) -> float:
    """The median generations until selection alone has filled the torus with its best first member."""
    settings = {"algorithm": "cellular", "rows": SIDE, "columns": SIDE, "neighborhood": neighborhood}
    settings |= {"radius": radius, "update": update, "crossover": {"rate": 0}, "mutation": {"rate": 0}}
    problem = wflo_mpi.load_problem("mosetti_a", overrides={"demes": [settings]})
    demes = create_demes(problem, range(TORI), TORI)
    for deme in demes:
        deme.initialize()
        while (deme.population.rows[:, 1] > deme.population.best[1]).any():
            deme.advance(1)
    return statistics.median(deme.population.generation for deme in demes)


def section() -> str:
    huang = [run["value"] for run in runs_of({"base": "huang", "seeds": HUANG_SEEDS, "takeover": False})]
    islands = [
        ["Cost per kW, Mosetti's case a", f"{GRADY_A:.8f}", ", ".join(f"{value:.8f}" for value in huang)]
    ]
    rows = [
        [f"`{name}`, radius {radius}", len(neighbor_offsets(name, radius))]
        + [f"{_takeover(name, radius, update):g}" for update in UPDATES]
        for name, radius in NEIGHBORHOODS
    ]
    return f"""\
## Huang and Gong: islands and the cellular model

We know both works through [an anonymous draft thesis](bibliography.md#anonymous) on distributed GAs.

```sh
wflo-mpi run huang --seed 1
```

That draft gives the set-up of the island run of [Huang (2007)](bibliography.md#huang-2007), but no result.
The layout of [Grady et al. (2005)](bibliography.md#grady-2005) is the best known.

{table(("", "Grady's layout", f"Our `huang`, seeds 1 to {HUANG_SEEDS}"), islands)}

After [Gong (2014)](bibliography.md#gong-2014) it states, also without a figure, that a good layout takes over
a cellular GA faster in a larger neighbourhood. These are the
generations until the best first member fills a {SIDE} × {SIDE} torus, with binary tournaments and
no crossover or mutation (the median of {TORI} tori; `benchmarks/papers/huang.py`):

{table(("Neighbourhood", "Neighbours", *(f"`{update}`" for update in UPDATES)), rows)}

**Not reproducible.** The draft ends before its experiments, so it has no results of its own. It says that
[Gao et al. (2015)](bibliography.md#gao-2015) withhold their method's details. It gives no site data for
[Şişbot et al. (2010)](bibliography.md#sisbot-2010), so `sisbot` runs their front of power against cost on
stand-ins.
"""
