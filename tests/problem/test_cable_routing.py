import itertools
import math

import numpy as np
import pytest
import shapely
from cable_cases import SQUARE, TYPES, cable_problem, checked_price
from search_cases import small_problem

from wflo_mpi import InfeasibleError, InputError, InputWarning, load_problem
from wflo_mpi.farm.cables import Network
from wflo_mpi.networks.checking import first_fault

WALL = {"polygon": [[2800, 500], [3200, 500], [3200, 5500], [2800, 5500]], "blocks_cables": True}
MOAT = {"line": [[1000, 1000], [2000, 1000], [2000, 2000], [1000, 2000], [1000, 1000]], "setback": 30}


def scattered(rng, count, walls=()):
    """At least 100 m apart, and off the walls."""
    xy = (np.array(np.divmod(rng.permutation(900), 30)).T + rng.uniform(0.25, 0.75, (900, 2))) * 200
    for shape, gap in walls:
        xy = xy[shapely.distance(shape, shapely.points(xy)) > gap]
    return xy[:count]


@pytest.mark.parametrize("seed", range(101, 125))
def test_random_layouts_keep_every_rule_with_the_fewest_feeders(seed):
    rng = np.random.default_rng(seed)
    count, stations, capacity = rng.integers(1, 60), rng.integers(1, 4), int(rng.integers(1, 9))
    types = [{"turbines": capacity, "price_per_m": 300}]
    rules = {"types": types, "max_feeders": math.ceil(count / stations / capacity)}
    problem = cable_problem(rng.uniform(-1000, 7000, (stations, 2)).tolist(), int(count), cables=rules)
    checked_price(problem.draft.evaluate(scattered(rng, count)), **rules)


@pytest.mark.parametrize("seed", range(101, 125))
def test_rows_and_grids_in_line_with_the_substation_keep_every_rule(seed):
    rng = np.random.default_rng(seed)
    rows, columns, turn = rng.choice([1, 1, 2, 5]), rng.integers(4, 14), np.exp(1j * rng.choice([0, 0.7]))
    nodes = (
        np.add.outer(400j * np.arange(rows), np.cumsum(rng.choice([300, 500], columns + 1))).ravel() * turn
    )
    points = np.column_stack([nodes.real, nodes.imag]).round(rng.choice([0, 9]))
    station = rng.choice([0, rng.integers(len(points))])
    xy = np.delete(points, station, axis=0)
    rules = {"max_feeders": math.ceil(len(xy) / 4)}
    checked_price(
        cable_problem([points[station].tolist()], len(xy), cables=rules).draft.evaluate(xy), **rules
    )


def test_a_grid_too_tight_for_straight_feeders_gets_detours():
    xy = np.array(list(itertools.product(np.arange(1, 19) * 300.0, [0.0, 400, 800, 1200])))
    types = [{"turbines": 1, "price_per_m": 300}]
    checked_price(cable_problem([[0, 400]], 72, cables={"types": types}).draft.evaluate(xy), types=types)


def test_a_turbine_may_stand_on_the_substation():
    xy = np.array(list(itertools.product([0.0, 500, 1000], repeat=2)))
    checked_price(cable_problem([[500, 500]], 9).evaluate(xy))


@pytest.mark.parametrize("seed", range(101, 113))
def test_cables_go_round_exclusions_that_block_them(seed):
    rng = np.random.default_rng(seed)
    centre = rng.uniform(4000, 5000, 2).tolist()
    pond = {"circle": {"center": centre, "radius": 400}, "setback": 50, "blocks_cables": True}
    pipe = {"line": [[500, 4000], [1500, 4500], [2200, 4000]], "setback": 25, "blocks_cables": True}
    walls = [
        (shapely.Polygon(WALL["polygon"]), 0),
        (shapely.Point(centre), 450),
        (shapely.LineString(pipe["line"]), 25),
    ]
    rules = {"max_feeders": [None, 8][seed % 2]}
    problem = cable_problem([[1000, rng.uniform(0, 3500)]], 30, [WALL, pond, pipe], cables=rules)
    checked_price(problem.draft.evaluate(scattered(rng, 30, walls)), walls=walls, **rules)


def test_a_detour_is_short_and_starts_from_the_very_edge():
    xy = np.array([[3200.0, 1000]])
    length = cable_problem([[2000, 1000]], 1, [WALL]).evaluate(xy).values["cable_length_m"]
    assert 0 < length - (500 + 400 + math.hypot(800, 500)) < 100
    unmarked = cable_problem([[2000, 1000]], 1, [WALL | {"blocks_cables": False}])
    assert unmarked.evaluate(xy).values["cable_length_m"] == 1200


def test_cables_keep_clear_of_existing_turbines():
    site = {"boundary": {"polygon": SQUARE}, "existing": {"points": [[1000, 0]]}}
    path = cable_problem([[0, 0]], 1, site=site).evaluate([[2000, 0]]).network.paths[0]
    assert shapely.LineString(path).distance(shapely.Point(1000, 0)) >= 10


