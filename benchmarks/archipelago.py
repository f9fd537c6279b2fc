"""The bundled `huang` on one rank and on two, beside pygmo's archipelago on two processes; and peak memory.

Run with: python benchmarks/archipelago.py [--generations N]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from timing import CORES, Finished, run_command, run_search, show

RUNS = 15  # a run takes about a second, and a shared core changes its speed as often


def sorted_runs(folder: Path, generations: int) -> list[list[tuple[Finished, dict[str, Any]]]]:
    """On one rank and on two, fastest first. They take turns, so that a slow spell meets both."""
    run_search("huang", folder / "warm", "--set", "stop={generations: 20}")
    stop = f"stop={{generations: {generations}}}"
    turns = [
        [run_search("huang", folder / f"{turn}_{ranks}", "--set", stop, ranks=ranks) for ranks in (1, CORES)]
        for turn in range(RUNS)
    ]
    return [sorted(runs, key=lambda run: run[1]["search_seconds"]) for runs in zip(*turns, strict=True)]


def beside_pygmo(folder: Path, generations: int) -> None:
    on_one, on_two = sorted_runs(folder, generations)
    (alone, alone_summary), (ours, summary) = on_one[RUNS // 2], on_two[RUNS // 2]
    peer = run_command([sys.executable, Path(__file__).with_name("pygmo_huang.py"), generations])
    peer_summary = json.loads(peer.output)
    for name, whole, found in (
        ("huang, one rank", alone, alone_summary),
        ("huang, two ranks", ours, summary),
        ("  pygmo", peer, peer_summary),
    ):
        remark = f"{found['evaluations']:,} evaluations; best {found['value']:.8f}"
        show(
            f"{name}: search",
            f"{found['search_seconds']:.2f} s",
            f"whole command {whole.seconds:.1f} s; {remark}",
        )
    share = summary["search_seconds"] / alone_summary["search_seconds"]
    fastest = on_two[0][1]["search_seconds"] / on_one[0][1]["search_seconds"]
    show("  two ranks' time over one's: search", f"{share:.2f}", f"of the fastest runs {fastest:.2f}")
    ratio = peer_summary["search_seconds"] / summary["search_seconds"]
    show(
        "  pygmo's time over ours: search", f"{ratio:.0f}", f"whole command {peer.seconds / ours.seconds:.1f}"
    )
    show("A rank's peak memory, huang", f"{ours.peak_mb:.0f} MB")


def memory(folder: Path) -> None:
    for name in ("first", "second"):  # the first may compile
        finished, _ = run_search("horns_rev", folder / name, "--time-limit", 1)
    show("A rank's peak memory, horns_rev", f"{finished.peak_mb:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=2500)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        beside_pygmo(Path(folder), arguments.generations)
        memory(Path(folder))


if __name__ == "__main__":
    main()
