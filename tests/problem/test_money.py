"""Losses, NPV, the parts of the cost, and prices by position."""

import math

import numpy as np
import pytest
from raster_files import X, Y, dataset, saved, seabed
from search_cases import best_layout, layout_in, score_of, small_problem
from site_files import ORIGIN, UTM, square

import wflo_mpi
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.maps.crs import to_lon_lat
from wflo_mpi.measures.fitness import COST
from wflo_mpi.physics.cost import gecco_cost_of_energy
from wflo_mpi.problem.scorer import lift, place, probe
from wflo_mpi.problem.search_space import build_scorer
from wflo_mpi.search.algorithms import create_demes

PRICES = {
    "turbine": 3e6,
    "fixed": 5e6,
    "cable_per_m": 400,
    "operating_per_year": 8e4,
    "energy_price": 70,
    "discount_rate": 0.05,
    "lifetime_years": 20,
}
YEARS = (1 - 1.05**-20) / 0.05
FOUNDATION = {"depth": [20, 30, 40], "price": [1e6, 2e6, 6e6]}
ROW = np.array([[100, 100], [100, 1100], [100, 2100]])
SITE = {"crs": UTM, "boundary": {"polygon": square(3000, ORIGIN)}}


@pytest.fixture
def offshore(tmp_path):
    """A problem on the tilted seabed, with a second raster that charges 1,000 for each metre eastwards."""
    east = saved(dataset(np.meshgrid(X - ORIGIN[0], Y)[0], "distance"), tmp_path / "east.nc")
    access = {"name": "access", "file": east, "price": {"value": [0, 3000], "price": [0, 3e6]}}

    def problem(depth=None, **sections):
        site = SITE | {
            "depth": {"file": saved(dataset(), tmp_path / "a.nc")} | (depth or {}),
            "rasters": [access],
        }
        return small_problem(**{"site": site, "cost": PRICES | {"foundation": FOUNDATION}} | sections)

    return problem


def test_losses_multiply_and_enter_lcoe_and_npv():
    losses = {"availability": 0.03, "my own": 0.1}
    result = small_problem(cost=PRICES, losses=losses, objective="npv").evaluate(ROW)
    net, cost = 0.97 * 0.9 * result.aep_gwh, 5e6 + 9e6 + 2000 * 400 + 3 * 8e4 * YEARS
    assert result.aep_gwh == small_problem().evaluate(ROW).aep_gwh
    assert result.net_aep_gwh == result.summary()["net_aep_gwh"] == pytest.approx(net)
    assert result.lcoe == pytest.approx(cost / (YEARS * 1000 * net))
    assert result.value == result.npv == pytest.approx(70 * YEARS * 1000 * net - cost)


def test_the_parts_of_the_cost_by_hand(offshore):
    xy = ORIGIN + [[0, 0], [1250, 0], [2750, 2000]]  # 20, 25 and 35 m deep
    result = offshore().evaluate(xy)
    parts = {
        "turbine_cost": 9e6,
        "foundation_cost": 1e6 + 1.5e6 + 4e6,
        "cable_cost": 400 * (1250 + 2500),
        "operating_cost": 3 * 8e4 * YEARS,
        "fixed_cost": 5e6,
        "position_cost": 4e6,
    }
    assert result.costs == pytest.approx(parts)
    assert {key: result.summary()[key] for key in (*parts, "cost")} == pytest.approx(
        parts | {"cost": sum(parts.values())}
    )
    assert result.layout_columns()["depth_m"] == pytest.approx([20, 25, 35])


def test_a_search_sees_the_exact_price_of_each_move(offshore):
    problem, rng = offshore(objective="cost"), np.random.default_rng(101)
    scorer, xy = build_scorer(problem, 6), ORIGIN + rng.uniform(0, 3000, (6, 2))
    assert score_of(scorer, xy)[COST] == pytest.approx(problem.evaluate(xy).value, rel=1e-12)
    for point in ORIGIN + rng.uniform(-500, 3500, (30, 2)):  # also beyond the grid and the table
        lift(scorer, rng.integers(6))
        probe(scorer, *point)
        probed = scorer.score[COST]
        place(scorer, *point)
        assert [probed, scorer.score[COST]] == pytest.approx(
            [problem.evaluate(layout_in(scorer)).value] * 2, rel=1e-12
        )


def test_a_search_goes_shallow_for_money_and_keeps_out_of_deep_water(offshore):
    def depths(**sections):
        [deme] = create_demes(problem := offshore(**sections), [0], 1)
        deme.initialize()
        deme.advance(5)
        assert problem.evaluate(xy := best_layout(deme)).feasible
        return seabed(*xy.T)

    assert depths(objective="npv").max() < 28 < 31 < depths(depth={"max": 32}).max() <= 32


