"""Measurements that are kept in a folder, so that a part does only what is missing.

As a script, this does the searches that `Runs.search` has listed in a file.
"""

import importlib.util
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import wflo_mpi
from wflo_mpi.bundled import bundled_folder
from wflo_mpi.formats.yaml_file import read_yaml

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[1] / "shared/data"
CORES = 2
Search = tuple[object, dict[str, Any]]  # a config, and its further keys


@dataclass(frozen=True)
class Runs:
    folder: Path
    seeds: list[int]
    share: float  # of every budget
    missing: set[str] = field(default_factory=set)  # the peers and data that were not found

    def scaled(self, size: int, least: int = 1) -> int:
        return max(least, round(self.share * size))

    def has(self, needed: Path | str) -> bool:
        """Whether a file is there, or a package is installed. The page names those that are not."""
        found = needed.exists() if isinstance(needed, Path) else bool(importlib.util.find_spec(needed))
        if not found:
            self.missing.add(os.path.relpath(needed, HERE.parent) if isinstance(needed, Path) else needed)
        return found

    def kept(self, name: str, measure: Callable[..., Any], *arguments: Any) -> Any:
        """What `measure(*arguments)` gave when it was first called under this name."""
        path = self.folder / f"{name}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".partial")
            partial.write_text(json.dumps(measure(*arguments)))
            partial.replace(path)
        return json.loads(path.read_text())

    def search(
        self, searches: Mapping[str, Search], ranks: int = CORES, seeds: int | None = None
    ) -> dict[str, list[dict[str, Any]]]:
        """By name, the summary of each seed's run with its `folder`. `seeds` takes only the first few.

        All run in one launch, which saves their start-up.
        """
        folders = {
            name: {seed: self.folder / f"{name}_{seed}" for seed in self.seeds[:seeds]} for name in searches
        }
        jobs = [
            {"config": str(config), "overrides": keys, "seed": seed, "out": str(out)}
            for name, (config, keys) in searches.items()
            for seed, out in folders[name].items()
            if not (out / "summary.json").exists()
        ]
        if jobs:
            for job in jobs:
                shutil.rmtree(job["out"], ignore_errors=True)
            (listing := Path(f"{jobs[0]['out']}.jobs")).write_text(json.dumps(jobs))
            output(*on_ranks(ranks), __file__, listing)
        return {
            name: [read_summary(out) | {"folder": out} for out in folders[name].values()] for name in folders
        }

    def command(self, name: str, ranks: int, *words: object, **variables: str) -> dict[str, Any]:
        """The summary of `wflo-mpi run WORDS` with its `folder`, and the whole command's `seconds`."""
        out = self.folder / name

        def timed() -> dict[str, Any]:
            shutil.rmtree(out, ignore_errors=True)
            start = time.perf_counter()
            output(*on_ranks(ranks), "-m", "wflo_mpi", "run", *words, "--out", out, **variables)
            return {"seconds": time.perf_counter() - start} | read_summary(out)

        return self.kept(name, timed) | {"folder": out}

    def bundled_study(self, name: str, keys: dict[str, Any], seeds: int) -> wflo_mpi.StudyResult:
        study = read_yaml(bundled_folder("configs") / f"studies/{name}.yaml")
        study |= {"set": study.get("set", {}) | keys, "seeds": seeds}
        return wflo_mpi.run_study(study, out=self.folder / name, resume=True)

    def study(
        self, name: str, base: Path, keys: dict[str, Any], variants: dict[str, Any]
    ) -> tuple[dict[str, list[float]], wflo_mpi.StudyResult]:
        """Each variant's values in the order of the seeds, and the whole result."""
        study = {"base": str(base), "set": keys, "variants": variants, "seeds": self.seeds, "takeover": False}
        result = wflo_mpi.run_study(study, out=self.folder / name, resume=True)
        runs = sorted(result.runs, key=lambda run: run["seed"])
        values = {
            one: [in_millions(run["value"]) for run in runs if run["variant"] == one] for one in variants
        }
        return values, result


def on_ranks(ranks: int) -> list[str]:
    """The words that start Python. The variable MPIRUN may name another launcher."""
    launcher = [*os.environ.get("MPIRUN", "mpirun").split(), "-n", str(ranks)]
    return [*(launcher if ranks > 1 else []), sys.executable]


def output(*command: object, **variables: str) -> str:
    """The last line that a command prints. A failure ends the benchmark."""
    words = list(map(str, command))
    done = subprocess.run(words, env=os.environ | variables, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout.rstrip().rpartition("\n")[2]


def median_seconds(call: Callable[[], object], seconds: float) -> float:
    """The median duration of a call, repeated for this long."""
    durations: list[float] = []
    while sum(durations) < seconds:
        start = time.perf_counter()
        call()
        durations.append(time.perf_counter() - start)
    return statistics.median(durations)


def median(summaries: Iterable[dict[str, Any]], key: str) -> float:
    return statistics.median(summary[key] for summary in summaries)


def read_summary(run: Path) -> dict[str, Any]:
    return json.loads((run / "summary.json").read_text())


def read_layout(path: Path) -> np.ndarray:
    rows = np.genfromtxt(path, delimiter=",", names=True, usecols=("x", "y"))
    return np.column_stack([rows["x"], rows["y"]])


def in_millions(value: float) -> float:
    """Money in millions. Energies in GWh stay as they are."""
    return value / 1e6 if abs(value) > 1e6 else value


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


if __name__ == "__main__":
    for job in json.loads(Path(sys.argv[1]).read_text()):
        wflo_mpi.optimize(**job)