@pytest.mark.parametrize("seed", range(101, 105))
def test_six_turbines_get_the_cheapest_of_all_networks(seed):
    xy = scattered(np.random.default_rng(seed), 6)
    nodes, least = np.vstack([xy, [3000, 3000]]), math.inf
    parents = np.array(list(itertools.product(range(7), repeat=6)))
    parents = np.column_stack([parents, np.full(len(parents), 6)])
    at, loads = np.tile(np.arange(6), (len(parents), 1)), np.zeros((len(parents), 6), int)
    for _ in range(6):
        loads += (at[:, :, None] == np.arange(6)).sum(axis=1)
        at = np.take_along_axis(parents, at, axis=1)
    lawful = (at == 6).all(axis=1) & (loads <= 4).all(axis=1)
    prices = (np.where(loads > 2, 330, 200) * np.linalg.norm(nodes[parents[:, :6]] - xy, axis=2)).sum(axis=1)
    for network in np.flatnonzero(lawful)[np.argsort(prices[lawful])]:
        if shapely.MultiLineString(list(np.stack([xy, nodes[parents[network, :6]]], axis=1))).is_simple:
            least = prices[network]
            break
    assert checked_price(cable_problem([[3000, 3000]], 6).evaluate(xy)) == pytest.approx(least, rel=1e-12)


def test_the_network_depends_on_the_positions_alone():
    rng = np.random.default_rng(101)
    xy, order = scattered(rng, 25), rng.permutation(25)
    one, other = (cable_problem([[100, 100]], 25).evaluate(each).network for each in (xy, xy[order]))
    assert all(
        np.array_equal(one.paths[turbine], path) for turbine, path in zip(order, other.paths, strict=True)
    )


def test_a_free_substation_beats_fixed_ones_and_keeps_its_distance():
    xy = scattered(np.random.default_rng(101), 20)
    placed = cable_problem("free", 20).evaluate(xy)
    fixed = [
        checked_price(cable_problem([[x, y]], 20).draft.evaluate(xy))
        for x in (2000, 3000, 4000)
        for y in (2000, 3000, 4000)
    ]
    assert checked_price(placed) < min(fixed)
    assert np.hypot(*(xy - placed.network.substations).T).min() >= 80


def test_a_zone_is_served_by_its_own_substation_however_far():
    west = {
        "name": "west",
        "polygon": [[0, 0], [3000, 0], [3000, 6000], [0, 6000]],
        "turbines": 2,
        "substation": [0, 0],
    }
    east = {"name": "east", "polygon": [[3000, 0], [6000, 0], [6000, 6000], [3000, 6000]], "turbines": 2}
    problem = cable_problem([[3100, 5000]], 4, site={"boundary": {"polygon": SQUARE}, "zones": [west, east]})
    evaluation = problem.evaluate([[2900, 5000], [2900, 5500], [3100, 100], [3500, 100]])
    checked_price(evaluation)
    assert evaluation.network.parent.tolist() == [-1, 0, -2, 2]
    assert evaluation.zones["west"]["cable_cost"] == pytest.approx(200 * (math.hypot(2900, 5000) + 500))


def test_too_few_feeders_are_named_on_loading_or_for_a_larger_layout():
    with pytest.raises(InfeasibleError, match=r"cables\.max_feeders: 2 feeders .* serve 8 .* has 9.*needs 3"):
        cable_problem([[0, 0]], 9, cables={"max_feeders": 2})
    evaluation = cable_problem([[0, 0]], 8, cables={"max_feeders": 2}).evaluate(
        scattered(np.random.default_rng(101), 9)
    )
    assert evaluation.network is None
    assert "the layout has 9" in evaluation.violations[-1]


def test_walled_in_land_is_kept_from_the_search_and_a_turbine_there_is_named():
    with pytest.warns(InputWarning) as caught:
        problem = cable_problem([[0, 0]], 2, [MOAT | {"blocks_cables": True}])
    assert any("0.883 km² of the buildable area is walled in" in str(one.message) for one in caught)
    assert not shapely.from_wkb(problem.farm.site.buildable).intersects(shapely.Point(1500, 1500))
    assert (
        "turbine 2 at (1500, 1500) is walled in" in problem.evaluate([[500, 500], [1500, 1500]]).violations[0]
    )
    assert "turbine 1 is walled in, since" in problem.evaluate([[1010, 1500], [500, 500]]).violations[-1]


def test_a_substation_that_no_cable_can_reach_is_named_on_loading():
    with pytest.raises(InfeasibleError, match=r"the substation at \(3000, 3000\) is inside"):
        cable_problem([[3000, 3000]], 2, [WALL])
    fence = {
        "line": [[-900, -900], [-500, -900], [-700, -500], [-900, -900]],
        "setback": 5,
        "blocks_cables": True,
    }
    with pytest.raises(InfeasibleError, match="whole buildable area is walled in"):
        cable_problem([[-700, -800]], 2, [fence])


