"""Run Lückehe's eight annealing settings on the map north of Bayreuth, and print the paper's table."""

import argparse
import time
from pathlib import Path

from papers.lueckehe import bavarian_site, measure, results

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path, help="OpenStreetMap features whose `kind` is building or highway")
    parser.add_argument("--seeds", type=int, default=100)
    arguments, started = parser.parse_args(), time.perf_counter()
    values = measure({"set": {"site": bavarian_site(arguments.map)}, "seeds": arguments.seeds})
    print(results(values, beside_paper=False))
    print(f"\nThe study took {time.perf_counter() - started:.0f} s.")
