import contextlib
import re
import shutil

import pytest

import wflo_mpi
from wflo_mpi.cli.main import main
from wflo_mpi.formats.yaml_file import dump_yaml

pytest.importorskip("matplotlib")
pytest.importorskip("jinja2")
playwright = pytest.importorskip("playwright.sync_api")

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
AWKWARD = '"><script>document.title = "ran"</script>'
PLANT = {
    "site": {
        "zones": [
            {"name": AWKWARD, "polygon": [[0, 0], [1000, 0], [1000, 900], [0, 900]], "turbines": 2},
            {"name": "east", "polygon": [[1000, 0], [2000, 0], [2000, 900], [1000, 900]], "turbines": 3},
        ]
    },
    "wind": {"states": {"direction": [0, 270], "speed": [9], "probability": [[0.3], [0.7]]}},
    "turbine": {
        "curve": {"speed": [3, 13, 25], "power_kw": [0, 2000, 2000]},
        "ct": 0.8,
        "diameter": 80,
        "hub_height": 80,
    },
    "wake": {"model": "jensen"},
    "layout": {"min_spacing": "1D"},
    "cables": {"substations": [[3500, 400]], "types": [{"turbines": 3, "price_per_m": 200}]},
    "cost": {"turbine": 3e6, "operating_per_year": 1e5, "discount_rate": 0.05, "lifetime_years": 20},
    "losses": {"availability": 0.03},
    "uncertainty": {"other": 0.1},
    "noise": {"receptors": {"points": [[-2000, 2500]]}, "sound_power_dba": 104, "ground": 1},
    "demes": [{"size": 4}],
    "stop": {"generations": 2},
}

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on PATH")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    with pytest.warns(wflo_mpi.InputWarning):
        result = wflo_mpi.optimize(PLANT, out=tmp_path_factory.mktemp("run"))
    wflo_mpi.write_report(result.folder)
    shutil.rmtree(result.folder / "figures")
    return result


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@contextlib.contextmanager
def opened(browser, path, title):
    page, requests, faults = browser.new_page(viewport={"width": 1200, "height": 1000}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", faults.append)
    page.goto(path.as_uri())
    page.locator(".sheet").first.scroll_into_view_if_needed()
    yield page
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert not faults and page.title().startswith(title)
    page.close()


@pytest.fixture
def page(browser, result):
    with opened(browser, result.folder / "report.html", "Layout report") as page:
        yield page


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


@pytest.mark.parametrize("width", [1200, 400])
def test_every_figure_shows_and_nothing_sticks_out_or_is_cropped(page, width):
    page.set_viewport_size({"width": width, "height": 1000})
    page.get_by_text("The search's diagnostics").click()
    assert overflow(page) == 0
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth && image.clientWidth)")
    assert len(widths) >= 5 and min(widths) > 300
    frame = page.locator(".sheet").bounding_box()
    for name in ("Substation S1", "receptor 1", "Cable from turbine 5"):
        box = page.locator(f'[data-tip^="{name}"]').bounding_box()
        for start, size in (("x", "width"), ("y", "height")):
            assert frame[start] < box[start] and box[start] + box[size] < frame[start] + frame[size]


def test_a_reader_points_zooms_and_switches_layers(page, result):
    turbine = page.locator('[data-tip^="Turbine: 4"]')
    turbine.hover()
    assert f"{result.evaluation.turbine_aep_gwh[3]:.3f}" in page.locator(".tip").inner_text()
    numbers = page.locator('[data-group="Turbines"] text').all_text_contents()
    assert numbers == ["1", "2", "3", "4", "5"]

    marker, zone = turbine.bounding_box(), page.locator('[data-group="Zones"] path').first
    before = zone.bounding_box()["width"]
    turbine.dblclick()
    assert zone.bounding_box()["width"] == pytest.approx(2 * before, rel=0.05)
    assert turbine.bounding_box()["width"] == pytest.approx(marker["width"], abs=3)
    page.get_by_text("Whole site").click()
    assert zone.bounding_box()["width"] == pytest.approx(before)

    cable = page.locator('[data-tip^="Cable from turbine 1"]')
    assert cable.is_visible()
    page.get_by_label("Cables").uncheck()
    assert not cable.is_visible() and turbine.is_visible()


def test_the_page_gives_a_clients_figures_and_prints_its_folded_tables(page, result):
    text, evaluation = page.locator("body").inner_text(), result.evaluation
    for shown in (
        f"Net AEP\n{0.97 * evaluation.aep_gwh:.2f} GWh",
        "Gross AEP\n52.56 GWh",
        f"P90\n{0.97 * evaluation.aep_gwh * (1 - 0.1281552):.2f} GWh",
        "Installed power\n10 MW",
        "Mean wind speed\n9.00 m/s",
        "Turbines\t15.0 M",
        "LCOE is the cost divided by the discounted net energy",
        "noise.ground is 1",
        AWKWARD,
    ):
        assert shown in text
    columns = "Mean wind (m/s)\tGross AEP (GWh)\tWake loss\tAEP (GWh)\tNearest receptor (m)"
    assert columns not in text and text.strip().endswith("The search's diagnostics")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    printed = page.locator("body").inner_text()
    assert columns in printed and "Demes count from 0" not in printed
    assert 3 <= sheets(page) <= 8


def sheets(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))


def test_a_reader_follows_the_moves_of_each_scenario(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = {key: PLANT[key] for key in ("wind", "turbine", "wake")}
    config |= {"site": {"boundary": {"circle": {"center": [0, 0], "radius": 900}}}, "layout": {"turbines": 2}}
    (tmp_path / "site.yaml").write_text(dump_yaml(config))
    quoted = AWKWARD.replace('"', '""')
    for name, place in {"permit": "0,0", "near": "30,40", "<i>far": "-300,400"}.items():
        (tmp_path / "l.csv").write_text(f'name,x,y\nA,500,0\n"{quoted}",{place}\n')
        assert main(["evaluate", "site.yaml", "l.csv", "--out", name]) == 0
    assert main(["compare", "permit", "near", "<i>far"]) == 0

    with opened(browser, tmp_path / "comparison.html", "Comparison") as page:
        assert f"{AWKWARD}\tmoved\t500.0\t323" in page.locator("body").inner_text()
        assert page.get_by_role("heading", name="From permit to <i>far").is_visible()
        near, far = page.locator(".map").all()
        moved, path = far.locator('[data-tip$="moved 500.0 m"]'), '[data-group="Earlier places"] path'
        moved.hover()
        assert far.locator(".tip").inner_text() == f"{AWKWARD}: moved 500.0 m"
        before = [each.locator(path).first.bounding_box()["height"] for each in (near, far)]
        moved.dblclick()
        after = [each.locator(path).first.bounding_box()["height"] for each in (near, far)]
        assert after == pytest.approx([before[0], 2 * before[1]], rel=0.1)
        far.get_by_label("Earlier places").uncheck()
        assert near.locator(path).first.is_visible() and not far.locator(path).first.is_visible()
        assert 2 <= sheets(page) <= 3
        page.emulate_media(media="print")  # a heading and its sentence stay on the sheet of their map
        playwright.expect(page.get_by_text("The longest move").first).to_have_css("break-after", "avoid")
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 400, "height": 1000})
        assert overflow(page) == 0
