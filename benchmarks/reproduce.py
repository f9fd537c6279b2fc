"""Run each source paper's experiment, and write docs/papers.md with its figures beside ours."""

import argparse
import importlib
import time
from pathlib import Path

from wflo_mpi.threads import default_to_one_thread

PAPERS = ("duque", "kwong", "lueckehe", "mittal", "huang")
PAGE = Path(__file__).resolve().parents[1] / "docs" / "papers.md"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PAGE)
    arguments, sections = parser.parse_args(), []
    default_to_one_thread()
    for paper in PAPERS:
        started = time.perf_counter()
        sections.append(importlib.import_module(f"papers.{paper}").section())
        print(f"{paper}: {time.perf_counter() - started:.0f} s", flush=True)
    introduction = (
        "# The source papers' figures beside ours\n\n"
        "`make reproduce` wrote this page on the [measuring machine](results.md#speed).\n"
        "To change it, edit `benchmarks/papers/`.\n"
        "[Published methods](algorithms.md#published-methods) describes the algorithms.\n"
    )
    arguments.out.write_text("\n".join([introduction, *sections]), encoding="utf-8")
    print(f"Wrote {arguments.out}")
