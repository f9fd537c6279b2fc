"""A layout that is read keeps its turbines' names."""

import csv
import json
from pathlib import Path

import pytest
from site_files import ORIGIN, UTM, square

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.config.turbine_types import load_typed_layout
from wflo_mpi.formats.yaml_file import dump_yaml

CASE = Path(__file__).parents[1] / "cases/turbine-names"
NAMES = ["=1+1", "<b>R&D</b>", "007"]
CONFIG = {
    "extends": str(CASE / "config.yaml"),
    "site": {"crs": UTM, "boundary": {"polygon": square(2000, ORIGIN)}},
    "cables": {
        "types": [{"turbines": 3, "price_per_m": 100}],
        "substations": [ORIGIN.tolist()],
        "effort": 0.05,
    },
    "layout": {"start": {"file": "named.csv"}},
    "demes": [{"size": 2}],
    "stop": {"generations": 0},
}


def column(path, name):
    with open(path, encoding="utf-8", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{name},{ORIGIN[0] + 800 * index},{ORIGIN[1] + 100}\n" for index, name in enumerate(NAMES, 1)]
    Path("named.csv").write_text("name,x,y\n" + "".join(rows))
    Path("config.yaml").write_text(dump_yaml(json.loads(json.dumps(CONFIG, default=list))))


def test_messages_and_tables_use_the_names(tmp_path, capsys):
    assert (
        main(["evaluate", str(CASE / "config.yaml"), str(CASE / "layout.csv"), "--out", str(tmp_path)]) == 0
    )
    assert "turbine WEA-12 is" in capsys.readouterr().out
    assert column(tmp_path / "layout.csv", "name") == ["WEA-07", "WEA-03", "WEA-12"]


@pytest.mark.parametrize(
    ("header", "cells", "names"),
    [
        ("id", "7 3 12", ["7", "3", "12"]),
        ("id", "1 2 3", None),
        ("Label", "007 3.0 1e3", ["007", "3.0", "1e3"]),
        ("WTG ID", "A1 A2 A3", ["A1", "A2", "A3"]),
        ("name,id", "farm,4 farm,5 farm,6", ["4", "5", "6"]),
        ("name,id", "A,1 ,2 A,3", ["A (1)", "2", "A (3)"]),
    ],
)
def test_which_column_names_the_turbines(tmp_path, header, cells, names):
    rows = [f"{500 * index},0,{cell}\n" for index, cell in enumerate(cells.split())]
    (tmp_path / "a.csv").write_text(f"x,y,{header}\n" + "".join(rows))
    assert load_typed_layout(tmp_path / "a.csv", wflo_mpi.load_problem(CASE / "config.yaml").farm)[2] == names


def test_names_stay_text_in_tables_and_read_back(folder):
    assert main(["evaluate", "config.yaml", "named.csv", "--out", "a"]) == 0
    assert column("a/layout.csv", "name") == column("a/cables.csv", "from_name") == ["'=1+1", *NAMES[1:]]
    assert column("a/cables.csv", "to_name") == ["S1", "'=1+1", NAMES[1]]
    assert load_typed_layout("a/layout.csv", wflo_mpi.load_problem("config.yaml").farm)[2] == NAMES


def test_exports_and_the_page_keep_the_names(folder):
    pytest.importorskip("matplotlib")
    assert main(["run", "config.yaml", "--out", "a"]) == 0
    farm = wflo_mpi.load_result("a").farm
    for kind, name in (("geojson", "b.geojson"), ("kml", "b.kml"), ("windio", "b.yaml")):
        assert main(["export", "a", "--format", kind, "--layout", "named.csv", "--out", name]) == 0
        assert load_typed_layout(name, farm)[2] == NAMES
    assert '"007 to <b>R&D</b>"' in json.dumps(json.loads(Path("b.geojson").read_text()))
    page = wflo_mpi.write_report("a").read_text()
    assert "turbine 007 is" in page and "&lt;b&gt;R&amp;D" in page and "<b>R" not in page
    assert "007" in Path("a/figures/site_map.svg").read_text()
