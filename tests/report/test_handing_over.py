"""The folder of `evaluate --out`: its report, its exports, and comparisons."""

import json
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import rasterio
from island_cases import Saboteur, run_in

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.formats.maps.crs import transform
from wflo_mpi.formats.yaml_file import dump_yaml
from wflo_mpi.islands.progress import _amount
from wflo_mpi.plots.wording import money
from wflo_mpi.problem.objectives import OBJECTIVES
from wflo_mpi.report.moves import moves
from wflo_mpi.report.plant_sections import assumptions, energy_blocks
from wflo_mpi.report.tables import narrow, turbine_table

EAST, NORTH = 500_000, 6_000_000
TURBINE = {"curve": {"speed": [3, 13, 25], "power_kw": [0, 2000, 2000]}, "ct": 0.75, "diameter": 80}
SITE = {
    "site": {
        "crs": "EPSG:32632",
        "turn_wind": False,
        "boundary": {"circle": {"center": [EAST, NORTH], "radius": 2000}},
    },
    "wind": {"states": {"direction": [0], "speed": [10], "probability": [[1]]}, "height": 80, "shear": 0.2},
    "turbine": TURBINE | {"hub_height": 80, "air_density": 1.225},
    "turbine_types": {"tall": TURBINE | {"hub_height": 120, "air_density": 1.2}},
    "wake": {"model": "jensen", "k": 0.05},
    "layout": {"turbines": {"min": 1, "max": 9}},
}


pytestmark = pytest.mark.usefixtures("in_tmp_path")


def evaluated(folder, rows, header="name,x,y", **sections):
    """Rows end in metres from the site's middle. The input is gone afterwards."""
    source = Path("secret input").absolute()
    source.mkdir()
    lines = (",".join(map(str, (*row[:-2], EAST + row[-2], NORTH + row[-1]))) for row in rows)
    (source / "l.csv").write_text("\n".join([header, *lines]))
    (source / "c.yaml").write_text(dump_yaml(SITE | sections))
    assert main(["evaluate", str(source / "c.yaml"), str(source / "l.csv"), "--out", folder]) == 0
    shutil.rmtree(source)
    return wflo_mpi.load_result(folder)


def changes(before, after):
    return [(move.name, move.change, round(move.metres), move.note) for move in moves(before, after)]


def test_the_folder_needs_no_input_file_for_its_report_and_exports():
    rows = [("A<b>", "tall", 0, 0), ("B", "turbine", 0, 2100)]
    result = evaluated("a", rows, "name,type,x,y")
    assert result.summary == json.loads(Path("a/summary.json").read_text()) == result.evaluation.summary()
    assert result.types == ["tall", "turbine"] and "Result(" in repr(result)

    assert main(["report", "a"]) == 0
    page = Path("a/report.html").read_text()
    assert "This layout is not feasible" in page and "turbine B is 100" in page
    assert "A&lt;b&gt;" in page and "A<b>" not in page and "<details class=" not in page
    for kind in ("geojson", "kml", "windio"):
        assert main(["export", "a", "--format", kind]) == 0
    features = json.loads(Path("a/layout.geojson").read_text())["features"]
    assert [each["properties"]["name"] for each in features[:2]] == ["A<b>", "B"]
    assert [each["properties"]["hub_height"] for each in features[:2]] == [120, 80]


def test_a_folder_is_evaluated_into_again_but_not_resumed_and_damage_is_found(capsys):
    evaluated("a", [("A", 0, 0)])
    assert len(evaluated("a", [("A", 0, 0), ("B", 500, 0)]).xy) == 2
    assert main(["run", "huang", "--out", "a", "--resume"]) == main(["pick", "a"]) == 2
    stored = Path("a/evaluation.h5")
    stored.write_bytes(stored.read_bytes()[:-1] + b"?")
    assert main(["report", "a"]) == 2 and "evaluation.h5 is damaged" in capsys.readouterr().err
    stored.unlink()
    assert main(["compare", "a", "a"]) == 2 and "no evaluation.h5" in capsys.readouterr().err


def test_the_turbine_table_and_the_assumptions_give_each_hubs_place_and_wind(tmp_path):
    frame = rasterio.Affine(100, 0, EAST - 6000, 0, -100, NORTH + 6000)
    with rasterio.open("dem.tif", "w", "GTiff", 120, 120, 1, "EPSG:32632", frame, "float32") as file:
        file.write(np.tile(np.arange(120, dtype="f") + 0.5, (1, 120, 1)))  # 1 m for each 100 m east
    result = evaluated(
        "a",
        [("A", "turbine", 0, 0), ("B", "tall", 1000, 0)],
        "name,type,x,y",
        site=SITE["site"] | {"terrain": {"file": str(tmp_path / "dem.tif")}},
        noise={"receptors": {"points": [[EAST, NORTH + 2400]]}, "sound_power_dba": 104},
    )
    table = turbine_table(result)
    columns = dict(zip(table.header, zip(*table.rows, strict=True), strict=True))
    tall_speed = f"{10 * 1.5**0.2:.2f}"
    assert columns["Elevation (m)"] == ("60.0", "70.0")
    assert columns["Mean wind (m/s)"] == ("10.00", tall_speed)
    assert columns["Gross AEP (GWh)"][0] == f"{1.4 * 8.76:.3f}"
    assert columns["Nearest receptor (m)"] == ("2400.0", "2600.0")
    assert [name for part in narrow(table) for name in part.header[1:]] == table.header[1:]
    facts, hubs = assumptions(result)[:2]
    assert any("sound power" in row[1] and "104.0" in row[2] for row in facts.rows)
    assert hubs.rows == [("turbine", "1", "80", "10.00", "1.225"), ("tall", "1", "120", tall_speed, "1.200")]


