"""The layout records: the default search on two ranks, against the best published results.

    python benchmarks/records.py [CASE ...] [--seeds 1 2 3] [--seconds 30 | --share 0.25] [--until must]

The GECCO scenarios are those of the WindFLO repository, as scenario_1.xml to scenario_5.xml. The folder of
the IEA Wind 740-10 plant holds its repository's files in `published/`, and its problem as
`derived/rowp740.yaml`.
"""

import argparse
import json
import shutil
import statistics
import tempfile
import warnings
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from record_peers import pywake_aep_gwh
from timing import run_search

import wflo_mpi
from wflo_mpi.measures.wake_models import energy_models

CASE_STUDY_4 = "examples/plant/wind_energy_system/IEA37_case_study_4_wind_energy_system.yaml"
GECCO_BEST = (1.164422e-3, 1.009290e-3, 0.626867e-3, 0.653560e-3, 1.142309e-3)  # Wilson et al. (2018)
GECCO_BUDGET = 2000
FIVE_OFFSETS = 0.1, 0.3, 0.5, 0.7, 0.9  # degrees: the unseen directions of the 740-10 plant
# A run can only stop at a figure on the modelled directions. For an unseen one it goes this share further.
UNSEEN_MARGIN = 1.5e-4
DATA = Path(__file__).parents[2] / "shared/data"


@dataclass(frozen=True)
class Case:
    name: str
    config: object
    seconds: float | None  # None: the competition's budget of evaluations instead
    must: float
    aim: float
    seeds: tuple[int, ...] = (1, 2, 3)
    key: str = "aep_gwh"


def plant_from_sectors(plant: Path, scratch: Path) -> Path:
    """The published problem, with the sectors in place of its table of 360 directions."""
    wind = {"file": str(plant.resolve() / "published/Wind_Resource.yaml"), "interpolation": "linear"}
    wind |= {"speeds": list(range(4, 26)), "normalize": None}
    config = scratch / "iea740.yaml"
    config.write_text(json.dumps({"extends": str(plant.resolve() / "derived/rowp740.yaml"), "wind": wind}))
    return config


def all_cases(gecco: Path, plant: Path, scratch: Path) -> list[Case]:
    cases = [
        Case("iea37_16", "iea37_16", 120, 421.562, 424.132),
        Case("iea37_36", "iea37_36", 120, 882.384, 890.0),
        Case("iea37_64", "iea37_64", 120, 1535.0, 1550.0),
        Case("iea37_cs4", resources.files("windIO") / CASE_STUDY_4, 300, 2913.221, 2920.0),
        Case("horns_rev", "horns_rev", 120, 671.0, 672.5, key="unseen_aep_gwh"),
    ]
    if plant.exists():
        cases.append(
            Case("iea740", plant_from_sectors(plant, scratch), 120, 3441.0, 3442.0, key="offset_aep_gwh")
        )
    else:
        print(f"{plant} is missing, so its row is left out")
    for number, best in enumerate(GECCO_BEST, start=1):
        if (scenario := gecco / f"scenario_{number}.xml").exists():
            cases.append(Case(f"gecco_{number}", scenario, 300, best, 0.99 * best, (1,), "value"))
            cases.append(Case(f"budget_{number}", scenario, None, 1.005 * best, best, key="value"))
        else:
            print(f"{scenario} is missing, so its rows are left out")
    return cases


def stop_rules(case: Case, arguments: argparse.Namespace) -> tuple[object, ...]:
    if case.seconds is None:
        return "--set", f"stop={{evaluations: {GECCO_BUDGET}}}"
    limit = "--time-limit", arguments.seconds or case.seconds * arguments.share
    if not arguments.until:
        return limit
    margin = {"value": -1e-9, "aep_gwh": 1e-9}.get(case.key, UNSEEN_MARGIN)
    return *limit, "--set", f"stop.target={getattr(case, arguments.until) * (1 + margin):.12f}"


