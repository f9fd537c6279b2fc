"""Small files in the shapes of real ones that were once misread or refused, and their right energy."""

import re
import warnings
from pathlib import Path

import pytest

from wflo_mpi import load_problem
from wflo_mpi.errors import InputError
from wflo_mpi.formats.layouts import read_layout

CASES = Path(__file__).parents[1] / "cases"


def evaluate(case, config="config.yaml", layout="layout.csv", **sections):
    """The AEP in GWh, and the warnings."""
    for section in sections.values():
        if "file" in section:
            section["file"] = str(CASES / case / section["file"])
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = load_problem({"extends": str(CASES / case / config), **sections})
    return problem.evaluate(read_layout(CASES / case / layout)).aep_gwh, [str(w.message) for w in caught]


def short(**keys):
    """The `wind` section for two days of records."""
    return {"wind": {"partial_year": True, **keys}}


@pytest.mark.parametrize(
    ("case", "sections", "aep", "warning"),
    [
        ("tens-of-degrees", short(), "49.28", None),
        ("height-in-title", short(shear=0), "12.16", None),
        ("height-in-title", short(shear=0.14), "11.11", None),
        ("height-in-title", short(file="wind.txt", shear=0.14), "11.11", None),
        (
            "height-in-title",
            short(file="wind.srw", shear=0) | {"turbine": {"air_density": 1.225}},
            "12.16",
            None,
        ),
        ("azimuth-as-direction", short(), "48.97", None),
        ("azimuth-as-direction", short(file="gust.csv"), "48.97", None),
        ("windpro-disabled-records", short(), "12.39", "dropped 12 of 48.*Disabled"),
        ("windpro-disabled-records", short(file="meteo.txt"), "12.39", "dropped 12 of 48.*Status"),
        ("twelve-compass-sectors", {}, "57.79", None),
        ("era5-components", short(shear=0), "12.16", None),
        ("era5-components", short(file="wind.nc", shear=0), "12.16", None),
        ("gwa-lib", {}, "12.28", None),
        ("nrg-text-export", short(), "12.16", None),
        ("srw-two-heights", short(), "12.16", None),
        ("weighted-states", {}, "20.76", None),
        ("standby-power", {}, "0.215", "2.4 % of the peak"),
        ("normalised-power", {"turbine": {"rated_kw": 3400}}, "14.48", None),
    ],
)
def test_energy(case, sections, aep, warning):
    found, said = evaluate(case, **sections)
    assert f"{found:.{len(aep.partition('.')[2])}f}" == aep
    assert warning is None or any(re.search(warning, message) for message in said), said


@pytest.mark.parametrize(("unit", "factor"), [("kilometers/hour", 1), ("kmph", 1), ("ft/sec", 1 / 1.09728)])
def test_speed_units_in_a_row_of_units(tmp_path, unit, factor):
    text = (CASES / "unknown-speed-unit/wind.dat").read_text().replace("kilometers/hour", unit)
    (tmp_path / "wind.dat").write_text(re.sub(r"(?<=:00,)[\d.]+", lambda m: str(float(m[0]) * factor), text))
    assert 3.115 < evaluate("unknown-speed-unit", **short(file=tmp_path / "wind.dat"))[0] < 3.155


def test_a_grid_leaves_its_absent_sectors_without_wind():
    aep, said = evaluate("grid-with-missing-sectors", "grid.yaml", "pair.csv")
    assert aep == pytest.approx(15.415, abs=5e-4)
    assert "lists 2 of 12 sectors" in said[0]


def test_a_wtg_table_is_held_up_to_its_cut_out():
    aep, said = evaluate("table-ends-before-cut-out", "site.yaml", "one.csv")
    assert aep == pytest.approx(9.54, abs=0.005)
    assert not said


def test_normalised_power_asks_for_the_rating():
    with pytest.raises(InputError, match=r"Power \[-\].*set turbine.rated_kw"):
        evaluate("normalised-power")


def test_the_headers_that_a_message_offers_are_accepted():
    wind = {"file": "meteo.txt", "columns": {"speed": "nothing"}}
    with pytest.raises(InputError, match="just one of") as caught:
        evaluate("windpro-disabled-records", wind=wind)
    offered = str(caught.value).partition("just one of ")[2].split(", ")[1]
    wind = {"file": "meteo.txt", "columns": {"speed": offered}, "partial_year": True}
    assert evaluate("windpro-disabled-records", wind=wind)[0] == pytest.approx(12.39, abs=0.005)