def test_a_turbine_in_deep_water_is_named(offshore):
    result = offshore({"max": 30}, layout={"turbines": 2}).evaluate(ORIGIN + [[2500, 0], [2750, 2000]])
    assert result.violations == ["site.depth: turbine 2 has depth_m 35, over the max of 30"]
    assert result.margins["site.depth"] == pytest.approx(-5)


def test_depths_beyond_the_price_table_are_warned_of(offshore):
    with pytest.warns(
        InputWarning, match="cost.foundation runs from 20 to 30, but site.depth from 20.* to 3[78]"
    ):
        offshore(cost=PRICES | {"foundation": {"depth": [20, 30], "price": [1, 2]}})


def test_a_run_keeps_its_rasters_without_the_files(offshore, tmp_path):
    config = offshore({"max": 32}, objective="lcoe", stop={"generations": 1}).config.model_dump(
        exclude_unset=True
    )
    result = wflo_mpi.optimize(config, out=tmp_path / "run")
    resumed = wflo_mpi.optimize(config | {"stop": {"generations": 2}}, out=tmp_path / "run", resume=True)
    for file in tmp_path.glob("*.nc"):
        file.unlink()
    assert resumed.summary["generations"] == 2
    assert (
        wflo_mpi.load_result(tmp_path / "run").problem.evaluate(result.xy).summary()
        == result.evaluation.summary()
    )


def test_the_energy_taken_from_existing_turbines():
    old, new = ROW + [0, 50], ROW + [500, 0]
    alone, together = small_problem().evaluate(old), small_problem().evaluate(np.vstack([old, new]))
    site = {"boundary": {"polygon": square(3000)}, "existing": {"points": old}}
    summary = small_problem(site=site).evaluate(new).summary()
    assert summary["existing_aep_gwh"] == pytest.approx(together.turbine_aep_gwh[:3].sum())
    assert summary["existing_loss_gwh"] == pytest.approx(alone.aep_gwh - summary["existing_aep_gwh"])
    assert summary["existing_loss_gwh"] > 0.01 * alone.aep_gwh
    assert "existing_loss_gwh" not in alone.summary()


def test_a_substation_takes_a_crs_and_a_far_one_is_refused():
    lon_lat = to_lon_lat(ORIGIN[None] + [100, -400], UTM).tolist()
    placed = small_problem(site=SITE, cost={"substation": {"points": lon_lat, "crs": 4326}})
    assert placed.evaluate(ORIGIN + ROW).values["cable_length_m"] == pytest.approx(2500)
    with pytest.raises(InputError, match="cost.substation: .* km from the site"):
        small_problem(site=SITE, cost={"substation": lon_lat[0]})


def test_mosettis_weights_count():
    result = small_problem(objective="cost_per_power", cost={"weights": [7, 3]}).evaluate(ROW)
    assert result.value == pytest.approx(
        (7 + 3 * (2 + math.exp(-0.00174 * 9))) / result.mean_power_kw, rel=1e-12
    )


@pytest.mark.parametrize(("turbines", "substations"), [(1, 0), (29, 0), (30, 1), (95, 3)])
def test_the_gecco_prices(turbines, substations):
    scale = 0.666667 + 0.333333 * math.exp(-0.00174 * turbines**2)
    cost = (750_000 * turbines + 8_000_000 * substations) * scale + 20_000 * turbines
    expected = cost / 14.877474860455518 / (8760 * 15 * 100.0) + 0.1 / turbines  # 20 years at 3 %
    assert gecco_cost_of_energy(turbines, 100.0) == pytest.approx(expected, rel=1e-12)


def test_a_users_objective_may_not_replace_the_npv():
    with pytest.raises(InputError, match="no result uses already, and 'npv' is not"):
        wflo_mpi.register_objective("npv", lambda xy: 42.0, maximize=True)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"objective": "npv", "cost": PRICES | {"energy_price": None}}, "needs cost.energy_price"),
        ({"cost": {"turbine": 1, "energy_price": 70}}, "energy_price needs discount_rate"),
        ({"losses": {"availability": 3}}, "losses.availability"),
        ({"cost": PRICES | {"foundation": FOUNDATION}}, "needs site.depth"),
        ({"cost": PRICES | {"foundation": FOUNDATION | {"depth": [40, 30, 20]}}}, "depth must ascend"),
        ({"cost": PRICES | {"foundation": FOUNDATION | {"price": [1, 2]}}}, "an entry for each depth"),
    ],
)
def test_incomplete_money_is_refused(sections, message):
    with pytest.raises(InputError, match=message):
        small_problem(**sections)


def test_the_prices_of_several_rasters_add(tmp_path):
    layer = {"file": saved(dataset(), tmp_path / "a.nc"), "price": {"value": [0, 100], "price": [0, 1e6]}}
    site = SITE | {"rasters": [layer | {"name": "access"}, layer | {"name": "soil"}]}
    result = small_problem(site=site, cost=PRICES).evaluate(ORIGIN + [[1250, 0]])  # where each is 25
    assert result.costs["position_cost"] == pytest.approx(2 * 250_000)