def test_the_energy_table_splits_the_wakes():
    site = SITE["site"] | {"existing": {"points": [[EAST + 1000, NORTH + 400]], "type": "turbine"}}
    result = evaluated("a", [("A", 0, 400), ("B", 0, 0), ("C", 1000, 0)], site=site)
    one_wake = f"{-8.76 * 0.2 * 10 * 0.5 / 1.5**2:.3f}"  # by Jensen's formula, 400 m behind
    rows = {row[0]: row[2] for row in energy_blocks(result)[0].rows}
    assert rows["Wakes of the farm itself"] == rows["Wakes of existing turbines"] == one_wake
    assert rows["Net AEP"] == f"{result.summary['aep_gwh']:.3f}"


def test_turbines_are_paired_by_name():
    rows = [
        ("A", "turbine", 0, 0),
        ("B", "turbine", 500, 0),
        ("C", "turbine", 1000, 0),
        ("D", "tall", 0, 900),
    ]
    before = evaluated("a", rows, "name,type,x,y")
    rows = [("C", "turbine", 30, 40), ("A", "turbine", 1000, 0), ("B", "tall", 500, 0), ("E", "tall", 0, 900)]
    assert changes(before, evaluated("b", rows, "name,type,x,y")) == [
        ("C", "moved", 971, ""),
        ("A", "moved", 1000, ""),
        ("B", "another type", 0, "had type turbine"),
        ("E", "new", 0, ""),
        ("D", "removed", 0, ""),
    ]


def test_without_names_those_that_stand_still_are_paired_whatever_their_order():
    before = evaluated("a", [(0, 0), (500, 0), (1000, 0)], "x,y")
    assert changes(before, evaluated("b", [(1000, 0), (500, 0), (1500, 0)], "x,y")) == [
        ("1", "stays", 0, "was 3"),
        ("2", "stays", 0, ""),
        ("3", "moved", 1500, "was 1"),
    ]


def test_a_layout_in_another_coordinate_system_has_not_moved():
    ((x, y),) = transform(np.array([[EAST, NORTH]], float), "EPSG:32632", "EPSG:32633").tolist()
    site = SITE["site"] | {"crs": "EPSG:32633", "boundary": {"circle": {"center": [x, y], "radius": 2000}}}
    after = evaluated("b", [("A", x - EAST, y - NORTH)], site=site)
    assert changes(evaluated("a", [("A", 0, 0)]), after) == [("A", "stays", 0, "")]


def test_a_comparison_gives_figures_keys_and_data_that_differ_and_no_folder(tmp_path, capsys):
    wind = tmp_path / "secret wind.d" / "wind.csv"
    wind.parent.mkdir()
    for folder, speed, price in (("x/a", 10, 80.7e6), ("y/a", 11, 90e6)):
        wind.write_text(f"direction,speed,probability\n0,{speed},1\n")
        wind_section = {"file": str(wind), "height": 80, "shear": 0.2, "directions": 1}
        rows = [("A", 0, 0), ("[red]B", 900 + 10 * speed, 0)]
        evaluated(folder, rows, wind=wind_section, cost={"turbine": price}, seed=speed)
    capsys.readouterr()
    assert main(["compare", str(tmp_path / "x/a"), "y/a", "--out", "pages"]) == 0
    printed, page = re.sub(" +", " ", capsys.readouterr().out), Path("pages/comparison.html").read_text()
    for line in (
        "Figure x/a y/a Difference",
        "AEP (GWh) 24.528 28.032 +3.504 (+14.29 %)",
        "Cost 161.4 M 180.0 M +18.6 M (+11.52 %)",
        "cost.turbine 80700000.0 90000000.0",
        "The input data of y/a differs in: wind.",
        "[red]B moved 10.0 90",
    ):
        assert line in printed
    assert "seed" not in printed and not re.search("secret|pytest-", printed + page)


def test_a_comparison_gives_no_percentage_of_decibels(command):
    noise = {"receptors": {"points": [[EAST, NORTH + 2400]]}, "sound_power_dba": 104}
    far, near = (evaluated(name, [("A", 0, y)], noise=noise).summary for name, y in (("a", 0), ("b", 1500)))
    (row,) = [line for line in command("compare", "a", "b").out.splitlines() if "dB(A)" in line]
    assert float(row.split()[-1]) == pytest.approx(near["noise_dba"] - far["noise_dba"], abs=0.06)


def test_a_comparison_says_which_run_has_not_finished(command, monkeypatch):
    monkeypatch.setattr(Saboteur, "act", lambda: signal.raise_signal(signal.SIGUSR1))
    run_in(Path("stopped"), {"generations": 10**9}, [{"algorithm": "saboteur", "at": 1}], 1)
    run_in(Path("whole"), {"generations": 1})
    printed = command("compare", "whole", "stopped").out
    assert "stopped has not finished" in printed and "whole has not" not in printed


def test_the_folder_keeps_the_warnings_about_its_input():
    wind = SITE["wind"] | {"states": {"direction": [0], "speed": [10], "probability": [[0.996]]}}
    assert any("rescaled" in one for one in evaluated("a", [("A", 0, 0)], wind=wind).provenance["warnings"])


def test_a_comparison_leaves_a_users_page_alone():
    evaluated("a", [("A", 0, 0)])
    Path("comparison.html").write_text("mine")
    assert main(["compare", "a", "a"]) == 2 and Path("comparison.html").read_text() == "mine"


def test_money_reads_in_millions():
    assert list(map(money, (161_437_000.0, -2_345_678.0, 17_757.3))) == ["161.4 M", "-2.35 M", "17,757"]
    assert _amount(161_437_000.0, OBJECTIVES["npv"]) == "161.4 M"
