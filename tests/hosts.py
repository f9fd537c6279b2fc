"""A login host and three SLURM nodes in network namespaces, which can be cut off, crashed and pre-empted."""

import contextlib
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import processes

from wflo_mpi.compiled.cache import cache_folder

SCRIPT = Path(os.environ.get("WFLO_MPI_LOCAL_HOSTS", processes.ROOT.parent / "shared/local-hosts"))
OTHER_MPIS = Path(os.environ.get("WFLO_MPI_OTHER_MPIS", processes.ROOT / ".venv-mpis"))
NODES = ("n1", "n2", "n3")


class NoHostsError(Exception):
    """The hosts cannot be started here."""


@contextlib.contextmanager
def started_hosts():
    """Those in the folder WFLO_MPI_TEST_HOSTS if that is set, or else new ones."""
    if given := os.environ.get("WFLO_MPI_TEST_HOSTS"):
        yield Hosts(Path(given))
        return
    if not SCRIPT.is_file():
        raise NoHostsError(f"there is no {SCRIPT}")
    with tempfile.TemporaryDirectory(prefix="hosts.", dir="/tmp") as folder:
        try:
            start = processes.finish(processes.start("bash", SCRIPT, "start", folder), status=None)
            if start.returncode:
                raise NoHostsError(f"{SCRIPT.name} cannot start: {start.stderr.strip()}")
            if not Path(folder, "slurm.conf").exists():
                raise NoHostsError("SLURM is not installed")
            yield Hosts(Path(folder))
        finally:
            processes.finish(processes.start("bash", SCRIPT, "stop", folder), status=None)


def other_mpi(package):
    """The variables that make this Python use the MPI of that wheel, or None if it is not installed."""
    prefix = (OTHER_MPIS / package).resolve()
    library = next(prefix.glob("lib/libmpi.so.[0-9][0-9]"), None)
    return library and {
        "PATH": f"{prefix}/bin:{processes.ENVIRONMENT['PATH']}",
        "MPI4PY_LIBMPI": library,
        "I_MPI_ROOT": prefix,
        "FI_PROVIDER_PATH": prefix / "lib/libfabric",  # Intel's wheel does not find its own providers
    }


def wait_until(condition, explain=str):
    deadline = time.monotonic() + processes.PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"it took too long\n{explain()}"
        time.sleep(0.2)
    return outcome


class Hosts:
    def __init__(self, folder):
        self.folder = folder

    def start(self, host, *command, env=None, **options):
        """Each host has a home of its own, so they are given one kernel cache."""
        shared = {"WFLO_MPI_CACHE": cache_folder(), "PYTHON": sys.executable}
        return processes.start(self.folder / "on", host, *command, env=shared | (env or {}), **options)

    def run(self, host, *command, status=0, **options):
        return processes.finish(self.start(host, *command, **options), status)

    def slurm(self, *command, **options):
        return self.run("login", *command, **options).stdout.strip()

    def do(self, action, host):
        """cut, mend, crash or boot"""
        processes.finish(processes.start("bash", SCRIPT, action, self.folder, host))

    def state(self, job):
        """Empty once the job has left the queue."""
        return self.slurm("squeue", "--noheader", "--jobs", job, "--format=%T")

    def record(self, job):
        return dict(re.findall(r"(\w+)=(\S*)", self.slurm("scontrol", "show", "job", job))[::-1])

    def preempt(self):
        """Take all the nodes for a moment."""
        return self.slurm(
            *("sbatch", "--parsable", "--partition=urgent", "--exclusive", f"--nodes={len(NODES)}"),
            *("--output=/dev/null", "--wrap=true"),
        )

    def processes_on(self, host, matches):
        """The ids of the processes there whose command's words match."""
        holder = (self.folder / "hosts" / host / "pid").read_text().strip()
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                is_there = (process / "ns/net").readlink() == Path(f"/proc/{holder}/ns/net").readlink()
                if is_there and matches((process / "cmdline").read_bytes().split(b"\0")):
                    found.append(int(process.name))
        return found

    def ranks_on(self, host):
        return self.processes_on(host, lambda words: words[1:3] == [b"-m", b"wflo_mpi"])

    def signal_ranks(self, host, number):
        _signal(self.ranks_on(host), number)

    def signal_script(self, host, number):
        _signal(self.processes_on(host, lambda words: b"slurm_script" in b"".join(words[:2])), number)


def _signal(ids, number):
    for process in ids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, number)
