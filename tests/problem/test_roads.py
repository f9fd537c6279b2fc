"""Access roads: the tree, what bars it, and the term by which a search feels its price."""

import csv
import itertools

import networkx
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra
from search_cases import CUBIC_TURBINE, SECTORS, SQUARE

import wflo_mpi
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.measures.fitness import COST, POSITION_COST
from wflo_mpi.networks.roads import grow_tree
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.gradient import cost_gradient, start_gradient
from wflo_mpi.problem.scorer import lift, load, place, probe
from wflo_mpi.problem.search_space import build_scorer

SOUTH = {"line": [[-200, -100], [2200, -100]]}
POND = [[600, 400], [1400, 400], [1400, 600], [600, 600]]
RING = {
    "line": [[1200, 1200], [1800, 1200], [1800, 1800], [1200, 1800], [1200, 1200]],
    "closed_lines": "edge",
}


def config_of(roads=(), site=(), **sections):
    return {
        "site": SQUARE | dict(site),
        "wind": {"sectors": SECTORS, "directions": 24},
        "turbine": CUBIC_TURBINE,
        "wake": {"model": "jensen", "k": 0.05},
        "layout": {"turbines": {"min": 1, "max": 12}, "min_spacing": "2D"},
        "cost": {"turbine": 1e6},
        "objective": "cost",
        "roads": {"existing": SOUTH, "price_per_m": 100, "cell": 40} | dict(roads),
    } | sections


def problem_of(*arguments, **sections):
    return wflo_mpi.load_problem(config_of(*arguments, **sections))


def terrain_of(tmp_path, elevation):
    x, y = np.meshgrid(np.arange(-600, 2601, 40.0), np.arange(2600, -601, -40.0))
    header = "ncols 81\nnrows 81\nxllcenter -600\nyllcenter -600\ncellsize 40"
    np.savetxt(tmp_path / "dem.asc", elevation(x, y), header=header, comments="")
    return {"terrain": {"file": str(tmp_path / "dem.asc"), "unit": "m"}}


def roads_of(problem, xy):
    """Checks that they lead from the existing roads to every turbine, and gives them as one shape."""
    evaluation = problem.evaluate(xy)
    columns = evaluation.road_columns()
    lines = shapely.from_wkt(columns["path"])
    assert shapely.length(lines) == pytest.approx(columns["length_m"])
    assert evaluation.road_cost == pytest.approx(sum(columns["cost"]))
    existing, graph = shapely.from_wkb(problem.farm.roads.existing), networkx.Graph()
    for line in lines:
        ends = line.coords[0], line.coords[-1]
        graph.add_edge(*("road" if existing.distance(shapely.Point(end)) < 1e-6 else end for end in ends))
    assert networkx.is_tree(graph) and all(tuple(place) in graph for place in xy) and "road" in graph
    return shapely.multilinestrings(lines)


def test_a_road_runs_straight_and_is_part_of_the_cost():
    problem, xy = problem_of(), [[513.0, 707.0]]
    assert roads_of(problem, xy).length == pytest.approx(807)
    assert problem.evaluate(xy).cost == pytest.approx(1e6 + 80_700)


def test_three_corners_meet_at_steiners_point():
    problem = problem_of({"existing": {"points": [[500, 0]]}})
    found = roads_of(problem, [[1500.0, 0.0], [1000.0, 500 * 3**0.5]]).length
    assert 1000 * 3**0.5 <= found + 1e-6 < 1000 * (1 + 3**0.5 / 2)
    assert found == pytest.approx(1000 * 3**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("exclusion", "length"),
    [
        ({"polygon": POND, "setback": 150}, 500 + 200 + 400 * 2**0.5),
        ({"polygon": POND, "blocks_roads": False}, 1100),
        (
            {"circle": {"center": [1000, 500], "radius": 300}, "setback": 100},
            400 + 300 * np.arccos(0.8) + 600,
        ),
        ({"line": [[600, 500], [1400, 500]], "setback": 50}, 1100),
        ({"line": [[600, 700], [1400, 700]], "blocks_roads": True, "setback": 0}, 500 + 800),
        ({"points": [[1000, 300]], "setback": 600}, 1100),
        (SOUTH | {"setback": 300}, 1100),
    ],
)
def test_areas_bar_a_road_and_setbacks_do_not(exclusion, length):
    problem = problem_of({"cell": 20}, {"exclusions": [exclusion]})
    roads = roads_of(problem, [[1000.0, 1000.0]])
    assert length - 1 < roads.length < 1.02 * length
    assert not roads.intersects(shapely.from_wkb(problem.farm.roads.walls))


