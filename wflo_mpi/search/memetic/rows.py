"""Moves of whole rows. Positions are complex numbers here, and each move returns them in their order.

Good layouts hide turbines behind each other in rows. A row that is nearly full takes one more only if all
its turbines make way at once, and no chain of single moves finds that.
"""

import numpy as np

from wflo_mpi.arrays import Ints

Points = np.ndarray
# In a row's spacings: how far its turbines may stand off its line, and from each other.
MOST_OFFSET, MOST_GAP = 0.27, 2.2
NEAREST_CHANCE, NEIGHBOURS = 0.7, 4  # that a row goes through the nearest neighbour; else one of so many
ROW_TRIES, LEAST_FIT = 20, 0.93  # a row that is tighter than this share of the spacing takes no more
SLIDE, SWING = 0.6, 0.3  # of a row's ends, in its spacings
STRAIN, DRIFT = 0.08, 0.03  # of a warp: a share of each offset, and of the farm's width


def random_row(points: Points, rng: np.random.Generator) -> Ints:
    """The indices, from end to end, of two or more turbines that stand about in a line."""
    turbine = rng.integers(len(points))
    points = points - points[turbine]
    near = np.argsort(np.abs(points), kind="stable")[1 : 1 + NEIGHBOURS]
    neighbour = near[0] if rng.random() < NEAREST_CHANCE else rng.choice(near)
    row, middle, along = np.array([turbine, neighbour]), 0j, points[neighbour]
    spacing = abs(along)
    for _ in range(3):  # each time with the line that fits the row so far
        turned = (points - middle) * along.conjugate() / (abs(along) * spacing)
        in_line = np.flatnonzero(np.abs(turned.imag) < MOST_OFFSET)
        in_line = in_line[np.argsort(turned.real[in_line], kind="stable")]
        piece = np.append(0, np.cumsum(np.diff(turned.real[in_line]) > MOST_GAP))
        found = in_line[np.isin(piece, piece[in_line == turbine])]
        if len(found) < 2 or set(found) == set(row):
            return found if len(found) > 1 else row
        row, middle = found, points[found].mean()
        along = np.sqrt(((points[row] - middle) ** 2).sum())
    return row


def respaced(row: Points, count: int) -> Points:
    """So many points along a row from end to end, densest where it is. One alone stands in the middle."""
    places = np.linspace(0, 1, count) if count > 1 else np.full(1, 0.5)
    return np.interp(places, np.linspace(0, 1, len(row)), row)


def transfer(points: Points, rng: np.random.Generator, spacing: float) -> Points:
    """One row gives a turbine to another, and both spread theirs out again."""
    points = points.copy()
    for _ in range(ROW_TRIES):
        taker = random_row(points, rng)
        longer = respaced(points[taker], len(taker) + 1)
        rest = np.delete(np.arange(len(points)), taker)
        if len(taker) > 2 and len(rest) > 1 and np.abs(np.diff(longer)).mean() > LEAST_FIT * spacing:
            giver = rest[random_row(points[rest], rng)]
            points[giver[1:]] = respaced(points[giver], len(giver) - 1)
            points[np.append(taker, giver[0])] = longer
            break
    return points


def slide(points: Points, rng: np.random.Generator) -> Points:
    """A row moves and stretches along its line."""
    return _with_ends_moved(points, random_row(points, rng), rng.uniform(-SLIDE, SLIDE, 2))


def swing(points: Points, rng: np.random.Generator) -> Points:
    """A row's ends move any way."""
    return _with_ends_moved(points, random_row(points, rng), rng.normal(0, SWING, (2, 2)) @ [1, 1j])


def _with_ends_moved(points: Points, row: Ints, ends: Points) -> Points:
    points, step = points.copy(), (points[row[-1]] - points[row[0]]) / (len(row) - 1)
    points[row] += step * np.linspace(ends[0], ends[1], len(row))
    return points


def warp(points: Points, rng: np.random.Generator, is_inner: np.ndarray) -> Points:
    """All inner rows turn, stretch, shear and drift together."""
    offsets = points - points.mean()
    turn, shear, drift = np.exp(rng.uniform(-1.5, 0)) * rng.normal(size=(3, 2)) @ [1, 1j]
    strain = STRAIN * (turn * offsets + shear * offsets.conjugate()) / np.sqrt(2)
    return points + is_inner * (strain + DRIFT * drift * 2 * np.abs(offsets).max())
