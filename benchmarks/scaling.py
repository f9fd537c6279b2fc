"""What checkpoints cost, with many demes and with a very large farm.

As a script under mpirun, this times the checkpoints of the numbers of demes that follow a folder's name.
"""

import contextlib
import json
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

from runs import CORES, HERE, Runs, on_ranks, output, table

import wflo_mpi
from wflo_mpi.config.schema.run import CheckpointSettings
from wflo_mpi.islands.loop import RUNNING
from wflo_mpi.islands.ranks.joining import joined
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.session import Session
from wflo_mpi.store.folder import NEWEST, RunFolder
from wflo_mpi.store.result import Result

DEMES = (256, 1024, 4096)
LARGE_FARM = HERE.parent / "tests/cases/three-thousand-turbines/config.yaml"
PERIOD = CheckpointSettings().seconds
PERIODS = 3.1  # of search before the signal


def checkpoint(world: World, folder: Path, demes: int) -> list[float]:
    """Its seconds, its bytes, and the most bytes that rank 0 allocates for it."""
    problem = wflo_mpi.load_problem("huang", overrides={"islands.demes": demes, "stop.generations": 40})
    session = Session(problem, world, RunFolder(folder), None)
    session.search(with_tables=False)

    def seconds() -> float:
        began = time.perf_counter()
        session._pause(RUNNING)
        return time.perf_counter() - began

    least = min(seconds() for _ in range(3))
    tracemalloc.start()
    seconds()
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [least, (folder / NEWEST).stat().st_size, allocated]


def many_demes(runs: Runs) -> str:
    counts = [runs.scaled(demes, least=CORES) for demes in DEMES]
    found = runs.kept("demes", lambda: json.loads(output(*on_ranks(CORES), __file__, runs.folder, *counts)))
    rows = [
        [
            f"{demes:,}",
            f"{seconds:.2f}",
            f"{size / 1e6:.1f}",
            f"{memory / 1e6:.1f}",
            f"{100 * seconds / PERIOD:.1f} %",
        ]
        for demes, (seconds, size, memory) in zip(counts, found, strict=True)
    ]
    return table(["Demes", "Checkpoint, s", "File, MB", "Memory on rank 0, MB", "Share of the search"], rows)


def stored(run: Path) -> Result:
    """Unlike `load_result`, this evaluates nothing."""
    with contextlib.closing(RunFolder(run).open()) as opened:
        return opened.result


def interrupted(out: Path, turbines: int, period: float) -> list[float]:
    """The seconds from a signal to the checkpoint and to the end; of periodic checkpoints; and in all."""
    shutil.rmtree(out, ignore_errors=True)
    keys = ["--set", f"layout.turbines={turbines}", "--set", f"checkpoint.seconds={period}"]
    words = "run", LARGE_FARM, "--out", out, "--time-limit", "3600", *keys
    command = [*on_ranks(CORES), "-m", "wflo_mpi", *words]
    log, saved = out.with_suffix(".log"), None
    with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        while process.poll() is None and "Searching" not in log.read_text():
            time.sleep(0.1)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(PERIODS * period)
        sent = seen = time.time()
        process.send_signal(signal.SIGUSR1)
        while process.poll() is None:
            time.sleep(0.02)
            if not saved and (out / NEWEST).exists() and (written := (out / NEWEST).stat().st_mtime) > seen:
                seen, saved = written, stored(out).summary["stopped_by"] == "signal" and time.time()
    if not saved:
        sys.exit(f"no checkpoint followed the signal:\n{log.read_text()}")
    ended, seconds = time.time(), stored(out).seconds
    return [saved - sent, ended - sent, seconds["io"], sum(seconds.values())]


def large_farm(runs: Runs) -> str:
    turbines, out = runs.scaled(3000, least=20), runs.folder / "large_farm"
    saved, ended, io, total = runs.kept("large_farm", interrupted, out, turbines, runs.share * PERIOD)
    header = [
        "Turbines",
        "Search, s",
        "In periodic checkpoints",
        "Signal to checkpoint, s",
        "Signal to end, s",
    ]
    return table(
        header,
        [[f"{turbines:,}", f"{total:.0f}", f"{100 * io / total:.2f} %", f"{saved:.1f}", f"{ended:.1f}"]],
    )


def measure(runs: Runs) -> list[str]:
    return [many_demes(runs), large_farm(runs)]


if __name__ == "__main__":
    with joined() as world:
        costs = [checkpoint(world, Path(sys.argv[1]), int(demes)) for demes in sys.argv[2:]]
        if world.rank == 0:
            print(json.dumps(costs))
