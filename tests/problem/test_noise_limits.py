import json

import numpy as np
import pytest
from search_cases import L_SHAPE, best_layout, layout_in, score_of, small_problem

from wflo_mpi.api import load_problem
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.farm.sound import A_WEIGHTING_DB
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.problem.search_space import build_scorer
from wflo_mpi.search.algorithms import create_demes

HOUSES = [[2200, 2000], [-400, 500], [3300, 300]]
ROW = np.column_stack([np.full(8, 100.0), np.linspace(100, 2900, 8)])


def noisy(receptors=None, sections=None, **noise):
    settings = {"receptors": receptors or {"points": HOUSES}, "sound_power_dba": 104} | noise
    return small_problem(noise=settings, **({"layout": {"turbines": 8}} | (sections or {})))


@pytest.mark.filterwarnings("ignore:.*the lowest height is")
def test_a_table_gives_names_heights_and_limits(tmp_path):
    path = tmp_path / "houses.csv"
    path.write_text("Name,x,y,height (m),limit dB(A)\nmill,-400,500,7,35\n,3300,300,,\n")
    result = noisy({"file": path, "height": 2}, limit_dba=45).evaluate(ROW)
    columns = result.receptor_columns()
    assert (columns["name"], columns["height"], columns["limit_dba"]) == (
        ["mill", "receptor 2"],
        [7, 2],
        [35, 45],
    )
    assert result.summary()["noise_dba"] == result.noise_dba == max(columns["noise_dba"])
    assert result.margins["noise.limit_dba"] == pytest.approx(35 - columns["noise_dba"][0])
    assert "1 of 2 receptors: mill at (-400, 500)" in result.violations[0]


def test_a_bad_height_is_named(tmp_path):
    (tmp_path / "houses.csv").write_text("x,y,height\n-400,500,4\n3300,300,-2\n")
    with pytest.raises(InputError, match="houses.csv, feature 2: height is -2"):
        noisy({"file": tmp_path / "houses.csv"})


def test_a_house_whose_outline_lacks_a_side_is_not_left_out(tmp_path):
    house = {"type": "LineString", "coordinates": [[-420, 0], [-400, 0], [-400, 10], [-420, 10]]}
    features = [{"type": "Point", "coordinates": [-900, 0]}, house]
    (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match=r"from \(-420, 0\) may be an outline.*where"):
        noisy({"file": tmp_path / "map.geojson"})


def test_buildings_count_at_their_centroids_and_roads_not_at_all(tmp_path):
    shapes = [
        {"type": "LineString", "coordinates": [[-900, 0], [-900, 900]]},
        {"type": "Polygon", "coordinates": [[[-420, 0], [-400, 0], [-400, 10], [-420, 10], [-420, 0]]]},
    ]
    features = [{"type": "Feature", "geometry": shape, "properties": {"height": 25}} for shape in shapes]
    (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with (
        pytest.warns(InputWarning, match="1 lines are no"),
        pytest.warns(InputWarning, match="the buildings"),
    ):
        receptors = noisy({"file": tmp_path / "map.geojson"}).farm.receptors
    assert (receptors.names, receptors.xy.tolist()) == (("receptor 2",), [[-410, 5]])
    assert receptors.height.tolist() == [4]


@pytest.mark.filterwarnings("ignore:.*the lowest height is")
def test_kwong_has_a_receptor_every_50_m_until_others_replace_them():
    xy = load_problem("kwong_wr1").farm.receptors.xy
    assert len(np.unique(xy.round(6), axis=0)) == 160
    assert np.allclose(xy, 50 * np.round(xy / 50))
    noise = {"receptors": {"points": HOUSES}, "spectrum": {"levels": [90] * 8, "weighting": "A"}}
    assert load_problem({"extends": "kwong_wr1", "noise": noise}).farm.receptors.xy.tolist() == HOUSES


@pytest.mark.parametrize("noise", [{"limit_dba": 45}, {"receptors": {"points": HOUSES}}])
def test_kwongs_low_receptors_are_warned_of_once_they_are_houses_or_have_a_limit(noise):
    with pytest.warns(InputWarning, match="the lowest height is 1.5 m"):
        load_problem({"extends": "kwong_wr1", "noise": noise})


def test_kwongs_model_gives_the_papers_efficiency_for_gradys_layout(shared):
    xy = read_layout(shared / "data/mosetti/grady_a.csv")
    assert load_problem("kwong_wr1").evaluate(xy).efficiency == pytest.approx(0.9513, abs=5e-4)


def test_a_missing_sound_power_is_never_guessed():
    with pytest.raises(InputError, match="states no sound power"):
        noisy(sound_power_dba=None)


def test_weighting_and_directivity():
    def level(levels, weighting, **more):
        spectrum = {"levels": levels, "weighting": weighting}
        return noisy(sound_power_dba=None, spectrum=spectrum, **more).evaluate(ROW).noise_dba

    assert level([95] * 8, "none", directivity_db=3) == pytest.approx(level(95 + A_WEIGHTING_DB, "A") + 3)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"objective": ["aep", "noise"]}, "needs noise.receptors"),
        ({"noise": {"receptors": {"boundary_spacing": 0}, "sound_power_dba": 99}}, "boundary_spacing is 0"),
        ({"noise": {"receptors": {"points": HOUSES}, "spectrum": {"levels": [90] * 8}}}, "weighting"),
        ({"noise": {"receptors": {"points": HOUSES}, "humidity_percent": 0.7}}, "humidity_percent"),
    ],
)
def test_bad_settings(sections, message):
    with pytest.raises(InputError, match=message):
        small_problem(**sections)


