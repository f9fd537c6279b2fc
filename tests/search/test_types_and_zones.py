"""Every algorithm and genome with several turbine types, and with zones."""

import functools
import itertools

import numpy as np
import pytest
from search_cases import SMALL, SQUARE, mixed_config

import wflo_mpi
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.search.algorithms import create_demes

ALGORITHMS = ["ga", "memetic", "nsga2", "cellular", "annealing", "hybrid", "exact"]
ZONES = [
    {"name": "west", "polygon": [[0, 0], [700, 0], [700, 2000], [0, 2000]], "turbines": 6},
    {"name": "east", "polygon": [[700, 0], [2000, 0], [2000, 2000], [700, 2000]], "turbines": 2},
]
ONE_TYPE = {"turbine": SMALL, "turbine_types": {}}
# Neighbouring cells are too close for the large type, and the budget allows two of it at most.
NINE_CELLS = {
    "site": {"boundary": {"polygon": [[0, 0], [1050, 0], [1050, 1500], [0, 1500]]}},
    "layout": {"genome": "grid", "grid": {"rows": 3, "columns": 3}, "turbines": 4, "min_spacing": "4D"},
    "constraints": {"budget": 11e6},
}


def started(algorithm, **sections):
    config = mixed_config(demes=[{"algorithm": algorithm}], seed=101, **sections)
    (deme,) = create_demes(wflo_mpi.load_problem(config), [0], 1)
    deme.limit(np.inf, 20_000)
    deme.initialize()
    return deme


def best_of(deme):
    return deme.encoding.problem.draft.evaluate(
        *deme.encoding.typed_layout(deme.population.best[deme.population.head :])
    )


@functools.cache
def best_by_enumeration():
    problem = wflo_mpi.load_problem(mixed_config(**NINE_CELLS))
    cells = list(itertools.product([175, 525, 875], [250, 750, 1250]))
    layouts = itertools.product(
        itertools.combinations(cells, 4), itertools.product(["small", "large"], repeat=4)
    )
    results = itertools.starmap(problem.evaluate, layouts)
    return max((result for result in results if result.feasible), key=lambda result: result.aep_gwh)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_search_finds_the_mix_that_enumeration_proves_best(algorithm):
    proved, deme = best_by_enumeration(), started(algorithm, **NINE_CELLS)
    assert sorted(proved.turbine_types) == ["large", "large", "small", "small"]
    deme.advance(2000)
    found = best_of(deme)
    assert found.feasible
    assert found.aep_gwh == pytest.approx(proved.aep_gwh, rel=1e-12)


@pytest.mark.parametrize(
    ("algorithm", "genome"),
    [(name, "continuous") for name in ALGORITHMS if name != "exact"]
    + [("ga", "lattice"), ("memetic", "lattice")],
)
def test_off_a_grid_the_search_fills_the_zones_and_spends_the_budget_on_large_turbines(algorithm, genome):
    site = {"zones": ZONES, "existing": {"points": [[1000, 1000]], "type": "large"}}
    layout = {"genome": genome, "min_spacing": "4D"}
    deme = started(algorithm, site=site, layout=layout, constraints={"budget": 5 * 2e6 + 3 * 3.5e6})
    deme.advance(100)
    found = best_of(deme)
    assert found.violations == []
    assert np.count_nonzero(found.xy[:, 0] < 700) == 6
    assert found.turbine_types.count("large") == 3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_on_a_grid_the_search_finds_the_best_layout_that_keeps_the_zones(algorithm):
    zones = [zone | {"turbines": count} for zone, count in zip(ZONES, (2, 1), strict=True)]
    layout = {"genome": "grid", "grid": {"rows": 3, "columns": 3}}
    deme = started(algorithm, site={"zones": zones}, layout=layout, **ONE_TYPE)
    deme.advance(50)
    cells = np.column_stack([deme.encoding.ground.x, deme.encoding.ground.y])
    layouts = [xy for xy in itertools.combinations(cells, 3) if sum(x < 700 for x, _ in xy) == 2]
    most = max(deme.encoding.problem.evaluate(xy).aep_gwh for xy in layouts)
    assert best_of(deme).feasible
    assert best_of(deme).aep_gwh == pytest.approx(most, rel=1e-12)


@pytest.mark.parametrize("algorithm", ["memetic", "annealing", "hybrid"])
def test_a_deme_with_types_and_zones_resumes_exactly(algorithm):
    whole, resumed = (started(algorithm, site={"zones": ZONES}, layout={}) for _ in range(2))
    whole.advance(35)
    resumed.restore(whole.state())
    whole.advance(10)
    resumed.advance(10)
    np.testing.assert_equal(resumed.state(), whole.state())


def test_a_users_algorithm_must_state_the_types():
    deme = started("ga")
    xy, types = [[0, 0], [900, 900], [1800, 0]], ["large", "small", "large"]
    row = deme.score(xy, types)
    assert deme.turbine_types(deme.score(deme.layout(row) + 10, deme.turbine_types(row))) == types
    with pytest.raises(wflo_mpi.InputError, match="must give `score` each turbine's"):
        deme.score(xy)


def zoned(zones=ZONES, **site):
    return wflo_mpi.load_problem(mixed_config(site={"zones": zones} | site, layout={}, **ONE_TYPE))


