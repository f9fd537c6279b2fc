"""docs/onshore.md runs as it is written, with no warning, and its outputs hold the whole permit."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas
import processes
import pytest
import shapely
from search_cases import score_of
from site_files import UTM, buildable, reprojected

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.config.turbine_types import load_typed_layout
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.problem.search_space import build_scorer

BRIEFLY = "--seed 101 --set stop={work:\\ 2000}"
LOSSES = {
    "Quieter modes": "noise_loss_gwh",
    "Stops for flicker": "flicker_loss_gwh",
    "The export limit": "export_loss_gwh",
}


def test_the_onshore_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page, run = (processes.ROOT / "docs/onshore.md").read_text(), Path("runs/onshore")
    for line in re.findall(r"^\$ wflo-mpi (.*)", page, re.MULTILINE):
        assert main(shlex.split(line.replace("--time-limit 30", BRIEFLY))) == 0
        assert "warning:" not in capsys.readouterr().err
    assert re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1] in Path("onshore.yaml").read_text()

    summary, report = json.loads((run / "summary.json").read_text()), (run / "report.html").read_text()
    layout, houses, roads = (
        pandas.read_csv(run / f"{name}.csv") for name in ("layout", "receptors", "roads")
    )
    assert summary["feasible"] and 4 * summary["turbines"] > 37
    assert layout.mode_night.any() and not layout.mode_day.any()
    assert layout.turbulence_ratio.max() <= 1 and houses.night_dba.max() <= 38
    text = " ".join(re.sub(r"<[^>]+>", " ", report).split())
    for name, key in LOSSES.items():
        assert summary[key] > 0 and re.search(rf"{name} [\d.]+ % -{summary[key]:.3f}", text)
    assert f"Net AEP {summary['net_aep_gwh']:.3f}" in text and "in mode 1" in text
    for name in ("resource", "terrain", "flicker"):
        assert (run / "figures" / f"{name}.png").exists()

    problem = wflo_mpi.load_problem("onshore.yaml")
    scorer = build_scorer(problem, len(layout))
    score_of(scorer, layout[["x", "y"]].values)  # the search sees the three losses together
    assert scorer.quantities[POWER] == pytest.approx(summary["mean_power_kw"], rel=0.01)

    farm, shapes, records = problem.farm, {}, {}
    for each in json.loads((run / "layout.geojson").read_text())["features"]:
        part, shape = each["properties"]["feature"], shapely.geometry.shape(each["geometry"])
        shapes.setdefault(part, []).append(reprojected(shape, "EPSG:4326", UTM))
        records.setdefault(part, []).append(each["properties"])
    assert shapely.hausdorff_distance(shapes["road"], shapely.from_wkt(roads.path)).max() < 0.01
    assert sum(road["cost"] for road in records["road"]) == pytest.approx(summary["road_cost"])
    assert shapely.get_coordinates(shapes["receptor"]) == pytest.approx(houses[["x", "y"]].values, abs=1e-5)
    pandas.testing.assert_frame_equal(pandas.DataFrame(records["receptor"])[houses.columns], houses)
    assert shapes["buildable"][0].symmetric_difference(buildable(farm.site)).area < 1
    for kind in ("geojson", "kml"):  # the houses are not taken for turbines
        xy, *_, modes = load_typed_layout(run / f"layout.{kind}", farm)
        assert np.abs(xy - layout[["x", "y"]].values).max() < 1e-5
        assert modes["night"] == list(map(str, layout.mode_night))
