"""Existing turbines from public registers, and from lists of a user's own."""

from pathlib import Path

import pytest
from search_cases import small_problem
from site_files import ORIGIN, UTM, square

import wflo_mpi
from wflo_mpi import InputError, InputWarning
from wflo_mpi.config.site import load_layout

CASES = Path(__file__).parents[1] / "cases"


def aep(case, **existing):
    changes = {f"site.existing.{key}": value for key, value in existing.items()}
    problem = wflo_mpi.load_problem(CASES / case / "config.yaml", overrides=changes)
    return problem.evaluate(load_layout(CASES / case / "layout.csv", problem.farm.site)).aep_gwh


def farm_with(tmp_path, text, **keys):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    site = {"crs": UTM, "boundary": {"polygon": square(corner=ORIGIN)}}
    return small_problem(site=site | {"existing": {"file": str(tmp_path / "a.csv"), **keys}}).farm


def test_statuses_are_listed_until_where_chooses():
    with pytest.raises(InputError, match=r"Uppfört \(1\), .*Beviljat \(1\).*site.existing.where"):
        aep("register-unbuilt")
    assert aep("register-unbuilt", where={"status": "Uppfört"}) == pytest.approx(13.283, rel=0.002)


def test_a_filter_on_something_else_does_not_settle_the_status(tmp_path):
    text = "x,y,Kreis,Betriebs-Status\n500500,5600500,A,In Betrieb\n500900,5600900,A,\n500000,5600000,B,Alt\n"
    with pytest.raises(InputError, match=r"In Betrieb \(1\), null \(1\)"):
        farm_with(tmp_path, text, where={"Kreis": "A"})
    assert len(farm_with(tmp_path, text, where={"Kreis": "B"}).existing) == 1


def test_a_turbine_is_gone_once_its_date_of_removal_has_come(tmp_path):
    text = "x,y,Decommissioning date\n500500,5600500,\n500900,5600900,2011-05-01\n500000,5600000,2099-01-01\n"
    with pytest.warns(InputWarning, match="1 of 3 turbines have a date of removal"):
        assert (farm_with(tmp_path, text).existing - ORIGIN).tolist() == [[500, 500], [0, 0]]


def test_columns_that_may_be_sizes_are_listed_until_they_are_named():
    with pytest.raises(InputError, match="Navhojd, Rotordia are not read.*site.existing.columns"):
        aep("register-sizes-unread")
    with pytest.warns(InputWarning, match="differ in size"):
        named = aep("register-sizes-unread", columns={"diameter": "Rotordia", "hub_height": "Navhojd"})
    assert named == pytest.approx(13.271, rel=0.002)
    unread = aep("register-sizes-unread", columns={"diameter": "", "hub_height": ""})
    assert unread == pytest.approx(12.569, rel=0.002)


def test_other_numbers_are_no_sizes(tmp_path):
    text = "ID,No.,x,y,Z (m),Elevation,Power (kW),Built\n31,40,500500,5600500,85,85,225,1996\n"
    assert len(farm_with(tmp_path, text).types) == 1


def test_only_the_near_part_of_a_national_register_counts():
    with pytest.warns(InputWarning, match="10,050 of 10,052 turbines, over 50 km away"):
        assert aep("national-register") == pytest.approx(12.778, rel=0.002)


def test_a_register_may_reach_beyond_the_sites_map(tmp_path):
    text = "lon,lat\n9.01,50.56\n9.2,50.56\n99,0\n"
    assert len(farm_with(tmp_path, text, within=5000).existing) == 1
    with pytest.raises(InputError, match="no turbine lies within 100 m"):
        farm_with(tmp_path, "lon,lat\n9.2,50.56\n", within=100)


def test_rows_with_no_place_are_counted_and_a_misspelt_one_is_refused(tmp_path):
    with pytest.warns(InputWarning, match="such are left out"):
        assert aep("register-gaps") == pytest.approx(12.778, rel=0.002)
    with pytest.raises(InputError, match="line 3: x is '5OO900'"):
        farm_with(tmp_path, "x,y\n500500,5600500\n5OO900,5600900\n")


def test_several_unknown_models_need_a_type(tmp_path):
    text = "x,y,type\n500500,5600500,E-40\n500900,5600900,V150\n"
    with pytest.raises(InputError, match="E-40, V150 are not under turbine_types.*site.existing.type"):
        farm_with(tmp_path, text)
    assert len(farm_with(tmp_path, text, type="turbine").existing) == 2
