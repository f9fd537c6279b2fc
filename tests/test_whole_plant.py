"""Every feature of a plant at once, through each command, so that none is dropped on the way."""

import json

import numpy as np
import pytest
from raster_files import dataset, saved
from search_cases import LARGE, SECTORS, SMALL
from site_files import ORIGIN, UTM, square
from study_cases import read_rows

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.formats.yaml_file import dump_yaml


def plant(folder):
    village = {"type": "Polygon", "coordinates": [[*(ring := square(300, ORIGIN + [1300, 1700])), ring[0]]]}
    (folder / "village.geojson").write_text(json.dumps(village))
    zones = [
        {"name": name, "polygon": square(1500, ORIGIN + [east, 0]), "turbines": 3}
        for name, east in (("west", 0), ("east", 1500))
    ]
    return {
        "site": {
            "crs": UTM,
            "turn_wind": True,
            "boundary": {"polygon": square(3000, ORIGIN), "setback": "1D"},
            "zones": zones,
            "depth": {"file": saved(dataset(), folder / "depth.nc"), "max": 33},
            "existing": {"points": [(ORIGIN + [-600, 200]).tolist()], "type": "large"},
        },
        "wind": {"sectors": SECTORS, "directions": 24, "height": 70, "shear": 0.14, "turbulence": 0.08},
        "turbine_types": {"small": SMALL, "large": LARGE},
        "wake": [{"model": "park2"}, {"model": "turbopark"}],
        "layout": {"min_spacing": "3D"},
        "cables": {"substations": "free", "types": [{"turbines": 3, "price_per_m": 300}], "effort": 0.02},
        "noise": {"receptors": {"file": str(folder / "village.geojson"), "crs": UTM}, "limit_dba": 39},
        "losses": {"availability": 0.03},
        "cost": {
            "foundation": {"depth": [0, 40], "price": [1e6, 3e6]},
            "discount_rate": 0.05,
            "lifetime_years": 20,
            "energy_price": 60,
        },
        "objective": "npv",
        "islands": {"demes": 2},
        "stop": {"generations": 2},
    }


def test_a_whole_plant_keeps_its_figures_through_every_command(tmp_path):
    config, out = tmp_path / "plant.yaml", tmp_path / "a"
    config.write_text(dump_yaml(plant(tmp_path)))
    wflo_mpi.optimize(config, out=out, overrides={"stop.generations": 1})
    result = wflo_mpi.optimize(config, out=out, resume=True)
    unbroken = wflo_mpi.optimize(config, out=tmp_path / "b")
    assert np.array_equal(result.xy, unbroken.xy) and result.types == unbroken.types

    assert main(["evaluate", str(config), str(out / "layout.csv"), "--out", str(tmp_path / "again")]) == 0
    again = json.loads((tmp_path / "again/summary.json").read_text())
    assert again["feasible"] and again == {key: result.summary[key] for key in again}
    assert wflo_mpi.load_result(out).evaluation.summary() == again
    assert read_rows(tmp_path / "again/cables.csv") == read_rows(out / "cables.csv")

    guide = np.nanmax(result.history["value"])  # NaN until a deme has a feasible layout
    assert guide == pytest.approx(again["npv"], abs=0.005 * again["cost"])

    assert main(["export", str(out), "--format", "geojson"]) == 0
    features = [one["properties"] for one in json.loads((out / "layout.geojson").read_text())["features"]]
    assert [one["type"] for one in features if one["feature"] == "turbine"] == result.types
    cables = sum(one["cost"] for one in features if one["feature"] == "cable")
    assert cables == pytest.approx(again["cable_cost"])

    assert main(["export", str(out), "--format", "windio"]) == 0
    back = wflo_mpi.load_problem(out / "layout.windio.yaml")
    assert back.evaluate(back.farm.start, back.farm.start_kinds).aep_gwh == pytest.approx(again["aep_gwh"])
