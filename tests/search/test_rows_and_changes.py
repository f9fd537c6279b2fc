"""Rows, pins, bounds, names, one type and rounding: every algorithm keeps them, or refuses the key."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from search_cases import L_SHAPE, POND, SQUARE, mixed_config, small_problem

import wflo_mpi
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.islands.run import search
from wflo_mpi.report.rows_and_changes import change_blocks, row_blocks
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.counts import neighbouring_counts
from wflo_mpi.search.encoding import Encoding

ALGORITHMS = ["memetic", "ga", "cellular", "nsga2", "annealing", "hybrid"]
SITE = shapely.Polygon(L_SHAPE).difference(shapely.Polygon(POND).buffer(49.9))
# The first two are on the edge, and exactly the least spacing apart. The fourth is in the pond.
START = np.array(
    [[0, 1500.25], [0, 1820.25], [2000.4, 600], [600, 500], [600, 2400], [2700, 300], [1300, 500]]
)
NAMES = [f"WEA-{number:02}" for number in range(1, 8)]
BOUNDS = np.array([0, 0, 40, 600, 900, np.inf, 700])


def run(algorithm="memetic", seed=1, **sections):
    stop = {"work": 900} if algorithm == "memetic" else {"generations": 12}
    settings = {"demes": [{"algorithm": algorithm}], "islands": {"demes": 2}, "stop": stop, "seed": seed}
    return search(small_problem(**settings | sections))


def start_file(tmp_path, bounds=BOUNDS, xy=START):
    rows = [f"{n},{x},{y},{b if b < np.inf else ''}" for n, (x, y), b in zip(NAMES, xy, bounds, strict=False)]
    (tmp_path / "start.csv").write_text("\n".join(["name,x,y,max_move", *rows]))
    return {"file": str(tmp_path / "start.csv")}


def assert_placed(xy):
    assert shapely.intersects_xy(SITE, xy).all()
    apart = np.linalg.norm(xy[:, None] - xy, axis=2)[np.triu_indices(len(xy), 1)]
    assert apart.min() >= 320 - 1e-6


def assert_lanes(xy, bearing, width, straight=0.002):
    """Each turbine's line, drawn across the site, is another's or a lane away from it."""
    along = 1e5 * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    distance = shapely.distance(
        shapely.linestrings(np.stack([xy - along, xy + along], 1))[:, None], shapely.points(xy)
    )
    assert ((distance <= straight) | (distance >= width - 1e-6)).all()


@pytest.mark.parametrize("step", [None, 10])
@pytest.mark.parametrize("algorithm", ALGORITHMS[:-1])
def test_pins_bounds_and_names_hold(tmp_path, algorithm, step):
    layout = {"turbines": {"min": 7, "max": 10}, "min_spacing": "4D", "start": start_file(tmp_path)}
    result = run(algorithm, layout=layout | {"round_to": step})
    xy, columns = result.xy, result.evaluation.layout_columns()
    moved = np.hypot(*(xy[:7] - START).T)
    assert result.summary["feasible"] and (moved <= BOUNDS).all()
    assert_placed(xy)
    assert columns["name"] == [f"WEA-{number:02}" for number in range(1, len(xy) + 1)]
    assert columns["moved_m"] == pytest.approx([*moved, *[None] * (len(xy) - 7)])
    assert not step or (xy[2:] % step == 0).all()


def test_neighbouring_counts_and_fronts_keep_them_too(tmp_path):
    layout = {
        "turbines": {"min": 2, "max": 9},
        "min_spacing": "4D",
        "start": start_file(tmp_path),
        "round_to": 5,
    }
    result = run(layout=layout)
    counts = neighbouring_counts(Encoding(result.problem), result.evaluation, 900)
    assert [one.turbines for one in counts] == [6, 7, 8, 9]
    front = run("nsga2", layout=layout, objective=["aep", "turbines"]).front
    for columns in (one.layout_columns() for one in (*counts, *front.evaluations)):
        at = dict(zip(columns["name"], np.column_stack([columns["x"], columns["y"]]), strict=True))
        for turbine in np.flatnonzero(np.isfinite(BOUNDS)):
            assert math.dist(at[NAMES[turbine]], START[turbine]) <= BOUNDS[turbine]
        assert all((xy % 5 == 0).all() for name, xy in at.items() if name not in NAMES[:2])


def test_with_the_others_pinned_one_turbine_moves(tmp_path):
    start = start_file(tmp_path, np.where(np.arange(7) == 3, 1000, np.inf))
    result = run(layout={"turbines": 7, "min_spacing": "4D", "start": start, "max_move": 0})
    assert np.flatnonzero((result.xy != START).any(axis=1)).tolist() == [3]
    assert result.summary["feasible"] and result.summary["moved_turbines"] == 1
    assert result._names == NAMES and result.lineage


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (0, "pinned turbines break site.exclusions.0: turbine WEA-04"),
        (100, "WEA-04 may move 100 m.* 188.7 m away"),
    ],
)
def test_a_turbine_that_cannot_keep_the_rules_is_named_before_the_search(tmp_path, bound, words):
    start = start_file(tmp_path, np.where(np.arange(7) == 3, bound, BOUNDS))
    with pytest.raises(InfeasibleError, match=words):
        Encoding(small_problem(layout={"turbines": 7, "min_spacing": "4D", "start": start}))


def test_evaluate_tells_turbines_by_name_or_by_place(tmp_path):
    problem = small_problem(layout={"turbines": 7, "start": start_file(tmp_path)})
    xy = START + np.array([[0, 0], [3, 4], [30, 0], [0, 550], [0, 0], [0, 0], [0, 0]])
    found = problem.evaluate(xy[::-1])
    assert found.turbine_names == NAMES[::-1] and found.columns["moved_m"][::-1] == pytest.approx(
        [0, 5, 30, 550, 0, 0, 0]
    )
    assert found.violations == ["layout.max_move: turbine WEA-02 has moved 5 m, and is pinned"]
    assert "WEA-01 is missing" in problem.evaluate(xy, names=["other", *NAMES[1:]]).violations[0]


@pytest.mark.parametrize(
    ("algorithm", "genome"), [*((one, "continuous") for one in ALGORITHMS), ("memetic", "lattice")]
)
def test_a_rounded_layout_keeps_every_limit(algorithm, genome):
    noise = {"receptors": {"points": [[1700, 1700], [-300, 600]]}, "limit_dba": 39, "sound_power_dba": 104}
    layout = {"turbines": 10, "min_spacing": "4D", "round_to": 25, "genome": genome}
    result = run(algorithm, layout=layout, noise=noise)
    assert result.summary["feasible"] and (result.xy % 25 == 0).all()
    assert_placed(result.xy)


def test_rounding_steps_aside_from_a_limit_that_it_would_break():
    near, house = np.array([[2010.0, 600]]), {"receptors": {"points": [[1400, 600]]}, "sound_power_dba": 104}
    limit = (
        small_problem(layout={"turbines": 1}, noise=house | {"limit_dba": 99}).evaluate(near).noise_dba + 0.05
    )
    encoding = Encoding(
        small_problem(layout={"turbines": 1, "round_to": 25}, noise=house | {"limit_dba": limit})
    )
    assert not encoding.problem.evaluate([[2000, 600]]).feasible
    assert encoding.finished(encoding.laid_out(near))[0][0, 0] == 2025


def test_an_unrounded_start_is_never_the_result():
    best = run(layout={"turbines": 4})
    result = run("ga", layout={"turbines": 4, "round_to": 50, "start": {"points": best.xy.tolist()}})
    assert result.summary["feasible"] and (result.xy % 50 == 0).all()


@pytest.mark.parametrize(
    ("algorithm", "genome"),
    [*((one, "continuous") for one in ALGORITHMS[:4]), ("ga", "grid"), ("memetic", "lattice")],
)
def test_one_type_is_bought_for_the_whole_farm(algorithm, genome):
    """A mix would fill the 11 MW. Four large turbines need 12."""
    layout = {"turbines": 4, "min_spacing": "4D", "one_type": True, "genome": genome}
    layout |= {"grid": {"cell": 500}} if genome == "grid" else {}
    for capacity, wanted in ((11, "small"), (12, "large")):
        sections = mixed_config(layout=layout, constraints={"max_capacity_mw": capacity}, turbine=None)
        assert run(algorithm, **sections).types == [wanted] * 4


def test_evaluate_judges_one_type():
    problem = wflo_mpi.load_problem(mixed_config(layout={"turbines": 2, "one_type": True}))
    [violation] = problem.evaluate([[0, 0], [900, 0]], ["small", "large"]).violations
    assert violation == "layout.one_type: the layout mixes small and large"


@pytest.mark.parametrize(("bearing", "step"), [(None, None), (135, None), (None, 5)])
@pytest.mark.parametrize(
    ("algorithm", "genome"), [*((one, "continuous") for one in ALGORITHMS[:4]), ("memetic", "lattice")]
)
def test_rows_keep_their_lanes(algorithm, genome, bearing, step):
    rows = {"spacing": 600, "bearing": bearing}
    result = run(
        algorithm,
        layout={"turbines": 14, "min_spacing": "4D", "rows": rows, "round_to": step, "genome": genome},
    )
    summary = result.summary
    assert (
        summary["feasible"] and summary["lane_width_m"] >= 600 and bearing in (None, summary["row_bearing"])
    )
    assert_placed(result.xy)
    assert_lanes(result.xy, summary["row_bearing"], 600, 1.5 * step if step else 0.002)
    if genome == "lattice" and not step:
        assert_lanes(result.xy, summary["cross_bearing"], summary["cross_lane_width_m"] - 1e-3)


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("algorithm", ALGORITHMS[:4])
def test_a_permitted_layout_changes_within_its_rows(tmp_path, algorithm, step):
    """In whole metres, its rows are not quite straight, and its lanes have no room to spare."""
    across, along = np.repeat([0, 600, 1200], [3, 2, 2]), np.array([0, 500, 1000, 100, 900, 0, 700])
    points = (along + 1j * across) * np.exp(1j * np.radians(17))
    start = (np.column_stack([points.imag, points.real]) + np.array([200, 700])).round()
    bounds = np.array([0, 0, 300, 0, 400, np.inf, 150])
    layout = {
        "turbines": {"min": 7, "max": 9},
        "min_spacing": "4D",
        "rows": {"spacing": 599},
        "round_to": step,
    }
    result = run(algorithm, site=SQUARE, layout=layout | {"start": start_file(tmp_path, bounds, start)})
    moved, bearing = np.hypot(*(result.xy[:7] - start).T), result.summary["row_bearing"]
    assert result.summary["feasible"] and len(result.xy) > 7 and bearing == pytest.approx(17, abs=0.1)
    assert (moved <= bounds).all() and moved[[2, 4, 6]].max() > 10
    assert not step or (result.xy % step == 0).all()
    assert_lanes(result.xy, bearing, 599, 2)


@pytest.mark.parametrize(
    ("xy", "words"),
    [
        ([[100, 500], [1500, 530], [2000, 500]], "those break layout.rows: .* WEA-02 is 30 m out of line"),
        ([[100, 1000], [600, 500], [2000, 500]], "WEA-02 may move 200 m, and the nearest place in its row"),
    ],
)
def test_a_turbine_that_cannot_keep_its_row_is_named(tmp_path, xy, words):
    layout = {"turbines": 3, "rows": {"spacing": 500, "bearing": 90}}
    with pytest.raises(InfeasibleError, match=words):
        Encoding(small_problem(layout=layout | {"start": start_file(tmp_path, [0, 200, 0], xy)}))


def test_the_lanes_of_an_offshore_plant_are_clear(shared):
    overrides = {"stop": {"work": 300}, "islands.demes": 1, "cables.effort": 0.02}
    result = search(wflo_mpi.load_problem(shared / "data/projects/offshore_rows.yaml", overrides=overrides))
    assert result.summary["feasible"] and result.summary["turbines"] == 67
    assert_lanes(result.xy, result.summary["row_bearing"], 1400)


def test_when_a_landowner_drops_out_only_that_turbine_moves_or_the_run_says_why(shared, tmp_path, caplog):
    header, *rows = (shared / "data/projects/poland_permit.csv").read_text().splitlines()
    rows = [row + ("," if "WEA-03" in row else ",0") for row in rows]
    (tmp_path / "permit.csv").write_text("\n".join([f"{header},max_move", *rows]))
    config = shared / "data/projects/onshore_drop_out.yaml"
    with pytest.raises(InfeasibleError, match=r"landowner.*WEA-03"):
        Encoding(wflo_mpi.load_problem(config, overrides={"layout.max_move": 0}))

    brief = {"stop": {"work": 300}, "islands.demes": 1, "cables.effort": 0.02}
    brief["layout.start.file"] = str(tmp_path / "permit.csv")
    eased = {"noise.limit_dba": 40.5, "layout.turbines": 11, "stop": {"work": 1500}}
    result = search(wflo_mpi.load_problem(config, overrides=brief | eased))
    moved = dict(zip(result.evaluation.turbine_names, result.evaluation.columns["moved_m"], strict=True))
    assert result.summary["feasible"] and moved.pop("WEA-03") > 80 and list(moved.values()) == [0] * 10

    # The permit used up the limit of 40 dB(A), and each place beside the parcel is nearer to some house.
    with caplog.at_level("INFO", "wflo_mpi"):
        summary = wflo_mpi.optimize(config, out=tmp_path / "run", overrides=brief).summary
    assert summary["moved_turbines"] == 0 and summary["removed_turbines"] == ["WEA-03"]
    assert "with 11 turbines: noise.limit_dba" in caplog.text and "move: WEA-03" in caplog.text
    assert "Removed: WEA-03." in caplog.text


@pytest.mark.parametrize("is_bounded", [False, True])
def test_a_checkpoint_and_a_resume_change_nothing(tmp_path, is_bounded):
    layout = {"turbines": 9, "min_spacing": "4D", "rows": {"spacing": 500}, "round_to": 5}
    start = start_file(tmp_path, [0, 400], [[1200, 100], [2000, 100]])
    layout |= {"start": start, "turbines": {"min": 2, "max": 9}} if is_bounded else {}
    [whole], [first], [second] = (create_demes(small_problem(layout=layout), [0], 1) for _ in range(3))
    for deme in (whole, first):
        deme.initialize()
        deme.advance(3)
    whole.encoding.typed_layout(whole.population.rows[1, whole.population.head :])  # rounds with the scorer
    second.restore(first.state())
    for deme in (whole, second):
        deme.advance(3)
    np.testing.assert_equal(second.state(), whole.state())


@pytest.mark.parametrize("cell", ["-5", "far", "2D", '"1,500"'])
def test_a_bound_that_is_no_distance_is_refused(tmp_path, cell):
    (tmp_path / "start.csv").write_text(f"name,x,y,max_move\nA,0,0,10\nB,0,900,{cell}\n")
    with pytest.raises(InputError, match="start.csv.*" + cell.strip('"')):
        small_problem(layout={"turbines": 2, "start": {"file": str(tmp_path / "start.csv")}})


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ('x,y,max_move\n900.5,0,"1,500"', 1500),
        ("x;y;max_move\n900,5;0;1.500", 1500),
        ("x;y;max_move\n900,5;0;1,500", 1.5),
        ("x;y;max_move\n900;0;12,5", 12.5),
        ("x,y,max_move\n900,0,1.500", 1.5),
    ],
)
def test_a_bound_is_read_by_the_decimal_mark_of_its_table(tmp_path, text, metres):
    (tmp_path / "start.csv").write_text(text)
    problem = small_problem(layout={"turbines": 1, "start": {"file": str(tmp_path / "start.csv")}})
    assert problem.farm.start_bounds.tolist() == [metres]


def test_a_study_keeps_the_names(tmp_path):
    layout = {"turbines": 2, "start": start_file(tmp_path, [0, 0])}
    base = small_problem(layout=layout, stop={"work": 20}).config.model_dump(mode="json", exclude_unset=True)
    wflo_mpi.run_study({"base": base, "seeds": 1}, out=tmp_path / "study", workers=1)
    lines = (tmp_path / "study/layouts/variant1.csv").read_text().splitlines()
    assert lines == ["x,y,name", "0.0,1500.25,WEA-01", "0.0,1820.25,WEA-02"]


def test_the_report_gives_the_lanes_and_the_changes(tmp_path):
    start = start_file(tmp_path, [0, np.inf], [[1200, 100], [2000, 100]])
    rows = {"spacing": 1000, "bearing": 90}
    problem = small_problem(layout={"turbines": "free", "rows": rows, "start": start})
    result = SimpleNamespace(evaluation=problem.evaluate([[1200, 100], [2030, 100], [500, 1300]]))
    text, table = row_blocks(result)
    assert "2 rows, along 90.00°. The narrowest lane is 1,200.0 m" in text.text
    assert table.rows == [("1", "1", "1200.0"), ("2", "2", "–")]
    assert change_blocks(result)[0].text.endswith("1 turbine moved, by up to 30.0 m. Added: WEA-03.")


def test_rows_and_rounding_keep_to_zones():
    zones = [
        {"name": name, "turbines": count, "polygon": [[x, 0], [x + 1001, 0], [x + 1001, 2000], [x, 2000]]}
        for name, count, x in (("west", 3, 0), ("east", 6, 1001))
    ]
    result = run(site=SQUARE | {"zones": zones}, layout={"rows": {"spacing": 500}, "round_to": 10})
    assert result.summary["feasible"] and np.count_nonzero(result.xy[:, 0] < 1001) == 3
    assert_lanes(result.xy, result.summary["row_bearing"], 500, 15)


@pytest.mark.parametrize("seed", range(20))
def test_evaluate_finds_the_rows_of_a_layout_in_whole_metres(seed):
    rng = np.random.default_rng(seed)
    bearing, count = rng.uniform(0, 180), rng.integers(2, 30)
    across, along = 501.5 * rng.integers(0, 8, count), rng.uniform(0, 9000, count)
    points = (along + 1j * across) * np.exp(1j * np.radians(bearing))
    xy = np.column_stack([points.imag, points.real]).round()
    problem = small_problem(layout={"turbines": "free", "rows": {"spacing": 500}})
    found = problem.evaluate(xy)
    assert found.margins["layout.rows"] >= -1e-6
    assert_lanes(xy, found.row_bearing, 500, 2.001)


def test_evaluate_names_what_breaks_the_rows():
    problem = small_problem(layout={"turbines": 5, "rows": {"spacing": 500, "bearing": 90}})
    found = problem.evaluate([[1200, 100], [1800, 100], [2400, 130], [1500, 600], [2500, 600.5]])
    assert found.violations == [
        "layout.rows: along 90.00°, turbine 3 is 30 m out of line; "
        "the lane between turbines 4 and 3 is 30 m short of 500 m"
    ]
    assert found.lane_width_m == pytest.approx(470)


@pytest.mark.parametrize(
    ("algorithm", "layout", "words"),
    [
        ("hybrid", {"rows": {"spacing": 500}}, "cannot honour layout.rows"),
        ("annealing", {"rows": {"spacing": 500}}, "cannot honour layout.rows"),
        ("hybrid", {"max_move": 700}, "cannot honour layout.max_move"),
        ("hybrid", {"one_type": True}, "cannot honour layout.one_type"),
        ("annealing", {"one_type": True}, "cannot honour layout.one_type"),
        (
            "exact",
            {"one_type": True, "genome": "grid", "grid": {"cell": 1000}},
            "cannot honour layout.one_type",
        ),
        ("exact", {"round_to": 1, "genome": "grid", "grid": {"cell": 1000}}, "for round_to, use genome"),
        ("exact", {"max_move": 0, "genome": "grid", "grid": {"cell": 1000}}, "cannot keep with the grid"),
        ("memetic", {"max_move": 0, "genome": "lattice"}, "cannot keep with the lattice"),
        ("memetic", {"max_move": 1, "round_to": 5}, "beyond the max_move of turbine 1"),
        ("memetic", {"max_move": 0, "start": None}, "bounds the turbines of layout.start"),
    ],
)
def test_what_cannot_be_honoured_is_refused(algorithm, layout, words):
    start = {"points": [[0, 0], [0, 900], [900, 900]], "type": "small"}
    with pytest.raises(InputError, match=words):
        run(algorithm, **mixed_config(layout={"turbines": 3, "start": start} | layout, turbine=None))
