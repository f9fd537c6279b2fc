"""Flicker and roads beside the other rules: in each algorithm, in a front, and in a run's files."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from search_cases import CUBIC_TURBINE, SECTORS, SQUARE

import wflo_mpi
from wflo_mpi.errors import InputError
from wflo_mpi.report.farm_sections import sections

HOUSES = [[-300, 900], [2350, 1200], [1000, 2250]]
GRID = {"turbines": 4, "min_spacing": "3D", "genome": "grid", "grid": {"rows": 4, "columns": 4}}

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def config_of(flicker=(), **others):
    return {
        "site": SQUARE | {"crs": "+proj=tmerc +lat_0=52 +lon_0=10 +ellps=WGS84 +units=m"},
        "wind": {"sectors": SECTORS},
        "turbine": CUBIC_TURBINE,
        "wake": {"model": "jensen", "k": 0.05},
        "layout": {"turbines": 4, "min_spacing": "3D"},
        "objective": "lcoe",
        "cost": {"turbine": 1e6, "discount_rate": 0.05, "lifetime_years": 20},
        "flicker": {"receptors": {"points": HOUSES}, "hours_per_year": 3} | dict(flicker),
        "roads": {"existing": {"line": [[-100, 0], [-100, 2000]]}, "price_per_m": 300, "cell": 100},
        "stop": {"generations": 3},
    } | others


@pytest.mark.parametrize(
    ("algorithm", "layout"),
    [("ga", None), ("annealing", None), ("cellular", GRID), ("hybrid", None)],
)
def test_each_algorithm_keeps_the_shadows_off_and_the_roads_short(algorithm, layout):
    config = config_of(demes=[{"algorithm": algorithm}], stop={"generations": 12})
    result = wflo_mpi.optimize(config | ({"layout": layout} if layout else {}))
    assert max(result.evaluation.receptor_columns()["flicker_hours"]) <= 3
    spread = result.problem.evaluate([[500, 500], [1500, 500], [500, 1500], [1500, 1500]])
    assert result.summary["road_cost"] < 0.8 * spread.road_cost


def test_a_front_with_types_and_zones_pays_for_roads_and_stops():
    halves = [[[x, 0], [x + 1000, 0], [x + 1000, 2000], [x, 2000]] for x in (0, 1000)]
    zones = [{"name": name, "polygon": half, "turbines": 2} for name, half in zip("AB", halves, strict=True)]
    config = config_of({"sunshine": 0.4}, objective=["aep", "cost"], turbine=None)
    config["turbine_types"] = {"plain": CUBIC_TURBINE, "wide": CUBIC_TURBINE | {"diameter": 90}}
    config["site"]["zones"] = zones
    evaluations = wflo_mpi.optimize(config).front.evaluations
    assert len(evaluations) > 1
    for one in evaluations:
        assert one.cost == pytest.approx(4e6 + one.road_cost) and "flicker_loss_gwh" in one.summary()
        for parts in (one.zones, one.types):
            sums = [sum(part[key] for part in parts.values()) for key in ("road_cost", "aep_gwh")]
            assert sums == pytest.approx([one.road_cost, one.aep_gwh])


def test_a_run_resumes_and_is_reported_without_its_maps(tmp_path):
    houses, gates, path = (tmp_path / name for name in ("houses.csv", "gates.csv", "config.yaml"))
    np.savetxt(houses, HOUSES, delimiter=",", header="x,y", comments="")
    gates.write_text("x,y\n-100,900\n")
    config = config_of({"receptors": {"file": str(houses)}, "sunshine": 0.4, "hours_per_year": 0})
    config["roads"]["existing"] = {"file": str(gates)}
    path.write_text(json.dumps(config))
    whole = wflo_mpi.optimize(path)
    wflo_mpi.optimize(path, out=tmp_path / "run", overrides={"stop.generations": 1})
    houses.unlink(), gates.unlink()
    with pytest.warns(match="goes on with the input that it stored"):
        resumed = wflo_mpi.optimize(path, out=tmp_path / "run", resume=True)
    assert (resumed.xy == whole.xy).all() and resumed.summary["value"] == whole.summary["value"]
    page, figure = sections(wflo_mpi.load_result(tmp_path / "run"), None), Figure()
    assert "Stops for flicker" in str(page["Energy"]) and "km of new road" in str(page["Roads"])
    assert all(layer in str(page["Layout"]) for layer in ("New road", "Existing road"))
    page["Shadow flicker"][1].draw(figure)
    assert "Receptor for which turbines stop" in [text.get_text() for text in figure.legends[0].texts]


def test_a_users_own_map_of_roads_is_in_the_way_only_where_roads_are_laid(tmp_path):
    (tmp_path / "roads.csv").write_text("x,y\n0,0\n")
    config = config_of({"sunshine": 0}, demes=[{"algorithm": "ga"}], stop={"generations": 1})
    with pytest.raises(InputError, match="roads.csv is no file that `run` wrote"):
        wflo_mpi.optimize(config, out=tmp_path)
    assert not (tmp_path / "checkpoint.h5").exists()
    wflo_mpi.optimize(config | {"roads": None}, out=tmp_path)
    assert (tmp_path / "roads.csv").read_text() == "x,y\n0,0\n"
