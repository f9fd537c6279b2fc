"""Whole runs with noise and fronts."""

import csv
import json

import numpy as np
import pytest
import shapely

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.physics.noise import reference_spectrum

SMALL = ["--set", "layout.turbines=10", "--set", "islands.demes=2", "--set", "demes=[{size: 20}]"]
BAVARIAN_SQUARE = [[679_700, 5_540_300], [684_700, 5_540_300], [684_700, 5_545_300], [679_700, 5_545_300]]


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_front_is_written_picked_from_and_the_same_on_two_ranks(cli, command, tmp_path):
    command("run", "kwong_wr36", *SMALL, "--set", "stop={generations: 45}", "--out", "a")
    cli("run", "kwong_wr36", *SMALL, "--set", "stop={generations: 45}", "--out", "b", ranks=2)
    rows, summary = rows_of(tmp_path / "a/pareto.csv"), json.loads((tmp_path / "a/summary.json").read_text())
    assert rows == rows_of(tmp_path / "b/pareto.csv")
    assert summary["front_size"] == len(rows) > 20
    assert summary["aep_gwh"] == max(float(row["aep_gwh"]) for row in rows)
    assert summary["noise_dba"] == max(
        float(row["noise_dba"]) for row in rows_of(tmp_path / "a/receptors.csv")
    )
    problem = wflo_mpi.load_problem("kwong_wr36", overrides={"layout.turbines": 10})
    for row in rows:
        result = problem.evaluate(read_layout(tmp_path / "a" / row["layout"]))
        assert (result.aep_gwh, result.noise_dba) == (float(row["aep_gwh"]), float(row["noise_dba"]))

    command("pick", "a", "--limit", "noise=45", "--out", "quiet.csv")
    expected = max(float(row["aep_gwh"]) for row in rows if float(row["noise_dba"]) <= 45)
    assert problem.evaluate(read_layout(tmp_path / "quiet.csv")).aep_gwh == expected < summary["aep_gwh"]
    assert "the nearest has" in command("pick", "a", "--limit", "noise=5", status=3).err


@pytest.mark.parametrize("key", ["hypervolume_stall", "crowding_stall"])
def test_a_run_stops_when_its_front_stalls(key, tmp_path):
    result = wflo_mpi.optimize(
        "sisbot", out=tmp_path / "a", overrides={"stop": {key: 40, "generations": 5000}}
    )
    assert result.summary["stopped_by"] == key
    assert result.front.values[:, 1].max() <= 140e6


@pytest.mark.filterwarnings("ignore::wflo_mpi.InputWarning")
def test_a_study_compares_hypervolumes(tmp_path):
    study = {"base": "sisbot", "seeds": 2, "vary": {"demes": [[{"size": 4}], [{"size": 60}]]}}
    runs = wflo_mpi.run_study(study | {"set": {"stop": {"generations": 20}}}, out=tmp_path / "study").runs
    small, large = sorted(runs, key=lambda run: run["evaluations"])[::3]
    assert large["value"] > small["value"] > 0


def test_a_resumed_front_equals_an_unbroken_one(tmp_path):
    def front(folder, generations, resume=False):
        changes = {"layout.turbines": 10, "islands.demes": 2, "stop": {"generations": generations}}
        return wflo_mpi.optimize("kwong_wr1", out=tmp_path / folder, overrides=changes, resume=resume).front

    front("a", 13)
    np.testing.assert_array_equal(front("a", 30, resume=True).values, front("b", 30).values)
    assert len(list((tmp_path / "a/pareto").iterdir())) == len(rows_of(tmp_path / "a/pareto.csv"))


def bavarian_run(path, folder, turbines, generations):
    exclusions = [
        {"file": path, "where": {"kind": kind}, "setback": setback}
        for kind, setback in (("building", 500), ("highway", 60))
    ]
    changes = {
        "site": {"crs": "EPSG:32632", "boundary": {"polygon": BAVARIAN_SQUARE}, "exclusions": exclusions},
        "noise": {
            "receptors": {"file": path, "where": {"kind": "building"}},
            "limit_dba": 40,
            "sound_power_dba": 105,
        },
        "layout.turbines": turbines,
        "demes": [{"algorithm": "memetic"}],
        "stop": {"generations": generations},
    }
    return wflo_mpi.optimize("lueckehe", out=folder, overrides=changes)


def test_pywake_confirms_40_dba_at_every_bavarian_building(shared, tmp_path):
    peer, pyproj = pytest.importorskip("py_wake.noise_models.iso"), pytest.importorskip("pyproj")
    path = shared / "data/gis/north_bayreuth_rural.geojson"
    bavarian_run(path, tmp_path / "a", turbines=18, generations=25)
    features = json.loads(path.read_text(encoding="utf-8"))["features"]
    buildings = [
        shapely.geometry.shape(f["geometry"]) for f in features if f["properties"]["kind"] == "building"
    ]
    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
    x, y = to_utm.transform(*shapely.get_coordinates(shapely.centroid(buildings)).T)
    xy, hertz = (
        read_layout(tmp_path / "a/layout.csv"),
        np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000]),
    )
    model = peer.ISONoiseModel(*xy.T, 99.0, hertz, np.tile(reference_spectrum(105), (len(xy), 1)))
    levels = model(x, y, 4.0, 101325, 10, 70, 0.5)[0].ravel()
    assert len(levels) == 1970
    assert 39.8 < levels.max() <= 40


def test_too_many_turbines_name_the_bavarian_receptors(shared, tmp_path):
    with pytest.raises(
        wflo_mpi.InfeasibleError, match=r"noise.limit_dba: exceeded at \d+ of 1970 receptors: \w+"
    ):
        bavarian_run(shared / "data/gis/north_bayreuth_rural.geojson", tmp_path / "a", 40, generations=20)


def test_pick_is_best_on_the_objective_that_is_asked_for(tmp_path, capsys):
    front = wflo_mpi.optimize("sisbot", out=tmp_path, overrides={"stop": {"generations": 3}}).front
    assert main(["pick", str(tmp_path), "--best", "cost"]) == 0
    shown = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert float(shown["cost"]) == pytest.approx(front.values[:, 1].min())
    assert front.values[:, 1].min() < front.values[0, 1]
