import numpy as np
import pytest

from wflo_mpi.compiled.rng import new_stream, uniform
from wflo_mpi.config.schema.operators import SelectionSettings
from wflo_mpi.search.operators.ranking import MOST_COUNTED, build_ranking, rank
from wflo_mpi.search.operators.selection import SELECTIONS, Selection, build_selection, prepare, select
from wflo_mpi.search.population import rank_rows


def shares(method, rows, generation=0):
    selection = Selection(
        method=SELECTIONS[method],
        first_size=2,
        final_size=4,
        ramp_generations=100,
        share=0.5,
        cumulative=np.zeros(len(rows)),
        costs=np.zeros(len(rows)),
    )
    rng, order = new_stream(1), np.zeros(len(rows), np.int64)
    rank_rows(rows, order)
    prepare(selection, rows, order, generation)
    return (
        np.bincount([select(selection, rng, len(rows)) for _ in range(20_000)], minlength=len(rows)) / 20_000
    )


def tournament(size):
    return -np.diff((np.arange(4, -1, -1) / 4) ** size)


@pytest.mark.parametrize(
    ("method", "generation", "expected"),
    [
        ("truncation", 0, [0.5, 0.5, 0, 0]),
        ("rank", 0, [0.4, 0.3, 0.2, 0.1]),
        ("roulette", 0, np.array([1.25, 1.0, 0.5, 0.25]) / 3),
        ("tournament", 0, tournament(2)),
        ("tournament", 50, tournament(3)),
        ("tournament", 500, tournament(4)),
    ],
)
def test_parents_are_drawn_in_the_expected_shares(method, generation, expected):
    rows = np.array([[0, -97.0], [0, -100.0], [0, -96.0], [0, -99.0]])
    assert shares(method, rows, generation) == pytest.approx(expected, abs=0.012)


def test_roulette_passes_over_infeasible_members_and_bears_equal_costs():
    rows = np.array([[0, 5.0], [1, 1.0], [0, 5.0], [np.inf, np.inf]])
    assert shares("roulette", rows) == pytest.approx([0.5, 0.5, 0, 0], abs=0.012)


@pytest.mark.parametrize("size", [1, 2, 30, 700])
def test_rows_rank_by_violation_and_then_cost(size):
    rng = np.random.default_rng(size)
    rows, order = np.column_stack([rng.integers(0, 3, size), rng.random(size)]), np.zeros(size, np.int64)
    rank_rows(rows, order)
    assert order.tolist() == np.lexsort(rows.T[::-1]).tolist()


@pytest.mark.parametrize("size", [1, 2, 9, 10, 30, 37, 130, MOST_COUNTED, MOST_COUNTED + 1])
@pytest.mark.parametrize("last", [(0, 0), (0, np.inf), (0, np.nan), (1, 0)])
def test_counting_ranks_as_sorting_does_ties_and_all(size, last):
    rows, order, ranking = np.zeros((size, 2)), np.zeros(size, np.int64), build_ranking(size)
    rows[:, 1] = np.random.default_rng(size).integers(0, 1 + size // 3, size)
    rows[-1] = last
    rank_rows(rows, order)
    rank(ranking, rows)
    assert ranking.order.tolist() == order.tolist()


@pytest.mark.parametrize("size", [1, 30, 65, 1000])
def test_roulette_stops_where_the_running_weight_passes_its_mark(size):
    selection = build_selection(SelectionSettings(method="roulette"), size)
    selection.cumulative[:] = running = np.random.default_rng(size).random(size).cumsum()
    rng, twin = new_stream(1), new_stream(1)
    marks = [uniform(twin) * running[-1] for _ in range(2000)]
    assert [select(selection, rng, size) for _ in marks] == np.searchsorted(running, marks, "right").tolist()
