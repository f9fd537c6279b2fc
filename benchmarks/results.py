"""Measures parts of docs/results.md, and writes their tables there.

    python benchmarks/results.py [PART ...] [--seeds 21 22 23] [--share 1] [--out runs/results]

Measurements are kept in --out, in a folder for each part, so a second call only adds what is missing.
The parts that measure time need an idle machine.
"""

import argparse
import functools
import importlib
import importlib.metadata
import os
import re
import shutil
import warnings
from pathlib import Path

# Before NumPy loads. Every process, ours or a peer's, gets one core.
os.environ |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}

import cpuinfo
import llvmlite.binding
from runs import DATA, HERE, Runs

import wflo_mpi

# Each is a module whose `measure(runs)` gives a text, or a text for each of its marks on the page.
PARTS = (
    *("records", "projects", "peer_layouts", "peers", "speed", "start_up", "evaluator", "cables"),
    *("ablation", "cooperation", "topologies", "scaling", "papers"),
)
ON_PROJECTS = ("projects", "ablation", "cooperation")
PAGE = HERE.parent / "docs/results.md"


@functools.cache
def processor() -> str:
    cpu = cpuinfo.get_cpu_info()
    vectors = "with" if "avx512f" in cpu.get("flags", ()) else "without"
    name = f"{cpu['brand_raw']} ({llvmlite.binding.get_host_cpu_name()})"
    return f"{cpu['count']} cores of {name}, {vectors} AVX-512"


def setting(peers: list[str]) -> str:
    versions = [f"{name} {importlib.metadata.version(name)}" for name in peers]
    return f"Measured on {processor()}, with {', '.join([f'wflo-mpi {wflo_mpi.__version__}', *versions])}."


def measure(part: str, runs: Runs) -> list[str]:
    """The last text ends with the processor and the versions, and with what was left out."""
    runs.folder.mkdir(exist_ok=True)
    module = importlib.import_module(part)
    texts = [texts] if isinstance(texts := module.measure(runs), str) else texts
    note = runs.kept("setting", setting, [name for name in getattr(module, "PEERS", ()) if runs.has(name)])
    if runs.missing:
        note += (
            f" Left out, because it was not found: {', '.join(f'`{one}`' for one in sorted(runs.missing))}."
        )
    return [*texts[:-1], f"{texts[-1]}\n*{note}*\n"]


def filled(page: str, part: str, texts: list[str]) -> str:
    start, *rests = re.split(f"<!-- {part} -->\n.*?(?=<!-- end -->)", page, flags=re.DOTALL)
    blocks = (f"<!-- {part} -->\n\n{text}\n{rest}" for text, rest in zip(texts, rests, strict=True))
    return start + "".join(blocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23, 24, 25])
    parser.add_argument(
        "--share", type=float, default=1.0, help="of each budget; then a copy in --out is written"
    )
    parser.add_argument("--out", type=Path, default=Path("runs/results"))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    warnings.simplefilter("ignore", wflo_mpi.InputWarning)
    out, share = arguments.out.resolve(), arguments.share
    out.mkdir(parents=True, exist_ok=True)
    page = PAGE if share == 1 else Path(shutil.copy(PAGE, out))
    for part in arguments.parts:
        runs = Runs(out / f"{part}_{share:g}", arguments.seeds, share)
        if part in ON_PROJECTS and not runs.has(DATA / "projects"):
            print(f"{part} is skipped, because it needs {min(runs.missing)}")
            continue
        texts = measure(part, runs)
        print(*texts, sep="\n", flush=True)
        page.write_text(filled(page.read_text(encoding="utf-8"), part, texts), encoding="utf-8")
        for picture in runs.folder.glob("*.png") if share == 1 else ():
            shutil.copy(picture, PAGE.parent / "images")


if __name__ == "__main__":
    main()