def test_existing_turbines_are_heard_and_blamed():
    site = {"boundary": {"polygon": L_SHAPE}, "existing": {"points": [[2200, 2200]]}}
    problem = noisy(sections={"site": site}, limit_dba=45)
    together = noisy().evaluate([*ROW, [2200, 2200]]).receptor_dba
    assert problem.evaluate(ROW).receptor_dba == pytest.approx(together)
    assert problem.noise.levels_at(ROW, HOUSES) == pytest.approx(together)
    assert "from the existing turbines alone" in problem.shortfall(ROW)


@pytest.mark.filterwarnings("ignore:.*the lowest height is")
def test_surrogate_follows_moves_and_never_hears_less(tmp_path):
    rng = np.random.default_rng(2)
    houses = np.column_stack(
        [rng.uniform(-9000, 12000, (300, 2)) + [500_000, 5_500_000], rng.choice([1.5, 4, 9], 300)]
    )
    np.savetxt(tmp_path / "houses.csv", houses, delimiter=",", header="x,y,height", comments="")
    corner = np.array([500_000, 5_500_000])
    site = {"boundary": {"polygon": corner + L_SHAPE}, "existing": {"points": [corner + [2000, 2000]]}}
    problem = noisy({"file": tmp_path / "houses.csv"}, {"site": site, "objective": "noise"}, limit_dba=49)
    scorer, verdicts = build_scorer(problem, 8), set()
    score_of(scorer, corner + ROW)
    for _ in range(200):
        lift(scorer, rng.integers(8))
        x, y = corner + rng.permutation(rng.uniform(0, [1200, 3000]))
        probe(scorer, x, y)
        probed = scorer.score.copy()
        place(scorer, x, y)
        exact = problem.evaluate(layout_in(scorer))
        assert probed == pytest.approx(scorer.score, abs=1e-5)
        assert 0.019 < scorer.score[COST] - exact.noise_dba < 0.031
        assert 0 <= scorer.score[VIOLATION] < 1
        assert scorer.score[VIOLATION] > 0 or exact.noise_dba <= 49
        verdicts.add(scorer.score[VIOLATION] > 0)
    assert verdicts == {True, False}


def test_a_limit_that_cannot_bind_is_no_violation():
    problem = noisy({"points": [[40_000, 0]]}, limit_dba=40)
    assert score_of(build_scorer(problem, 8), ROW)[VIOLATION] == 0


@pytest.mark.parametrize("algorithm", ["memetic", "nsga2"])
def test_a_search_ends_just_within_a_binding_limit(algorithm):
    problem = noisy(sections={"demes": [{"algorithm": algorithm}]}, limit_dba=34)
    [deme] = create_demes(problem, [0], 1)
    deme.initialize()
    assert not problem.evaluate(best_layout(deme)).feasible
    deme.advance(30)
    result = problem.evaluate(best_layout(deme))
    assert result.feasible
    assert result.margins["noise.limit_dba"] < 0.3
