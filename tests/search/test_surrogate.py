import numpy as np
import pytest
from search_cases import L_SHAPE, SECTORS, layout_in, score_of, small_problem

from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.measures.fitness import COST
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.operators.anneal import anneal, new_annealer

ROUNDING = 3e-5
GRID = {"genome": "grid", "grid": {"cell": [250, 300]}, "turbines": 12}
UNEVEN = {"direction": [3, 47.5, 50, 181, 299], "speed": [8, 11], "probability": [[0.1, 0.1]] * 5}
NEIGHBOURS = {"boundary": {"polygon": L_SHAPE}, "existing": {"points": [[-300, 500], [2000, 2000]]}}
EAST_IS_WINDIER = {
    "x": [-100, 1500, 3100],
    "y": [-100, 3100],
    "direction": SECTORS["direction"],
    "frequency": [[SECTORS["frequency"]] * 2] * 3,
    "A": [[[scale] * 4] * 2 for scale in (7.0, 7.5, 8.0)],
    "k": [[[2.0] * 4] * 2] * 3,
}
WITH_THRUST_CURVE = {
    "curve": {"speed": [3, 8, 13, 25], "power_kw": [0, 700, 2000, 2000]},
    "ct": {"speed": [3, 9, 14, 25], "ct": [0.8, 0.8, 0.3, 0.05]},
    "diameter": 80,
    "hub_height": 70,
}
CASES = {
    "area": ({}, 2e-4),
    "many directions": ({"wind": {"sectors": SECTORS, "directions": 240}}, 2e-4),
    "hub": ({"wake": {"roughness": 0.3, "overlap": "hub", "start_radius": "expanded"}}, ROUNDING),
    "half": ({"wake": {"k": 0.05, "overlap": "half"}}, ROUNDING),
    "iea37": ({"wake": {"model": "iea37"}}, ROUNDING),
    "gecco": ({"wake": {"model": "gecco"}, "layout": {"turbines": 40, "min_spacing": "1.5D"}}, ROUNDING),
    "duque": ({"wake": {"model": "duque", "k": 0.09}}, 2e-4),
    "uneven directions": ({"wind": {"states": UNEVEN}}, 5e-4),
    "existing turbines": ({"site": NEIGHBOURS}, 2e-4),
    "resource grid": ({"wind": {"grid": EAST_IS_WINDIER, "directions": 24}}, 2e-3),
    "thrust curve": ({"turbine": WITH_THRUST_CURVE, "site": NEIGHBOURS}, 5e-4),
    "grid": ({"layout": GRID}, ROUNDING),
    "grid with existing turbines": ({"layout": GRID, "site": NEIGHBOURS}, ROUNDING),
}
# The iea37 model says that it takes a thrust of its own.
pytestmark = pytest.mark.filterwarnings("ignore:.*iea37 takes a thrust")


def random_layouts(encoding, count):
    rng, genes = new_stream(5), np.zeros(encoding.genome.length)
    for _ in range(count):
        encoding.genome.randomize(rng, genes)
        yield encoding.layout(genes)


@pytest.mark.parametrize("case", CASES)
def test_surrogate_follows_the_exact_energy(case):
    sections, tolerance = CASES[case]
    encoding = Encoding(small_problem(**sections))
    for xy in random_layouts(encoding, 10):
        exact = encoding.problem.evaluate(xy)
        assert exact.wake_loss > 2 * tolerance
        assert -score_of(encoding.space.scorer, xy)[COST] == pytest.approx(exact.aep_gwh, rel=tolerance)


@pytest.mark.parametrize("case", CASES)
def test_lifting_probing_and_placing_equal_a_fresh_score_to_the_bit(case):
    encoding = Encoding(small_problem(**CASES[case][0]))
    scorer = encoding.space.scorer
    for turbine, xy in enumerate(random_layouts(encoding, 5)):
        whole = score_of(scorer, xy)
        lift(scorer, turbine)
        lifted = scorer.score.copy()
        probe(scorer, *xy[turbine])
        assert scorer.score.tolist() == whole.tolist()
        place(scorer, *xy[turbine])
        assert scorer.score.tolist() == whole.tolist()
        assert score_of(scorer, np.delete(xy, turbine, axis=0)[::-1]).tolist() == lifted.tolist()


def test_ten_million_moves_leave_no_drift():
    problem = small_problem(wake={"model": "iea37"}, layout={"turbines": 6}, demes=[{"size": 1}])
    (deme,) = create_demes(problem, [0], 1)
    deme.initialize()
    space = deme.encoding.space
    annealer = new_annealer(deme.population, space)
    while deme.population.moves < 10**7:
        anneal(annealer, 100_000, 0.1, 0.001)
    tracked = space.scorer.score.copy()
    assert score_of(space.scorer, layout_in(space.scorer)).tolist() == tracked.tolist()


def test_surrogate_is_the_same_at_utm_magnitudes():
    encoding = Encoding(small_problem())
    (xy,) = random_layouts(encoding, 1)
    scorer = encoding.space.scorer
    assert score_of(scorer, xy + [680_000, 5_540_000]) == pytest.approx(score_of(scorer, xy), rel=1e-7)


def test_surrogate_ranks_tight_rows_and_scattered_layouts_alike_under_a_thrust_curve():
    config = load_config("horns_rev")
    encoding = Encoding(Problem(config, load_farm(config)))
    layouts = [encoding.problem.farm.start, *random_layouts(encoding, 4)]
    errors = [
        -score_of(encoding.space.scorer, xy)[COST] / encoding.problem.evaluate(xy).aep_gwh - 1
        for xy in layouts
    ]
    assert np.abs(errors).max() < 1e-3  # a bias that all layouts share does not mislead a search
    assert np.ptp(errors) < 1e-3


def test_a_turbine_behind_dozens_of_overlapping_rotors_is_not_taken_for_unwaked():
    north_wind = {"states": {"direction": [0], "speed": [10], "probability": [[1]]}}
    problem = small_problem(wind=north_wind, layout={"turbines": 45, "min_spacing": 0})
    xy = np.column_stack([np.full(45, 100.0), 2000.0 + np.arange(45)])
    estimated = -score_of(Encoding(problem).space.scorer, xy)[COST]
    assert estimated == pytest.approx(problem.evaluate(xy).aep_gwh, rel=1e-3)
