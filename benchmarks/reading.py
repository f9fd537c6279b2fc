"""Time the loading of ten years of 10-minute records, beside pandas reading the same files.

The records are synthetic. Run with: python benchmarks/reading.py
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.wind import load_wind

RECORDS = 10 * 365 * 144


def seconds(work: Callable[[], object]) -> float:
    """The least CPU time of three runs, so that imports and other processes do not count."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    rng = np.random.default_rng(1)
    records = pd.DataFrame(
        {"speed": 9 * rng.weibull(2, RECORDS), "direction": rng.uniform(0, 360, RECORDS)},
        index=pd.date_range("2010-01-01", periods=RECORDS, freq="10min", name="time"),
    )
    logger = records.assign(**{f"channel {n}": records.speed for n in range(20)}).round(2)
    cases = {
        "3 columns, 17 digits": (records, ",", "."),
        "3 columns, 2 decimals": (records.round(2), ",", "."),
        "23 columns, semicolons and decimal commas": (logger, ";", ","),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mast.csv"
        for name, (frame, delimiter, decimal) in cases.items():
            path.write_text(frame.to_csv(sep=delimiter).replace(".", decimal))
            ours = seconds(partial(load_wind, WindSettings(file=str(path)), hub_height=100))
            peer = seconds(partial(pd.read_csv, path, sep=delimiter, decimal=decimal))
            print(f"{name}: {ours:.2f} s, {ours / peer:.1f} times as long as pandas.read_csv ({peer:.2f} s)")


if __name__ == "__main__":
    main()
