"""The layout records: the default search on two ranks, against the best published results.

    python benchmarks/records.py [--share 0.25] [--keep FOLDER] [--gecco FOLDER] [CASE ...]

`--share` scales every time limit. A longer run passes through the same layouts as a shorter one, so it can
only do as well or better. The GECCO scenarios are those of the WindFLO repository, as scenario_1.xml to
scenario_5.xml.
"""

import argparse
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

CASE_STUDY_4 = "examples/plant/wind_energy_system/IEA37_case_study_4_wind_energy_system.yaml"
GECCO_BEST = (1.164422e-3, 1.009290e-3, 0.626867e-3, 0.653560e-3, 1.142309e-3)  # Wilson et al. (2018)
GECCO_BUDGET = 2000


@dataclass(frozen=True)
class Case:
    name: str
    config: object
    seconds: float | None  # None: the competition's budget of evaluations instead
    must: float
    aim: float
    seeds: tuple[int, ...] = (1, 2, 3)
    key: str = "aep_gwh"


def all_cases(gecco: Path) -> list[Case]:
    cases = [
        Case("iea37_16", "iea37_16", 120, 421.562, 424.132),
        Case("iea37_36", "iea37_36", 120, 882.384, 890.0),
        Case("iea37_64", "iea37_64", 120, 1535.0, 1550.0),
        Case("iea37_cs4", resources.files("windIO") / CASE_STUDY_4, 300, 2913.221, 2920.0),
        Case("horns_rev", "horns_rev", 120, 671.0, 672.5, key="unseen_aep_gwh"),
    ]
    for number, best in enumerate(GECCO_BEST, start=1):
        if (scenario := gecco / f"scenario_{number}.xml").exists():
            cases.append(Case(f"gecco_{number}", scenario, 300, best, 0.99 * best, (1,), "value"))
            cases.append(Case(f"budget_{number}", scenario, None, 1.005 * best, best, key="value"))
        else:
            print(f"{scenario} is missing, so its rows are left out")
    return cases


def run_once(case: Case, seed: int, share: float, out: Path) -> dict[str, Any]:
    """The run's summary, once its layout has been read back, found feasible and scored again."""
    budget = ("--set", f"stop={{evaluations: {GECCO_BUDGET}}}")
    stop = budget if case.seconds is None else ("--time-limit", case.seconds * share)
    _, summary = run_search(case.config, out, "--seed", seed, *stop)
    problem = wflo_mpi.load_problem(str(case.config))
    xy = np.loadtxt(out / "layout.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    again = problem.evaluate(xy)
    if not again.feasible or min(again.margins.values()) < 0 or again.value != summary["value"]:
        raise SystemExit(f"{case.name}, seed {seed}: {again.value}, {again.violations}, {again.margins}")
    if case.seconds is None and summary["evaluations"] + summary["moves"] > GECCO_BUDGET:
        raise SystemExit(f"{case.name}, seed {seed}: over the budget")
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
    parser.add_argument("--keep", type=Path, help="a folder for each case's best layout")
    parser.add_argument("--gecco", type=Path, default=Path(__file__).parents[2] / "shared/data/gecco")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)  # the published inputs are known, and fixed
    print("| Case | Median | Seeds | Must | Aim | Seconds | Evaluations | Moves | PyWake differs by |")
    print("|---" * 9 + "|")
    passed = True
    for case in all_cases(arguments.gecco):
        if arguments.cases and not case.name.startswith(tuple(arguments.cases)):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            runs = [run_once(case, seed, arguments.share, Path(scratch) / str(seed)) for seed in case.seeds]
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