@pytest.mark.parametrize(
    ("paths", "parents", "fault"),
    [
        ([[[0, 9], [0, 0]], [[-5, 5], [5, 5], [0, 0]]], [-1, -1], "turbines 1 and 2 cross"),
        ([[[0, 9], [0, 0]], [[0, 5], [0, 0]]], [-1, -1], "turbines 1 and 2 cross"),
        ([[[4000, 4000], [0, 0]]], [-1], "turbine 1 crosses site.exclusions.0"),
        ([[[0, 9], [0, 0]], [[9, 0], [0, 0]], [[9, 9], [0, 0]]], [-1, -1, -1], "S1 has 3 feeders"),
    ],
)
def test_the_exact_check_names_a_broken_rule(paths, parents, fault):
    farm, ones = cable_problem([[0, 0]], 2, [WALL], cables={"max_feeders": 2}).farm, np.ones(len(paths), int)
    network = Network(
        np.zeros((1, 2)), ("S1",), farm.cables.types, np.array(parents), ones, ones, ones, ones, tuple(paths)
    )
    assert fault in first_fault(network, farm.cables, farm.site.exclusions, range(1, 4))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"cables": {"types": TYPES}}, "cables.substations is missing"),
        ({"cables": {"types": TYPES, "substations": "fre"}}, "did you mean free"),
        ({"cables": {"types": TYPES, "substations": [[0, 0], [0, 0]]}}, "one place twice"),
        (
            {"cables": {"types": TYPES, "substations": "free"}, "cost": {"turbine": 1, "cable_per_m": 1}},
            "cables.types",
        ),
        ({"cost": {"substation": [7.8, 5e6]}}, "cost.substation: .* 4,997 km from the site"),
        ({"objective": "cable_cost"}, "needs the section cables"),
    ],
)
def test_bad_settings_are_refused(sections, message):
    with pytest.raises(InputError, match=message):
        small_problem(**sections)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {"cables": {"types": TYPES, "substations": [[0, 53_000]]}},
            "cables.substations: .* 50 km from the site",
        ),
        (
            {"cables": {"types": [*TYPES, {"turbines": 3, "price_per_m": 400}], "substations": "free"}},
            "types.2 is never used",
        ),
        ({"site": {"boundary": {"polygon": SQUARE}, "exclusions": [WALL]}}, "blocks_cables has no effect"),
    ],
)
def test_doubtful_settings_are_warned_of(sections, message):
    with pytest.warns(InputWarning, match=message):
        small_problem(**sections)


def test_substations_may_be_given_in_another_coordinate_system():
    cables = {"types": TYPES, "substations": {"points": [[9, 55.5]], "crs": "EPSG:4326"}}
    site = {"crs": "EPSG:32632", "boundary": {"circle": {"center": [5e5, 6.15e6], "radius": 3000}}}
    assert small_problem(site=site, cables=cables).farm.cables.substations[0] == pytest.approx(
        [5e5, 6150433], abs=1
    )


def test_horns_rev_is_within_one_percent_of_its_best_known_network():
    types = [
        {"turbines": turbines, "price_per_m": price} for turbines, price in ((7, 370), (11, 393), (13, 435))
    ]
    rules = {"types": types, "max_feeders": 10}
    problem = load_problem("horns_rev", overrides={"cables": rules | {"substations": [[428636, 6152126]]}})
    assert checked_price(problem.evaluate(problem.farm.start), **rules) < 1.01 * 19.4367e6


@pytest.mark.parametrize(("load", "fault"), [(4, None), (5, "the cable of turbine 1 carries 5 turbines")])
def test_the_exact_check_names_an_overloaded_cable(load, fault):
    cables, one, path = cable_problem([[0, 0]]).farm.cables, np.ones(1, int), [[0, 9], [0, 0]]
    network = Network(np.zeros((1, 2)), ("S1",), cables.types, -one, load * one, one, one, one, (path,))
    assert first_fault(network, cables, [], [1]) == fault


def test_a_turbine_in_no_zone_is_served_with_the_nearest_zone():
    zones = [
        {"name": name, "circle": {"center": [x, 3000], "radius": 500}, "turbines": 1, "substation": [x, 2000]}
        for name, x in (("west", 1000), ("east", 5000))
    ]
    problem = cable_problem(None, 2, site={"boundary": {"polygon": SQUARE}, "zones": zones})
    assert problem.evaluate([[4000, 3000], [2000, 3000]]).network.parent.tolist() == [-2, -1]


def test_a_zone_with_its_own_substation_needs_no_shared_feeder():
    def problem(rest):
        west = {"name": "west", "polygon": [[0, 0], [3000, 0], [0, 3000]], "turbines": 4}
        east = {"name": "east", "polygon": [[3000, 0], [6000, 0], [6000, 3000]], "turbines": rest}
        site = {"boundary": {"polygon": SQUARE}, "zones": [west | {"substation": [0, 0]}, east]}
        return cable_problem([[6000, 0]], 4 + rest, site=site, cables={"max_feeders": 1})

    assert problem(4).farm.cables.room(1) == 4
    with pytest.raises(InfeasibleError, match="the rest of the farm has 5"):
        problem(5)


def test_a_search_keeps_a_rotor_diameter_from_a_substation():
    buildable = shapely.from_wkb(cable_problem([[3000, 3000]]).farm.site.buildable)
    assert 80 <= buildable.distance(shapely.Point(3000, 3000)) < 81
