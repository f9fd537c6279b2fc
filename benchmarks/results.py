"""Measures parts of docs/results.md, and writes their tables there.

    python benchmarks/results.py [PART ...] [--seeds 21 22 23] [--share 1] [--out runs/results]

Finished runs are kept in --out, so a second call only adds what is missing. The parts that have time limits
need an idle machine.
"""

import argparse
import importlib
from pathlib import Path

from runs import Runs

PARTS = ("records", "projects", "ablation", "cooperation")
PAGE = Path(__file__).parents[1] / "docs/results.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23, 24, 25])
    parser.add_argument(
        "--share", type=float, default=1.0, help="of each budget; the page then stays as it is"
    )
    parser.add_argument("--out", type=Path, default=Path("runs/results"))
    arguments = parser.parse_args()
    for part in arguments.parts:
        runs = Runs(arguments.out / f"{part}_{arguments.share:g}", arguments.seeds, arguments.share)
        print(text := importlib.import_module(part).measure(runs), flush=True)
        if arguments.share == 1:
            before, mark, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {part} -->\n")
            PAGE.write_text(f"{before}{mark}\n{text}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


if __name__ == "__main__":
    main()