def offset_aep_gwh(problem: wflo_mpi.Problem, xy: np.ndarray) -> float:
    models = [energy_models(problem.config, problem.farm, offset)[0] for offset in FIVE_OFFSETS]
    return statistics.mean(model.mean_power(xy).sum() for model in models) * 8760 / 1e6


def run_once(case: Case, seed: int, stop: tuple[object, ...], out: Path) -> dict[str, Any]:
    """The run's summary, once its layout has been read back, found feasible and scored again."""
    _, summary = run_search(case.config, out, "--seed", seed, *stop)
    problem = wflo_mpi.load_problem(str(case.config))
    xy = np.loadtxt(out / "layout.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    again = problem.evaluate(xy)
    if not again.feasible or min(again.margins.values()) < 0 or again.value != summary["value"]:
        raise SystemExit(f"{case.name}, seed {seed}: {again.value}, {again.violations}, {again.margins}")
    if case.seconds is None and summary["evaluations"] + summary["moves"] > GECCO_BUDGET:
        raise SystemExit(f"{case.name}, seed {seed}: over the budget")
    if case.key == "offset_aep_gwh":
        summary[case.key] = offset_aep_gwh(problem, xy)
    peer = pywake_aep_gwh(case.name, problem, xy, unseen=case.key == "unseen_aep_gwh")
    return summary | {
        "folder": out,
        "peer_error": None if peer is None else abs(peer / summary[case.key] - 1),
    }


def report(case: Case, runs: list[dict[str, Any]], sign: float) -> bool:
    def median(key: str) -> float:
        return statistics.median(run[key] for run in runs)

    met, reached = (sign * median(case.key) > sign * mark for mark in (case.must, case.aim))
    errors = [run["peer_error"] for run in runs if run["peer_error"] is not None]
    cells = [
        case.name,
        f"{median(case.key):.7g}",
        ", ".join(f"{run[case.key]:.7g}" for run in runs),
        "" if case.key in ("value", "aep_gwh") else f"{median('aep_gwh'):.7g}",
        f"{case.must:.7g} {'met' if met else 'MISSED'}",
        f"{case.aim:.7g} {'met' if reached else 'missed'}",
        f"{median('search_seconds'):.0f}",
        f"{median('evaluations'):,.0f}",
        f"{median('moves'):,.0f}",
        f"{max(errors):.0e}" if errors else "",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return met and max(errors, default=0.0) < 1e-6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="names, or the starts of names; all by default")
    parser.add_argument("--share", type=float, default=1.0, help="of each time limit")
    parser.add_argument("--seconds", type=float, help="one time limit for every case")
    parser.add_argument("--seeds", type=int, nargs="+", help="in place of each case's own")
    parser.add_argument("--until", choices=("must", "aim"), help="stop a run once it has beaten this figure")
    parser.add_argument("--keep", type=Path, help="a folder for each case's best layout")
    parser.add_argument("--gecco", type=Path, default=DATA / "gecco")
    parser.add_argument("--plant", type=Path, default=DATA / "plants/iea740")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)  # the published inputs are known, and fixed
    print("| Case | Median | Seeds | Modelled | Must | Aim | Seconds | Evaluations | Moves | PyWake off by |")
    print("|---" * 10 + "|")
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for case in all_cases(arguments.gecco, arguments.plant, scratch := Path(folder)):
            if arguments.cases and not case.name.startswith(tuple(arguments.cases)):
                continue
            stop, seeds = stop_rules(case, arguments), arguments.seeds or case.seeds
            runs = [run_once(case, seed, stop, scratch / f"{case.name}_{seed}") for seed in seeds]
            sign = -1.0 if case.key == "value" else 1.0
            passed &= report(case, runs, sign)
            if arguments.keep and case.seconds:
                arguments.keep.mkdir(parents=True, exist_ok=True)
                best = max(runs, key=lambda run: sign * run[case.key])
                shutil.copy(best["folder"] / "layout.csv", arguments.keep / f"{case.name}.csv")
                print(f"kept seed {best['seed']}, generation {best['generations']}", flush=True)
    raise SystemExit(0 if passed else 1)


if __name__ == "__main__":
    main()
