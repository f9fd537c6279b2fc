"""What the benchmarks share: timing a call, running a command, and printing a figure."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CORES = 2
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}


def median_seconds(call: Callable[[], object], seconds: float = 0.5, least: int = 3) -> float:
    """The median duration of a call, repeated for this long after one call to warm up."""
    call()
    durations: list[float] = []
    while len(durations) < least or sum(durations) < seconds:
        start = time.perf_counter()
        call()
        durations.append(time.perf_counter() - start)
    return statistics.median(durations)


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_mb: float  # the resident memory of its largest process
    output: str


def run_command(command: Sequence[object]) -> Finished:
    """With one thread in each process. A failure ends the benchmark."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=errors, env=os.environ | ONE_THREAD
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Finished(seconds, usage.ru_maxrss * unit / 1e6, output.read())


def run_search(
    config: object, out: Path, *options: object, ranks: int = CORES
) -> tuple[Finished, dict[str, Any]]:
    """A run, and its summary. The variable MPIRUN may name another launcher."""
    launcher = os.environ.get("MPIRUN", "mpirun").split()
    finished = run_command(
        [*launcher, "-n", ranks, sys.executable, "-m", "wflo_mpi", "run", config, "--out", out, *options]
    )
    return finished, json.loads((out / "summary.json").read_text())


def show(name: str, figure: str, remark: str = "") -> None:
    print(f"{name:<52}{figure:>14}   {remark}".rstrip(), flush=True)
