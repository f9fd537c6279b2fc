"""Lückehe, Kramer and Weisensee: eight settings of simulated annealing."""

from pathlib import Path
from typing import Any

import numpy as np

from papers.common import runs_of, table
from wflo_mpi.bundled import bundled_folder
from wflo_mpi.formats.yaml_file import read_yaml
from wflo_mpi.study.statistics import wilcoxon

# Their tables 1 and 2: the mean, standard deviation and maximum in kW.
PAPER = {
    "random start": (12923.81, 186.64, 13397.48),
    "constant, low T, 50 m": (13340.32, 123.44, 13598.25),
    "constant, high T, 50 m": (13173.90, 140.71, 13418.70),
    "constant, low T, 500 m": (13370.38, 111.74, 13565.51),
    "constant, high T, 500 m": (13049.68, 140.22, 13306.36),
    "adaptive, low T, 50 m": (13401.58, 132.44, 13624.78),
    "adaptive, high T, 50 m": (13402.24, 101.37, 13633.63),
    "adaptive, low T, 500 m": (13395.63, 123.92, 13643.72),
    "adaptive, high T, 500 m": (13337.86, 115.20, 13654.61),
    "constant": (13233.57, 183.49, 13598.25),
    "adaptive": (13384.33, 121.81, 13654.61),
}
PAPER_P_VALUE = 6.39e-30
BAVARIAN_SQUARE = [[679_700, 5_540_300], [684_700, 5_540_300], [684_700, 5_545_300], [679_700, 5_545_300]]


def bavarian_site(path: Path) -> dict[str, Any]:
    """The square north of Bayreuth, on an OpenStreetMap extract whose features have a `kind`."""
    setbacks = {"building": 500, "highway": 60}
    return {
        "crs": "EPSG:32632",
        "boundary": {"polygon": BAVARIAN_SQUARE},
        "exclusions": [
            {"file": str(path.resolve()), "where": {"kind": kind}, "setback": setback}
            for kind, setback in setbacks.items()
        ],
    }


def measure(changes: dict[str, Any]) -> dict[str, np.ndarray]:
    """The bundled study's results in kW, for each row of the paper's tables."""
    runs = runs_of(read_yaml(bundled_folder("configs") / "studies" / "annealing.yaml") | changes)
    runs.sort(key=lambda run: (run["variant"], run["seed"]))
    values = {
        name: np.array([run["value"] for run in runs if run["variant"].startswith(name)]) for name in PAPER
    }
    return values | {
        "random start": np.array(list({run["seed"]: run["start_value"] for run in runs}.values()))
    }


def results(values: dict[str, np.ndarray], beside_paper: bool) -> str:
    ours = {name: (sample.mean(), sample.std(ddof=1), sample.max()) for name, sample in values.items()}
    sources = {"Paper's": PAPER, "Our": ours} if beside_paper else {"Our": ours}
    header = [f"{who} {what}" for who in sources for what in ("mean ± std, kW", "best, kW", "gain")]
    rows = [
        [f"all {name}" if name in ("constant", "adaptive") else name]
        + [cell for figures in sources.values() for cell in _cells(figures, name)]
        for name in PAPER
    ]
    test = wilcoxon(values["adaptive"], values["constant"])
    winner = "adaptive" if test.effect_size > 0 else "constant"
    verdict = f"the {winner} distance is better" if test.p_value < 0.05 else "no significant difference"
    theirs = (
        f" The paper finds the adaptive one better, with p = {PAPER_P_VALUE:.2g}." if beside_paper else ""
    )
    return (
        f"{table(['Setting', *header], rows)}\n\n"
        f"Wilcoxon signed-rank test of {len(values['adaptive'])} pairs of runs with the same seed, "
        f"temperature and first distance:\n{verdict} (p = {test.p_value:.2g}).{theirs}"
    )


def _cells(figures: dict[str, tuple[float, float, float]], name: str) -> list[str]:
    mean, std, best = figures[name]
    return [
        f"{mean:,.0f} ± {std:.0f}",
        f"{best:,.0f}",
        f"{100 * (mean / figures['random start'][0] - 1):.1f} %",
    ]


def section() -> str:
    return f"""\
## Lückehe, Kramer and Weisensee: annealing

[Lückehe et al. (2015)](bibliography.md#lueckehe-2015) compare eight settings. T is the first temperature, and
the length is the first distance of a move.

```sh
wflo-mpi study annealing
```

{results(measure({}), beside_paper=True)}

**Not reproducible.** The paper's wind data, map extract, setbacks and thrust are unpublished. Ours are
stand-ins around a generated village, so only the gains and the order of the settings compare. We report each
run's best layout, and the paper its last, which is worse at a high temperature.
[Published methods](algorithms.md#annealing) has the same study on a real map.
"""
