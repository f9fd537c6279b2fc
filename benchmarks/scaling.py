"""The figures in docs/results.md. Run it on two ranks: mpirun -n 2 python benchmarks/scaling.py"""

import argparse
import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

from timing import show

from wflo_mpi import Problem, Result, load_problem
from wflo_mpi.islands.migration.migrants import HEADER
from wflo_mpi.islands.ranks.joining import joined
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.run import search
from wflo_mpi.islands.session import Session
from wflo_mpi.store.folder import NEWEST, RunFolder
from wflo_mpi.threads import one_thread


def problem(name: str, **sections: Any) -> Problem:
    return load_problem(name, overrides={key.replace("__", "."): value for key, value in sections.items()})


def split(result: Result) -> str:
    total = sum(result.seconds.values())
    return ", ".join(f"{part} {100 * seconds / total:.2f} %" for part, seconds in result.seconds.items())


def speed_up(world: World, folder: Path, share: float) -> None:
    """With twelve times the default number of checkpoints, so that a short run has some."""
    ratios, stop = [], {"generations": round(800 * share)}
    search(problem("horns_rev", islands={"demes": 2}, stop={"generations": 30}), world)  # to warm up
    for seed in (1, 2, 3):
        farm = problem("horns_rev", islands={"demes": 2}, stop=stop, checkpoint={"seconds": 5}, seed=seed)
        with world.first(1) as alone:
            one = search(farm, alone, folder=folder) if alone else None
            world.barrier()
        two = search(farm, world, folder=folder)
        if one:
            seconds = [result.summary["search_seconds"] for result in (one, two)]
            ratios.append(seconds[0] / seconds[1])
            show(
                f"horns_rev, seed {seed}: one rank, two ranks",
                "{:.2f}, {:.2f} s".format(*seconds),
                split(two),
            )
    if world.rank == 0:
        show("speed-up", f"{statistics.mean(ratios):.2f}")
        show("a generation", f"{1e3 * two.seconds['compute'] / stop['generations']:.1f} ms")
        show("a message with one migrant", f"{8 * (HEADER + 2 + two.xy.size):,} B")
    result = search(problem("huang"), world)
    if world.rank == 0:
        show("huang", f"{result.summary['search_seconds']:.2f} s", split(result))


def unequal_demes(world: World, folder: Path, share: float) -> None:
    demes, stop = [{"size": 20}, {"size": 80}], {"seconds": 3 * share}
    for asynchronous in (False, True):
        islands = {"demes": 2, "asynchronous": asynchronous}
        result = search(problem("horns_rev", demes=demes, islands=islands, stop=stop), world)
        if world.rank == 0:
            name = f"demes of 20 and 80, {'a' * asynchronous}synchronous"
            remark = f"{result.summary['value']:.2f} GWh; {split(result)}"
            show(name, f"{result.summary['evaluations']:,} layouts", remark)


def many_demes(world: World, folder: Path, share: float) -> None:
    for topology, full_size in (("ring", 256), ("ring", 1024), ("ring", 4096), ("full", 1024)):
        demes = round(full_size * share)
        many = problem("huang", islands__demes=demes, islands__topology=topology, stop={"generations": 40})
        session = Session(many, world, RunFolder(folder), None)
        session.search(with_tables=False)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak of the resident memory
        resident = _peak_resident()
        seconds = min(_checkpoint_seconds(session) for _ in range(2))
        resident = _peak_resident() - resident
        tracemalloc.start()
        _checkpoint_seconds(session)
        allocated = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        if world.rank == 0:
            size = (folder / NEWEST).stat().st_size
            remark = (
                "{:.1f} MB; rank 0 allocates {:.1f} MB, and its resident memory grows by {:.1f} MB".format(
                    *(amount / 1e6 for amount in (size, allocated, resident))
                )
            )
            show(f"checkpoint of {demes:,} demes on {topology}", f"{seconds:.3f} s", remark)


def _peak_resident() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def _checkpoint_seconds(session: Session) -> float:
    """A session that is at its stop only saves its state."""
    began = time.perf_counter()
    session.search(saves_end=True, with_tables=False)
    return time.perf_counter() - began


def main() -> None:
    parts = {part.__name__: part for part in (speed_up, unequal_demes, many_demes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--share", type=float, default=1.0, help="of the full size")
    arguments = parser.parse_args()
    with one_thread(), joined() as world, tempfile.TemporaryDirectory() as folder:
        if world.size != 2:
            parser.error("run it on two ranks")
        for name, part in parts.items():
            if arguments.only in (None, name):
                part(world, Path(folder), arguments.share)


if __name__ == "__main__":
    main()
