"""docs/offshore.md runs as it is written, and its plant is checked against the original files."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import processes
import pytest
import shapely
import xarray
from site_files import reprojected

from wflo_mpi.cli.main import main

BRIEFLY = "--seed 101 --set stop={generations:\\ 4} --set cables.effort=0.02"


def columns_of(path):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def test_the_offshore_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (processes.ROOT / "docs/offshore.md").read_text()
    for line in re.findall(r"^\$ wflo-mpi (.*)", page, re.MULTILINE):
        assert main(shlex.split(line.replace("--time-limit 30", BRIEFLY))) == 0
        assert "warning:" not in capsys.readouterr().err
    assert re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1] in Path("offshore.yaml").read_text()
    cheapest, richest, lanes = (
        json.loads(Path(f"runs/{name}/summary.json").read_text()) for name in ("offshore", "npv", "lanes")
    )
    assert lanes["feasible"] and lanes["lane_width_m"] >= 1400
    assert "layout.rows.spacing" in Path("comparison.html").read_text()
    assert richest["turbines"] > cheapest["turbines"] and richest["npv"] > cheapest["npv"]
    assert cheapest["counts"][0]["turbines"] < cheapest["turbines"] < cheapest["counts"][-1]["turbines"]

    layout, cables = (columns_of(f"runs/offshore/{name}.csv") for name in ("layout", "cables"))
    places = {
        axis: ("turbine", np.array(layout[name], float))
        for axis, name in (("lon", "longitude"), ("lat", "latitude"))
    }
    depth = -xarray.load_dataset("seabed.nc").elevation.interp(places).values
    assert np.array(layout["depth_m"], float) == pytest.approx(depth, abs=0.2)
    assert depth.max() < 42.2
    foundations = np.interp(depth, [20, 30, 45], [6e6, 8e6, 13e6]).sum()
    years = (1 - 1.06**-25) / 0.06
    cost = 120e6 + len(depth) * (30e6 + years * 1.1e6) + foundations + sum(map(float, cables["cost"]))
    assert cheapest["lcoe"] == pytest.approx(
        cost / (years * 0.96 * 0.975 * 1000 * cheapest["aep_gwh"]), rel=2e-4
    )

    reef = reprojected(shapely.from_geojson(Path("reef.geojson").read_text()), "EPSG:4326", "EPSG:32631")
    assert not shapely.intersects(shapely.from_wkt(cables["path"]), reef).any()
    features = json.loads(Path("runs/offshore/layout.geojson").read_text())["features"]
    exported = [each["properties"]["cost"] for each in features if each["properties"]["feature"] == "cable"]
    assert exported == list(map(float, cables["cost"]))
