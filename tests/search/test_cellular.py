import numpy as np
import pytest
from search_cases import small_problem

from wflo_mpi.errors import InputError
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.published.cellular.torus import neighbor_offsets

GRID = {"genome": "grid", "grid": {"rows": 6, "columns": 6}, "turbines": 7}
RING = {"topology": "two_way_ring", "interval": 1}
ONLY_SELECTION = {"crossover": {"rate": 0}, "mutation": {"rate": 0}}


def cellular_problem(islands=RING, **settings):
    return small_problem(layout=GRID, islands=islands, demes=[{"algorithm": "cellular", **settings}])


def marked_deme(seed_cell=0, **settings):
    """A deme without variation in which one cell is better than the rest, which are all alike."""
    (deme,) = create_demes(cellular_problem(**ONLY_SELECTION, **settings), [0], 1)
    deme.initialize()
    rows, ranking = deme.population.rows, deme.ranking()
    best, worst = rows[ranking[[0, -1]]]
    rows[:] = worst
    rows[seed_cell] = best
    return deme, lambda: (rows == best).all(axis=1)


def takeover_time(**settings):
    deme, taken = marked_deme(rows=24, columns=24, **settings)
    while not taken().all():
        deme.advance(1)
    return deme.population.generation


@pytest.mark.parametrize(
    ("neighborhood", "radius", "cells"),
    [("von_neumann", 1, 4), ("von_neumann", 2, 12), ("moore", 1, 8), ("moore", 2, 24)],
)
def test_a_layout_spreads_to_exactly_its_neighbourhood_across_the_seams(neighborhood, radius, cells):
    best_mate = {"method": "truncation", "share": 0.01}
    deme, taken = marked_deme(
        rows=7, columns=8, neighborhood=neighborhood, radius=radius, selection=best_mate
    )
    deme.advance(1)
    reached = {(row % 7) * 8 + column % 8 for row, column in neighbor_offsets(neighborhood, radius)}
    assert len(reached) == cells
    assert set(np.flatnonzero(taken())) == reached | {0}


def test_takeover_is_faster_in_larger_neighbourhoods():
    shapes = [("von_neumann", 1), ("moore", 1), ("moore", 2), ("moore", 5)]
    times = [takeover_time(neighborhood=name, radius=radius) for name, radius in shapes]
    assert np.all(np.diff(times) < 0), times


def test_takeover_is_faster_with_asynchronous_updates():
    assert takeover_time(update="line_sweep") < takeover_time(update="random_order") < takeover_time()


@pytest.mark.parametrize("strips", [2, 3, 4])
def test_strips_evolve_as_the_whole_torus_does(strips):
    problem = cellular_problem(rows=9, columns=4, neighborhood="moore", radius=2, split=True)
    (whole,), demes = create_demes(problem, [0], 1), create_demes(problem, range(strips), strips)
    for deme in [whole, *demes]:
        deme.initialize()
    whole.advance(6)
    for _ in range(6):
        for deme in demes:
            deme.advance(1)
        for source, target in {(i, (i + step) % strips) for i in range(strips) for step in (-1, 1)}:
            demes[target].immigrate(demes[source].emigrants(1, "best", target), "worst", source)
    assert np.array_equal(np.vstack([deme.population.rows for deme in demes]), whole.population.rows)
    assert np.array_equal(np.vstack([deme.finalists() for deme in demes]), whole.finalists())
    assert sum(deme.population.evaluations for deme in demes) == whole.population.evaluations


def test_the_bundled_torus_gives_one_result_on_any_number_of_ranks(cli, command, tmp_path):
    command("run", "cellular", "--out", "on1", "--set", "stop.generations=25")
    for ranks in (2, 4):
        cli("run", "cellular", "--out", f"on{ranks}", "--set", "stop.generations=25", ranks=ranks)
    assert len({(tmp_path / f"on{ranks}" / "layout.csv").read_bytes() for ranks in (1, 2, 4)}) == 1


def test_a_split_torus_needs_its_ring_and_enough_rows():
    with pytest.raises(InputError, match="topology is 'ring'.*needs islands: {topology: two_way_ring"):
        create_demes(cellular_problem(islands={"topology": "ring"}, split=True), [0], 2)
    with pytest.raises(InputError, match="islands.delay is 1"):
        create_demes(cellular_problem(islands=RING | {"delay": 1}, split=True), [0], 2)
    with pytest.raises(InputError, match="rows is 5, too few for 3 strips.*Give 6 rows"):
        create_demes(cellular_problem(rows=5, radius=2, split=True), [0], 3)
    mixed = small_problem(islands=RING, demes=[{"algorithm": "cellular", "split": True}, {"algorithm": "ga"}])
    with pytest.raises(InputError, match="settings differ"):
        create_demes(mixed, [0], 2)
