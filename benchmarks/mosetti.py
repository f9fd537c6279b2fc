"""How often the three bundled Mosetti configs reach the best known layout, as they stand, on two ranks.

Run with: python benchmarks/mosetti.py
"""

import sys
import tempfile
from pathlib import Path

from timing import run_search, show

BEST_KNOWN = {"mosetti_a": 0.00154340, "mosetti_b": 0.00153078, "mosetti_c": 0.00084093}  # cost per kW
ROUNDING = 5e-9
SEEDS = range(1, 11)


def reliably_reaches(config: str, best: float) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        runs = [run_search(config, Path(scratch) / str(seed), "--seed", seed) for seed in SEEDS]
    reached = sum(summary["value"] < best + ROUNDING for _, summary in runs)
    longest = max(finished.seconds for finished, _ in runs)
    show(f"{config} reaches {best:.8f}", f"{reached} of {len(runs)}", f"longest command: {longest:.1f} s")
    return reached >= 0.9 * len(runs)


if __name__ == "__main__":
    outcomes = [reliably_reaches(config, best) for config, best in BEST_KNOWN.items()]
    sys.exit(0 if all(outcomes) else 1)
