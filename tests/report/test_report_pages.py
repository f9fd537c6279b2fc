import json
import re
import signal
import time
from html.parser import HTMLParser
from xml.etree import ElementTree

import processes
import pytest
from study_cases import small_study

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.formats.yaml_file import dump_yaml
from wflo_mpi.plots.wording import without_folders

pytest.importorskip("matplotlib")
pytest.importorskip("jinja2")

# Markup, a template expression, and a formula that matplotlib cannot parse.
AWKWARD = "_<b>A & B</b> {{ 7 * 7 }} $\\nope{$"
ALWAYS = {"site_map", "wind_rose", "wake_field", "convergence", "diversity", "time_split"}
GRID = {"islands": {"demes": 4, "topology": "grid", "interval": 5}, "demes": [{"size": 8}]}


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.figures, self.addresses, self.text = set(), set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.figures |= {value for name, value in attributes if (tag, name) == ("figure", "id")}
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def report(tmp_path, config, status=0):
    path, out = tmp_path / "config.yaml", str(tmp_path / "a")
    path.write_text(dump_yaml(config))
    assert main(["run", str(path), "--out", out]) == status
    path.unlink()
    return Parsed(wflo_mpi.write_report(out))


def test_the_page_is_self_contained_and_keeps_names_as_text(tmp_path):
    start = [[100 + 200 * i, 100] for i in range(10)]
    config = GRID | {
        "extends": "mosetti_b",
        "stop": {"generations": 20},
        "layout": {"start": {"points": start}},
    }
    config["site"] = {"exclusions": [{"points": [[1000, 1000]], "setback": 300, "name": AWKWARD}]}
    page = report(tmp_path, config)

    assert page.figures == ALWAYS | {"topology", "counts"}
    assert all(address.startswith("data:image/png") for address in page.addresses)
    assert AWKWARD in page.text and not page.tags & {"b", "link"}
    assert (tmp_path / "a/report.html").read_text().count("<script") == 1
    for name in page.figures:
        assert (tmp_path / f"a/figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"a/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert ElementTree.parse(tmp_path / f"a/figures/{name}.svg").getroot().tag.endswith("svg")

    aep = json.loads((tmp_path / "a/summary.json").read_text())["aep_gwh"]
    gain = aep / wflo_mpi.load_problem("mosetti_b").evaluate(start).aep_gwh - 1
    verdict = page.text[page.text.index("Verdict") : page.text.index("Numbers and names")]
    assert f"{aep:.2f} GWh" in verdict and f"{100 * gain:+.2f} %" in verdict
    assert re.search(r"site\.boundary100 mmet", verdict)
    assert "setback: 300" in page.text and "numba" in page.text


def test_a_front_with_noise_adds_its_figures(tmp_path):
    config = {
        "extends": "kwong_wr1",
        "islands": {"demes": 1},
        "demes": [{"size": 10}],
        "stop": {"generations": 3},
    }
    page = report(tmp_path, config)
    assert page.figures == ALWAYS | {"noise", "pareto_front", "pareto_layouts", "hypervolume"}


def test_an_infeasible_run_says_so_first(tmp_path):
    config = GRID | {"extends": "mosetti_a", "stop": {"generations": 2}}
    page = report(tmp_path, config | {"layout": {"turbines": 20}, "constraints": {"budget": 5}}, status=3)
    assert page.text.index("No feasible layout") < page.text.index("AEP")
    assert re.search(r"constraints\.budget-[\d.]+broken", page.text)


def test_a_running_search_has_a_report(start_cli, tmp_path):
    process = start_cli(
        "run", "huang", "--out", "a", "--time-limit", "300", "--set", "checkpoint.seconds=0.2"
    )
    while not (tmp_path / "a/checkpoint.h5").exists() and process.poll() is None:
        time.sleep(0.05)
    assert main(["report", str(tmp_path / "a")]) == 0
    process.send_signal(signal.SIGUSR1)
    processes.finish(process, status=75)
    text = Parsed(tmp_path / "a/report.html").text
    assert "has not finished" in text and "wflo-mpi run huang --out a" in text


@pytest.mark.filterwarnings("ignore:.*the seeds are too few")
def test_an_unfinished_study_has_a_report_with_its_names_as_text(tmp_path):
    study = small_study(vary={}, variants={AWKWARD: {}, "b": {"islands.migrants": 2}})
    wflo_mpi.run_study(study, tmp_path / "s", task=(0, 3), workers=1)
    assert main(["report", str(tmp_path / "s")]) == 0
    page = Parsed(tmp_path / "s/report.html")
    assert page.figures == {"box_plot", "convergence", "diversity"}
    assert "Only 2 of 6 runs" in page.text and AWKWARD in page.text and "b" not in page.tags
    assert "$\\nope{$" in (tmp_path / "s/figures/convergence.svg").read_text()


def test_a_folder_without_results_is_bad_input(command):
    assert "nowhere" in command("report", "nowhere", status=2).err


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/jo doe/Farm, v1.2/wind.csv: in m/s; see wind.shear", "wind.csv: in m/s; see wind.shear"),
        ("/a/w.csv is in m/s, unlike '/b c/v.csv' (/d/u.nc)", "w.csv is in m/s, unlike 'v.csv' (u.nc)"),
        (r"from C:\Users\Jo Doe\x.wtg, and /runs/a", "from x.wtg, and a"),
        ("1 / 2 / 3 in kg/m³ at https://a.b/c/d.x", "1 / 2 / 3 in kg/m³ at https://a.b/c/d.x"),
    ],
)
def test_a_path_in_a_sentence_keeps_its_last_part(text, shown):
    assert without_folders(text) == shown


@pytest.fixture
def private(tmp_path):
    """Input in a folder whose name is long, has spaces, and must not be passed on."""
    folder = tmp_path / ("secret client " * 6).strip()
    for place in ("east", "west"):
        (folder / place).mkdir(parents=True)
        (folder / place / "wind.csv").write_text("direction,speed,probability\n0,12,0.498\n90,12,0.498\n")
    return folder


def test_a_runs_page_and_exports_hold_no_folder(private, cli):
    (private / "c.yaml").write_text("extends: horns_rev\nlayout: {turbines: 2}\ndemes: [{size: 2}]\n")
    wind = f"wind.file={private}/east/wind.csv"
    cli("run", private / "c.yaml", "--set", wind, "--set", "stop={generations: 0}", "--out", private / "a")
    text = Parsed(wflo_mpi.write_report(private / "a")).text
    assert "--set wind.file=wind.csv" in text and "file: wind.csv" in text
    for kind in ("geojson", "kml", "windio"):
        assert main(["export", str(private / "a"), "--format", kind]) == 0
    for path in (*private.glob("a/layout.*"), private / "a/report.html", *private.glob("a/figures/*.svg")):
        assert not re.search("secret|pytest-", path.read_text()), path


@pytest.mark.filterwarnings("ignore:.*the seeds are too few", "ignore:.*are rescaled")
def test_a_studys_page_holds_no_folder(private):
    files = [str(private / place / "wind.csv") for place in ("east", "west")]
    wflo_mpi.run_study(small_study(vary={"wind.file": files}, seeds=1), private / "s", workers=1)
    for path in (private / "s/report.html", *private.glob("s/figures/*.svg")):
        assert not re.search("secret|pytest-", path.read_text()), path
    assert "east/wind.csv" in Parsed(private / "s/report.html").text