def test_a_road_winds_up_a_slope_within_its_grade(tmp_path):
    problem = problem_of({"max_grade": 0.15}, terrain_of(tmp_path, lambda x, y: 500 + 0.3 * y))
    roads = roads_of(problem, [[1000.0, 900.0]])
    for line in roads.geoms:
        steps = np.diff(line.coords, axis=0)
        assert (0.3 * np.abs(steps[:, 1]) <= 0.15 * np.hypot(*steps.T) + 1e-6).all()
    assert 2000 <= roads.length < 2300


def test_no_turbine_stands_where_no_road_leads(tmp_path):
    site = terrain_of(tmp_path, lambda x, y: 100 + 200.0 * (np.hypot(x - 500, y - 1400) < 300))
    problem = problem_of(
        {"max_grade": 0.1}, site | {"exclusions": [RING | {"setback": 5, "blocks_roads": True}]}
    )
    buildable = shapely.from_wkb(problem.farm.site.buildable)
    assert shapely.intersects_xy(buildable, [500, 1500, 1000], [1400, 1500, 1000]).tolist() == [0, 0, 1]
    (violation,) = problem.evaluate([[500, 1400], [1000, 1000], [1500, 1500]], names="ABC").violations
    assert violation.startswith("roads.max_grade") and violation.endswith("turbine A; turbine C")
    edge = shapely.get_coordinates(buildable.segmentize(30))
    nodes, stubs = problem.roads.grid.stubs(edge)
    assert np.isfinite(problem.roads.grid.distance[nodes] + stubs).any(axis=1).all()


def test_a_site_that_the_grade_leaves_too_small_says_so(tmp_path):
    site = terrain_of(tmp_path, lambda x, y: 100 + 200.0 * (y > 200))
    layout, stop = {"turbines": 12, "min_spacing": "4D"}, {"generations": 1}
    with pytest.raises(InfeasibleError, match=r"cannot hold 12 .* of the 4 km².* roads.max_grade of 0.1"):
        wflo_mpi.optimize(config_of({"max_grade": 0.1}, site, layout=layout, stop=stop), out=tmp_path / "run")


def test_a_distant_road_has_its_terrain_and_its_lake(tmp_path):
    (tmp_path / "dem.asc").write_text(
        "ncols 9\nnrows 9\nxllcenter -8000\nyllcenter -8000\ncellsize 2000\n" + ("100 " * 9 + "\n") * 9
    )
    exclusions = [{"polygons": [POND, (np.array(POND) - [0, 4500]).tolist()]}]
    site = {"terrain": {"file": str(tmp_path / "dem.asc"), "unit": "m"}, "exclusions": exclusions}
    problem = problem_of({"existing": {"points": [[1000, -5000]]}, "max_grade": 0.1, "cell": 100}, site)
    assert not roads_of(problem, [[1000.0, 0.0]]).intersects(shapely.Point(1000, -4000).buffer(90))
    assert "reaches turbine 1" in problem.evaluate([[1000.0, 5e6]]).violations[-1]


def steiner_lengths(problem, xy):
    """On the grid: ours, NetworkX's, and the least there is (Dreyfus and Wagner)."""
    grid = problem.roads.grid
    nodes = [int(np.hypot(*(grid.xy - place).T).argmin()) for place in xy]
    ours = 0.0
    for turbine, way in grow_tree(grid, grid.xy[nodes]):
        inner = [node if node <= grid.root else nodes[node - grid.root - 1] for node in way]
        steps = [(a, b) for a, b in itertools.pairwise(inner) if a != b]
        assert inner[0] == nodes[turbine]
        ours += sum(
            grid.graph[b, a] if b == grid.root else np.hypot(*(grid.xy[a] - grid.xy[b])) for a, b in steps
        )
    graph = networkx.from_scipy_sparse_array(grid.graph)
    graph = graph.subgraph(networkx.node_connected_component(graph, grid.root)).copy()
    theirs = networkx.approximation.steiner_tree(graph, [grid.root, *nodes]).size("weight")
    apart, best = dijkstra(grid.graph, directed=False), {}
    for chosen in range(1, 2 ** len(nodes)):
        splits = [best[part] + best[chosen ^ part] for part in range(1, chosen) if part & chosen == part]
        best[chosen] = (
            (np.min(splits, axis=0) + apart).min(axis=1) if splits else apart[nodes[chosen.bit_length() - 1]]
        )
    return ours, theirs, best[chosen][grid.root], roads_of(problem, grid.xy[nodes].tolist()).length


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_beside_networkx_and_the_optimum(seed):
    problem = problem_of({"cell": 100}, {"exclusions": [{"polygon": POND}]})
    ours, theirs, least, built = steiner_lengths(
        problem, np.random.default_rng(seed).uniform([0, 700], 2000, (6, 2))
    )
    assert built <= ours + 1e-3 < min(theirs + 1, 1.08 * least) and built < 1.04 * least


