"""Run a job on three SLURM nodes through random faults, and compare its end with an uninterrupted run's.

Run it as root. Nobody helps the job: this script only causes faults, and repairs the hardware afterwards.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import wflo_mpi

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from hosts import NODES, Hosts, NoHostsError, started_hosts, wait_until  # noqa: E402
from island_cases import config_file, fingerprint  # noqa: E402

KINDS = ("cut", "crash", "freeze", "pre-emption")
SETTINGS = {"checkpoint": {"seconds": 0.3, "patience": 4}}


class Job:
    def __init__(self, hosts: Hosts, folder: Path, faults: int) -> None:
        self.hosts, self.folder, self.out = hosts, folder, folder / "out"
        config = config_file(folder, {"generations": 10**9}, sections=SETTINGS, delay=2)
        words = (
            "submit",
            config,
            "--out",
            self.out,
            "--nodes",
            3,
            "--tasks",
            3,
            "--max-requeues",
            2 * faults,
        )
        self.id = hosts.slurm(sys.executable, "-m", "wflo_mpi", *words, cwd=folder).split()[3]

    def log(self) -> str:
        return (self.folder / f"slurm-{self.id}.out").read_text(errors="replace")

    def attempts(self) -> int:
        """Those that have begun to search."""
        return len(wflo_mpi.load_result(self.out).provenance["commands"])

    def wait_for_attempt(self, number: int) -> None:
        def has_come() -> bool:
            if not self.hosts.state(self.id):
                sys.exit(f"{self.log()}\nthe job has left the queue")
            return (self.out / "checkpoint.h5").exists() and self.attempts() >= number

        wait_until(has_come, self.log)


def cause(job: Job, kind: str, node: str, rng: random.Random) -> None:
    hosts = job.hosts
    if kind == "cut":
        hosts.do("cut", node)
        time.sleep(rng.uniform(10, 14))  # longer than any rank's patience
        hosts.do("mend", node)
    elif kind == "crash":
        hosts.do("crash", node)
        time.sleep(rng.uniform(0, 8))
        hosts.do("boot", node)
    elif kind == "freeze":
        hosts.signal_ranks(node, signal.SIGSTOP)
    else:
        hosts.preempt()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng, began = random.Random(arguments.seed), time.monotonic()
    kinds = [KINDS[number % len(KINDS)] for number in range(arguments.faults)]
    rng.shuffle(kinds)
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)
    with started_hosts() as hosts, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        job = Job(hosts, folder, len(kinds))
        job.wait_for_attempt(1)
        for number, kind in enumerate(kinds, 1):
            time.sleep(rng.uniform(0, 0.6))
            node, attempts = rng.choice(NODES), job.attempts()
            generation = wflo_mpi.load_result(job.out).summary["generations"]
            where = "" if kind == "pre-emption" else f" of {node}"
            print(f"{time.monotonic() - began:4.0f} s, generation {generation:,}: {kind}{where}", flush=True)
            if number == len(kinds):  # the next attempt reads this, and so has an end
                config = config_file(folder, {"generations": generation + 5000}, sections=SETTINGS, delay=2)
            cause(job, kind, node, rng)
            if number < len(kinds):
                job.wait_for_attempt(attempts + 1)
        wait_until(lambda: not hosts.state(job.id), job.log)
        if (record := hosts.record(job.id))["JobState"] != "COMPLETED":
            sys.exit(f"{job.log()}\nthe job ended as {record['JobState']}")
        wflo_mpi.optimize(config, out=folder / "whole", overrides={"checkpoint.seconds": 3600})
        if fingerprint(job.out) != fingerprint(folder / "whole"):
            sys.exit("the job ends differently from an uninterrupted run")
    counts = ", ".join(f"{kind} {count}" for kind, count in Counter(kinds).items())
    print(f"{len(kinds)} faults ({counts}), {record['Restarts']} requeues, {time.monotonic() - began:.0f} s:")
    print("the job ends with the uninterrupted result")


if __name__ == "__main__":
    try:
        main()
    except NoHostsError as error:
        sys.exit(f"chaos needs several hosts: {error}")
