"""The bundled `huang` on two ranks beside pygmo's archipelago on two processes, and a rank's peak memory.

Run with: python benchmarks/archipelago.py [--generations N]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from timing import run_command, run_search, show


def beside_pygmo(folder: Path, generations: int) -> None:
    run_search("huang", folder / "warm", "--set", "stop={generations: 20}")
    runs = [
        run_search("huang", folder / str(n), "--set", f"stop={{generations: {generations}}}")
        for n in range(3)
    ]
    ours, summary = sorted(runs, key=lambda run: run[1]["search_seconds"])[1]
    peer = run_command([sys.executable, Path(__file__).with_name("pygmo_huang.py"), generations])
    peer_summary = json.loads(peer.output)
    for name, whole, found in (("huang", ours, summary), ("  pygmo", peer, peer_summary)):
        remark = f"{found['evaluations']:,} evaluations; best {found['value']:.8f}"
        show(
            f"{name}: search",
            f"{found['search_seconds']:.2f} s",
            f"whole command {whole.seconds:.1f} s; {remark}",
        )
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