def test_zones_are_judged_and_reported_one_by_one():
    problem = zoned(boundary={"polygon": [[0, 0], [2500, 0], [2500, 2000], [0, 2000]]})
    result = problem.evaluate([[100, 100], [100, 900], [1000, 900], [1500, 100], [2200, 900]])
    assert result.turbine_zones == ["west", "west", "east", "east", ""]
    assert result.violations[1:] == [
        "site.zones: west has 2 turbines, and the config asks for 6",
        "site.zones: turbine 5 is in no zone",
    ]
    east = result.summary()["zones"]["east"]
    assert (east["turbines"], east["capacity_mw"], east["cost"]) == (2, 4, 4e6)
    assert east["aep_gwh"] == pytest.approx(result.turbine_aep_gwh[2:4].sum())


def test_a_turbine_on_a_shared_edge_counts_for_the_zone_that_lacks_one():
    problem = zoned([zone | {"turbines": 1} for zone in ZONES])
    assert problem.evaluate([[700, 500], [100, 100]]).turbine_zones == ["east", "west"]
    assert problem.evaluate([[700, 500], [1900, 100]]).turbine_zones == ["west", "east"]


def test_zones_in_degrees_give_the_site_its_system_and_the_layout_its_longitudes():
    ring = [[3.0, 52.0], [3.05, 52.0], [3.05, 52.03], [3.0, 52.03]]
    problem = zoned([{"name": 1, "polygon": ring, "crs": 4326, "turbines": 1, "substation": [3.02, 52.01]}])
    columns = problem.evaluate([problem.farm.site.zones[0].substation]).layout_columns()
    assert list(columns) == ["x", "y", "aep_gwh", "wake_loss", "id", "zone", "longitude", "latitude"]
    assert [*columns["longitude"], *columns["latitude"]] == pytest.approx([3.02, 52.01], abs=1e-9)


@pytest.mark.parametrize(
    ("zones", "layout", "message"),
    [
        (ZONES, {"turbines": 9}, "layout.turbines differs from the 8 of site.zones"),
        ([ZONES[0], ZONES[0] | {"name": "again"}], {}, "west and again overlap by 1.4 km²"),
        ([ZONES[0], ZONES[1] | {"name": "West"}], {}, "the name 'west' twice"),
        ([ZONES[0] | {"turbines": "free"}], {}, "site.zones.0.turbines is 'free'"),
    ],
)
def test_bad_zones(zones, layout, message):
    with pytest.raises(InputError, match=message):
        wflo_mpi.load_problem(mixed_config(site={"zones": zones}, layout=layout))


def optimized(folder, **sections):
    config = mixed_config(**ONE_TYPE, demes=[{"algorithm": "ga"}], stop={"generations": 2}, **sections)
    return wflo_mpi.optimize(config, out=folder)


def test_a_zone_that_is_too_small_is_named(tmp_path):
    with pytest.raises(InfeasibleError, match=r"west cannot hold 6 turbines .* about [34] fit"):
        optimized(tmp_path, site={"zones": ZONES}, layout={"min_spacing": 1000})


@pytest.mark.parametrize("genome", ["continuous", "lattice"])
def test_nine_turbines_fit_with_nothing_to_spare(tmp_path, genome):
    result = optimized(tmp_path, layout={"genome": genome, "turbines": 9, "min_spacing": 1000})
    assert result.summary["feasible"]
    assert sorted(result.xy.round(6).tolist()) == [[x, y] for x in (0, 1000, 2000) for y in (0, 1000, 2000)]


def test_seven_turbines_fit_a_circle_with_nothing_to_spare(tmp_path):
    site = {"boundary": {"circle": {"center": [0, 0], "radius": 500}}}
    assert optimized(tmp_path, site=site, layout={"turbines": 7, "min_spacing": 500}).summary["feasible"]


def test_a_site_that_is_too_small_is_told_its_tightest_packing(tmp_path):
    with pytest.raises(InfeasibleError, match=r"cannot hold 10 .* about 9 fit"):
        optimized(tmp_path, layout={"turbines": 10, "min_spacing": 1000})


@pytest.mark.parametrize(
    ("second", "named"), [([100, 100], "1 and turbine 2"), ([900, 900], "2 and existing turbine 1")]
)
def test_a_start_with_two_turbines_in_one_place_is_refused_on_loading(second, named):
    site = SQUARE | {"existing": {"points": [[900, 900]]}}
    layout = {"turbines": 2, "start": {"points": [[100, 100], second]}}
    with pytest.raises(InputError, match=f"layout.start: turbine {named} coincide"):
        wflo_mpi.load_problem(mixed_config(site=site, layout=layout, **ONE_TYPE))


def test_an_overlap_is_judged_by_the_smaller_zone():
    field = {"name": "field", "polygon": [[0, 0], [1800, 0], [1800, 2000], [0, 2000]], "turbines": 2}

    def zones(west):
        plot = {"name": "plot", "polygon": [[west, 0], [2000, 0], [2000, 100], [west, 100]], "turbines": 1}
        return wflo_mpi.load_problem(mixed_config(site=SQUARE | {"zones": [field, plot]})).farm.site.zones

    assert len(zones(1799.9)) == 2  # 0.05 % of the plot
    with pytest.raises(InputError, match="field and plot overlap"):
        zones(1799.7)
