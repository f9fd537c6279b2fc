"""Kill a run at random moments, resume it, and compare the end with that of an uninterrupted run.

Most victims are forks of this process, which start at once. Every tenth is a real `mpirun -n 2`.
Checkpoints come so often that many kills fall in the middle of a write.
"""

import argparse
import contextlib
import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import wflo_mpi
from wflo_mpi.store.folder import NEWEST
from wflo_mpi.store.lock import CLAIM, LOCK

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from island_cases import fingerprint

SETTINGS = {"islands.demes": 6, "islands.delay": 7, "stop.generations": 600, "checkpoint.seconds": 0.02}


def optimize(folder: Path, resume: bool = False) -> None:
    wflo_mpi.optimize("huang", out=folder, overrides=SETTINGS, resume=resume)


def wait_for(path: Path) -> None:
    deadline = time.monotonic() + 300
    while not path.exists():
        if time.monotonic() > deadline:
            sys.exit(f"{path} never came")
        time.sleep(0.002)


def kill_a_fork(folder: Path, delay: float) -> bool:
    victim = multiprocessing.get_context("fork").Process(target=optimize, args=(folder,))
    victim.start()
    wait_for(folder / LOCK)
    victim.join(delay)
    victim.kill()
    victim.join()
    return victim.exitcode == -signal.SIGKILL


def kill_under_mpirun(folder: Path, delay: float) -> bool:
    """Rank 0 is the one that writes. The launcher then ends the other."""
    options = [word for key, value in SETTINGS.items() for word in ("--set", f"{key}={value}")]
    launcher = [*os.environ.get("MPIRUN", "mpirun").split(), "-n", "2"]
    command = [*launcher, sys.executable, "-m", "wflo_mpi", "run", "huang", "--out", str(folder), *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as victim:
        wait_for(folder / NEWEST)
        time.sleep(delay)
        with contextlib.suppress(ValueError, OSError):  # it has finished
            os.kill(json.loads(max(folder.glob(f"{CLAIM}*")).read_text())[1], signal.SIGKILL)
    return victim.returncode != 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    kills, rng = parser.parse_args().kills, random.Random(1)
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)
    moments: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        optimize(Path(scratch, "warm"))
        began = time.perf_counter()
        optimize(Path(scratch, "whole"))
        seconds, expected = time.perf_counter() - began, fingerprint(Path(scratch, "whole"))
        while moments.total() < kills:
            folder = Path(tempfile.mkdtemp(dir=scratch))
            kill = kill_under_mpirun if moments.total() % 10 == 9 else kill_a_fork
            if not kill(folder, rng.uniform(0, seconds / 2 if kill is kill_under_mpirun else seconds)):
                continue
            if any(folder.glob("*.partial")):
                moments["in a write"] += 1
            else:
                moments["between writes" if (folder / NEWEST).exists() else "before any checkpoint"] += 1
            optimize(folder, resume=True)
            if fingerprint(folder) != expected:
                sys.exit(f"kill {moments.total()}: the resumed run ends differently")
    print(f"{kills} kills ({', '.join(f'{count} {moment}' for moment, count in moments.items())}):")
    print("every resume ends with the uninterrupted result")


if __name__ == "__main__":
    main()
