"""What demes gain from each other: 16 on a ring against 16 apart, and the speed-up to equal quality.

    mpirun -n 2 python benchmarks/cooperation.py [--large CONFIG] [--share 1] [--seeds 5] [--picture FILE]

Horns Rev's runs are the bundled study `speedup`. `--large` adds a farm of some hundred turbines, at a work of
20,000. Runs are kept in --out, so a second call only adds what is missing.
"""

import argparse
import statistics
import warnings
from pathlib import Path

import wflo_mpi
from wflo_mpi.launcher import launched_rank
from wflo_mpi.study.loading import load_study
from wflo_mpi.study.speedup import bound_of, work_to_reach

RING, APART = "16 on a ring", "16 apart"
LARGE_WORK = 20_000


def study_of(base: str, scale: float, seeds: int, names: list[str] | None) -> dict:
    """The bundled study on another farm, with its budgets scaled."""
    study = load_study("speedup").settings.model_dump(exclude_defaults=True)
    for keys in (study["set"], *study["variants"].values()):
        if "stop" in keys:
            keys["stop"] = {"work": keys["stop"]["work"] * scale}
    variants = {name: keys for name, keys in study["variants"].items() if not names or name in names}
    return study | {"base": base, "seeds": seeds, "variants": variants}


def report(farm: str, result: wflo_mpi.StudyResult) -> None:
    runs: dict[str, list[dict]] = {}
    for run in sorted(result.runs, key=lambda run: run["seed"]):
        runs.setdefault(run["variant"], []).append(run)
    unseen = {name: [run["unseen_aep_gwh"] for run in runs[name]] for name in runs}
    medians = {name: statistics.median(values) for name, values in unseen.items()}
    alone = {first["work"]: medians[name] for name, (first, *_) in runs.items() if first["demes"] == 1}
    budgets, ladder = sorted(alone), [alone[work] for work in sorted(alone)]
    modelled = {
        row["variant"]: "{0} {speedup:.1f} ({speedup_low:.1f} to {speedup_high:.1f})".format(
            row["bound"] or "", **row
        )
        for row in result.speedup
    }
    print(
        f"\n| {farm} | Median on unseen directions, GWh | Seeds | Speed-up by those "
        "| By the modelled ones | Messages | µs for each work |"
    )
    print("|---" * 7 + "|")
    for name, own in runs.items():
        seconds, demes, speedup = sum(run["search_seconds"] for run in own), own[0]["demes"], ""
        if demes > 1 and ladder:
            needed = work_to_reach(medians[name], budgets, ladder)
            speedup = f"{bound_of(medians[name], ladder) or ''} {needed * demes / own[0]['work']:.1f}"
        cells = (
            *(name, f"{medians[name]:.3f}", ", ".join(f"{value:.3f}" for value in unseen[name])),
            *(speedup, modelled.get(name, "")),
            f"{sum(run['communication_seconds'] for run in own) / seconds:.1%}",
            f"{1e6 * seconds / sum(run['work'] for run in own):.0f}",
        )
        print(f"| {' | '.join(cells)} |")
    wins = sum(ring > apart for ring, apart in zip(unseen[RING], unseen[APART], strict=True))
    print(f"The ring wins {wins} of {len(unseen[RING])} pairs.", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--large", type=Path, help="the config of a large farm")
    parser.add_argument("--whole", action="store_true", help="measure the speed-up on the large farm too")
    parser.add_argument("--share", type=float, default=1.0, help="of each budget")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path("runs/cooperation"))
    parser.add_argument("--picture", type=Path, help="a file for the plot of Horns Rev's speed-up")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)
    studies = {"horns_rev": study_of("horns_rev", arguments.share, arguments.seeds, None)}
    if arguments.large:
        scale = arguments.share * LARGE_WORK / load_study("speedup").settings.set["stop"]["work"]
        names = None if arguments.whole else [RING, APART]
        studies["large"] = study_of(str(arguments.large.resolve()), scale, arguments.seeds, names)
    for farm, study in studies.items():
        result = wflo_mpi.run_study(study, out=arguments.out / farm, resume=True)
        if launched_rank() == 0:
            report(farm, result)
            if arguments.picture and farm == "horns_rev":
                result.plot_speedup().figure.savefig(arguments.picture, dpi=110)


if __name__ == "__main__":
    main()