def test_eight_turbines_on_the_ridge(shared):
    projects, west = shared / "data" / "projects", [[262900, 6504740], [262900, 6506590]]
    changes = {
        "site.terrain": {"file": str(projects / "ridge_terrain.asc")},
        "roads": {"existing": {"line": west}, "price_per_m": 100, "max_grade": 0.15, "cell": 100},
    }
    problem = wflo_mpi.load_problem(projects / "ridge.yaml", overrides=changes)
    grid = problem.roads.grid
    xy = np.random.default_rng(0).permutation(
        grid.xy[np.isfinite(grid.distance[:-1]) & (grid.xy[:, 0] > 263000)]
    )[:8]
    _, theirs, least, built = steiner_lengths(problem, xy)
    assert built < min(theirs, 1.04 * least)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"roads": {"max_grade": 0.1}}, InputError, "site.terrain"),
        ({"roads": {"max_grade": 15}}, InputError, "roads.max_grade"),
        ({"roads": {"cell": 1}}, InputError, "at least 5 m"),
        ({"roads": {"existing": {"points": [[0, -30_000]]}}}, InputError, "30 km from the site"),
        ({"cost": {}}, InputError, "cost.turbine"),
        (
            {"site": {"exclusions": [SOUTH | {"setback": 50, "blocks_roads": True}]}},
            InfeasibleError,
            "blocks_roads",
        ),
    ],
)
def test_bad_input_is_refused(changes, error, words):
    with pytest.raises(error, match=words):
        problem_of(**changes)


def loaded(scorer, xy):
    copy_layout(layout_of(xy), scorer.layout)
    load(scorer)
    return scorer.score[COST]


def test_the_term_follows_moves_and_sees_detours():
    wall = {"line": [[-300, 700], [1700, 700]], "setback": 10, "blocks_roads": True}
    problem, rng = problem_of(site={"exclusions": [wall]}), np.random.default_rng(1)
    scorer, fresh = build_scorer(problem, 12), build_scorer(problem, 12)
    loaded(scorer, rng.uniform(0, 2000, (12, 2)))
    layout, ratios = scorer.layout, []
    for step in range(200):
        lift(scorer, int(rng.integers(12)))
        assert scorer.score[COST] == pytest.approx(loaded(fresh, np.c_[layout.x, layout.y][:11]), rel=1e-12)
        probe(scorer, *(point := rng.uniform(0, 2000, 2)))
        probed = scorer.score[COST]
        place(scorer, *point)
        xy = np.c_[layout.x, layout.y][:12]
        assert [probed, scorer.score[COST]] == pytest.approx([loaded(fresh, xy)] * 2, rel=1e-12)
        if step % 20 == 0:
            ratios.append(scorer.quantities[POSITION_COST] / problem.evaluate(xy).road_cost)
    assert 0.92 < min(ratios) < max(ratios) < 1.2
    gradient = cost_gradient(scorer, 80.0)
    loaded(scorer, xy)
    start_gradient(gradient, 0.0)
    nudges = 0.01 * np.eye(24).reshape(-1, 12, 2)
    expected = [(loaded(fresh, xy + nudge) - loaded(fresh, xy - nudge)) / 0.02 for nudge in nudges]
    assert gradient.values[:, :12].T.ravel() == pytest.approx(expected, abs=0.01)


def test_a_search_draws_turbines_to_the_road(tmp_path):
    config = config_of(layout={"turbines": 4, "min_spacing": "4D"}, stop={"generations": 4})
    result = wflo_mpi.optimize(config, out=tmp_path)
    assert result.summary["road_cost"] == pytest.approx(4 * 100 * 100, rel=0.01)
    with open(tmp_path / "roads.csv", encoding="utf-8-sig") as file:
        assert sum(float(row["cost"]) for row in csv.DictReader(file)) == pytest.approx(
            result.summary["road_cost"]
        )
    assert wflo_mpi.load_result(tmp_path).evaluation.road_cost == result.summary["road_cost"]
