"""Writes the stand-in data of the configs `lueckehe` and `mittal`. None of it is measured.

Run it as `python configs/data/generate.py [FOLDER]`.
"""

import sys
from pathlib import Path

import numpy as np
import yaml

HERE = Path(__file__).resolve().parent
BUILDINGS = 311  # as many as in Lückehe et al.'s scenario
HAMLETS = 9
# A rose with most wind from the south-west, in 12 sectors from north.
FREQUENCY = np.array([45, 45, 55, 65, 65, 70, 95, 135, 150, 125, 90, 60]) / 1000
RELATIVE_SCALE = np.array([0.85, 0.82, 0.87, 0.92, 0.9, 0.92, 1.0, 1.1, 1.12, 1.08, 1.0, 0.92])
SCALE_MS, HILL_SPEED_UP = 6.6, 0.06


def village() -> str:
    """Hamlets at random places along the streets of lueckehe.yaml."""
    exclusions = yaml.safe_load((HERE.parent / "lueckehe.yaml").read_bytes())["site"]["exclusions"]
    streets = [np.array(exclusion["line"], float) for exclusion in exclusions if "line" in exclusion]
    stretches = np.concatenate([np.stack([street[:-1], street[1:]], axis=1) for street in streets])
    rng = np.random.RandomState(2015)  # its stream is frozen across NumPy versions
    hamlets = stretches[rng.choice(len(stretches), HAMLETS, replace=False)]
    start, end = hamlets[rng.randint(HAMLETS, size=BUILDINGS)].transpose(1, 0, 2)
    xy = start + rng.normal(0.5, 0.08, (BUILDINGS, 1)) * (end - start) + rng.normal(0, 35, (BUILDINGS, 2))
    return "x,y\n" + "".join(f"{x:.0f},{y:.0f}\n" for x, y in xy)


def resource_grid() -> str:
    """A WAsP resource grid at 55 m over Mittal et al.'s 500 m square, with a low hill off its centre."""
    lines = ["6 6 0.0 0.0 100.0"]
    for x, y in 100.0 * np.mgrid[:6, :6].reshape(2, -1).T:
        scale = SCALE_MS * (1 + HILL_SPEED_UP * np.exp(-((x - 300) ** 2 + (y - 200) ** 2) / 250**2))
        sectors = "".join(
            f"{1000 * frequency:4.0f}{10 * scale * relative:4.0f}{200:5d}"
            for frequency, relative in zip(FREQUENCY, RELATIVE_SCALE, strict=True)
        )
        lines.append(
            f"{'stand-in':10}{x:10.1f}{y:10.1f}{0:8.1f}{55:5.1f}{scale:5.2f}{2:6.3f}{0:15.1f} 12{sectors}"
        )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE
    (folder / "lueckehe_stand_in_village.csv").write_text(village())
    (folder / "mittal_stand_in_wind.wrg").write_text(resource_grid())
