"""Runs that are kept in a folder, so that a benchmark does only what is missing."""

import json
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from timing import run_search

import wflo_mpi

DATA = Path(__file__).resolve().parents[2] / "shared/data"


@dataclass(frozen=True)
class Runs:
    folder: Path
    seeds: list[int]
    share: float  # of every budget

    def search(self, name: str, config: object, keys: dict[str, Any]) -> list[dict[str, Any]]:
        """For each seed, the summary of a run on two ranks, with its `folder`."""
        options = [word for key, value in keys.items() for word in ("--set", f"{key}={json.dumps(value)}")]
        summaries = []
        for seed in self.seeds:
            out = self.folder / f"{name}_{seed}"
            if not (out / "summary.json").exists():
                shutil.rmtree(out, ignore_errors=True)
                run_search(config, out, "--seed", seed, *options)
            summaries.append(json.loads((out / "summary.json").read_text()) | {"folder": out})
        return summaries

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


def in_millions(value: float) -> float:
    """Money in millions. Energies in GWh stay as they are."""
    return value / 1e6 if abs(value) > 1e6 else value


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
