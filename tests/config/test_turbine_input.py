import zipfile

import numpy as np
import pytest

from wflo_mpi.config.schema.turbine import TurbineSettings
from wflo_mpi.config.turbine import load_turbine
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.physics.curves import value_at

pytestmark = pytest.mark.filterwarnings("error")

CURVE = "speed,power_kw,ct\n4,60,0.8\n10,1300,0.7\n25,2000,0.1\n"


@pytest.fixture
def read(tmp_path):
    def load(text, file="turbine.csv", **keys):
        (tmp_path / file).write_text(text)
        size = {"diameter": 80, "hub_height": 70} if file.endswith(".csv") else {}
        return load_turbine(TurbineSettings(file=str(tmp_path / file), **size | keys))

    return load


def wtg(*tables):
    parts = [
        f'<PerformanceTable AirDensity="{density}">'
        '<StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="20"/>'
        + "".join(
            f'<DataPoint WindSpeed="{speed}" PowerOutput="{1000 * power}" ThrustCoEfficient="0.8"/>'
            for speed, power in ((4, 50), (10, kw), (25, kw))
        )
        + "</PerformanceTable>"
        for density, kw in tables
    ]
    heights = "<SuggestedHeights><Height>67</Height></SuggestedHeights>"
    return f'<WindTurbineGenerator RotorDiameter="80">{heights}{"".join(parts)}</WindTurbineGenerator>'


@pytest.mark.parametrize(
    "text",
    [
        CURVE,
        "Wind Speed [m/s];Thrust coefficient [-];Power [MW]\n25;0,1;2\n4;0,8;0,06\n10;0,7;1,3\n",
        "ws,Cp,power_w,Thrust (kN),Ct (%)\n4,.3,60000,40,80\n10,.4,1300000,200,70\n25,.1,2e6,190,10\n",
        "ws;power;ct;cp\n4;60;0,8;0,3\n10;1.300;0,7;0,4\n25;2.000;0,1;0,04\n",
        "v,P,ct\nkm/h,kW,-\n14.4,60,0.8\n36,1300,0.7\n90,2000,0.1\n",
    ],
)
def test_curves_as_people_write_them(read, text):
    turbine = read(text)
    np.testing.assert_allclose(
        [turbine.power.speed, turbine.power.value, turbine.thrust.value],
        [[4, 10, 25], [60, 1300, 2000], [0.8, 0.7, 0.1]],
    )


def test_steps_at_cut_in_and_cut_out(read):
    power = read(CURVE + "25,0,0\n4,0,0\n30,0,0\n").power
    assert np.interp([3.99, 4, 25, 25.01], power.speed, power.value).tolist() == [0, 60, 2000, 0]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("speed,power_kw,ct\n4,6e4,0.8\n10,13e5,0.7\n", {}, "Betz.*in W rather"),
        ("speed,power_kw,ct\n4,0.06,0.8\n10,1.3,0.7\n", {}, "Betz.*in MW rather"),
        (CURVE, {"diameter": 40}, "Betz.*diameter too small"),
        (CURVE, {"hub_height": None}, "turbine.hub_height is missing"),
        (CURVE, {"hub_height": 35}, "less than the radius"),
        (CURVE.replace("25", "16"), {}, "ends at 16 m/s with 2000 kW. Set turbine.cut_out"),
        (CURVE, {"ct": {"speed": [4, 9], "ct": [0.8, 0.5]}}, "thrust ends at 9"),
        (CURVE, {"ct": 80}, "reaches 80"),
        (CURVE + "10,1200,0.7\n", {}, "speed 10 is listed again"),
        ("ws;power\n8;700\n9;1.000\n10;1.300\n11;1.600\n", {}, "thousands separator"),
        (CURVE + "26,-999,0.1\n", {}, "line 5: power is -999"),
        ("speed,power_kw,Thrust (MN)\n4,60,0.1\n25,1300,0.4\n", {}, "set turbine.ct"),
        ("speed,power_kw,Thrust [kN]\n4,60,1\n25,1300,4\n", {}, "set turbine.ct"),
        ("speed,power_kw,cp\n4,60,0.3\n10,1300,0.4\n", {}, "set turbine.ct"),
    ],
)
def test_bad_curves_are_refused(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_thrust_above_one_is_capped_with_one_warning(read):
    with pytest.warns(InputWarning, match="1.3; it is capped") as caught:
        turbine = read(CURVE.replace("0.8", "1.3").replace("0.7", "1.1"))
    assert (len(caught), turbine.thrust.value.tolist()) == (1, [1, 1, 0.1])


def test_a_constant_thrust_completes_a_file(read):
    assert read("speed,power_kw\n4,60\n25,1300\n", ct=0.75).thrust == 0.75


@pytest.mark.parametrize("text", ["speed,power_kw\n3,0\n20,1300\n", "ws;power;cp\n3;0;0\n20;1.300;0,4\n"])
def test_the_delimiter_and_decimal_mark_of_a_table_of_whole_numbers(read, text):
    assert read(text, ct=0.8).power.value.tolist() == [0, 1300]


def test_modes_of_a_table(read):
    text = "mode,ws,power,ct\n0,4,60,.8\n0,20,1300,.8\n1,4,60,.8\n1,20,900,.8\n"
    assert read(text, mode=1).power.value[-1] == 900
    assert read(text).power.value[-1] == 1300
    with pytest.raises(InputError, match="mode is 2; its modes are 0, 1"):
        read(text, mode=2)


@pytest.mark.parametrize(
    ("text", "file", "best", "other"),
    [
        ("mode,ws,power\nA,4,60\n,25,900\nB,4,60\n,25,1300\n", "a.csv", "B", "A"),
        ("ws,Power mode 1,Power mode 10\n4,60,60\n25,900,1300\n", "a.csv", "10", 1),
        ("ws,Power mode 1,Power\n4,60,60\n25,900,1300\n", "a.csv", "", 1),
        (wtg((1.225, 900), (1.1, 800), (1.225, 1300), (1.1, 1200)), "a.wtg", "2", 0),
    ],
)
def test_the_most_productive_mode_is_the_default(read, text, file, best, other):
    turbine = read(text, file, ct=0.8)
    assert (turbine.mode, turbine.rated_kw) == (best, 1300)
    assert read(text, file, ct=0.8, mode=other).rated_kw == 900


def test_a_mode_of_a_wtg_file_keeps_its_tables_for_other_densities(read):
    text = wtg((1.225, 900), (1.1, 800), (1.225, 1300), (1.1, 1200))
    assert [read(text, "a.wtg", mode=mode, air_density=1.1).rated_kw for mode in (0, 2)] == [800, 1200]
    assert read(text, "a.wtg", mode=3).rated_kw == 1200


def test_columns_of_named_modes_are_chosen_by_name(read):
    text = "ws,Power standard,Power quiet\n4,60,60\n25,1300,900\n"
    assert read(text, ct=0.8, mode="quiet").rated_kw == 900
    with pytest.raises(InputError, match="could each be the power"):
        read(text, ct=0.8)


@pytest.mark.parametrize(
    ("keys", "kw"),
    [({}, 1300), ({"air_density": 1.0}, 1000), ({"air_density": 1.05}, 1100), ({"mode": 1}, 1300)],
)
def test_wtg_air_densities(read, keys, kw):
    turbine = read(wtg((1.0, 1000), (1.225, 1300), (1.1, 1200)), "a.wtg", **keys)
    assert (turbine.diameter, turbine.hub_height, turbine.power.speed.tolist()) == (80, 67, [4, 10, 20])
    assert turbine.power.value[1] == pytest.approx(kw)


def test_wtg_without_the_wanted_density(read):
    assert read(wtg((1.1, 1200)), "a.wtg").power.speed.tolist() == [4, 10, 20]
    thin = read(wtg((1.1, 1200), (1.225, 1300)), "a.wtg", air_density=0.9)
    assert thin.power.speed == pytest.approx([4.2767, 10.6918, 20], abs=1e-4)
    assert thin.rated_kw == 1200


def test_zipped_wtg(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.wtg", "w") as archive:
        archive.writestr("turbine.xml", wtg((1.225, 1300)))
    assert load_turbine(TurbineSettings(file=str(tmp_path / "a.wtg"))).power.value[1] == 1300


def test_a_rated_cubic_reaches_its_rating():
    law = {"rated_kw": 3350, "cut_in": 4, "rated_speed": 9.8, "cut_out": 25}
    power = load_turbine(TurbineSettings(cubic=law, ct=0.8, diameter=130, hub_height=110)).power
    assert power.coefficient * (power.rated_speed - power.origin) ** 3 == pytest.approx(3350)


LIBRARIES = {
    "a column of names": "turbine,ws,power,ct\nV90,4,70,.9\n,10,1500,.9\n,25,3000,.9\n"
    + "".join(f"V80,{row}\n" for row in CURVE.split()[1:]),
    "side by side": "ws,V800 power,V800 Ct,V80 power,V80 Ct\n"
    "3,1,.9,,\n4,9,.9,60,.8\n10,9,.9,1300,.7\n25,9,.9,2000,.1\n",
    "names above": ",V90,,V80,\nws,power,ct,power,ct\n4,9,.9,60,.8\n10,9,.9,1300,.7\n25,9,.9,2000,.1\n",
    "names as headers": "Wind speed,V90 (kW),V80 (kW)\n4,70,60\n10,1500,1300\n25,3000,2000\n",
    "a row each": "turbine_type,3,4,10,25\nV90,1e3,7e4,15e5,3e6\nV80,,6e4,13e5,2e6\n",
    "lists in cells": "Name,Wind Speed Array,Power Curve Array\nV90,4|25,1|2\nV80,4|10|25,60|1300|2000\n",
}  # fmt: skip


@pytest.mark.parametrize("shape", LIBRARIES)
def test_a_table_of_several_turbines(read, shape):
    with pytest.raises(InputError, match="(?s)(?=.*V80).*turbine.name"):
        read(LIBRARIES[shape])
    has_thrust = "ct" in LIBRARIES[shape].lower()
    turbine = read(LIBRARIES[shape], name="V80", **{} if has_thrust else {"ct": 0.8})
    assert turbine.power.value.tolist() == [60, 1300, 2000]
    assert not has_thrust or turbine.thrust.value.tolist() == [0.8, 0.7, 0.1]


@pytest.mark.parametrize(
    "text",
    [
        "ws,Power 1.1,Power 1.225\n4,50,60\n25,1800,2000\n",
        "ws,1.10,1.225\n4,50,60\n25,1800,2000\n",
        "density,ws,power\n1.1,4,50\n1.1,25,1800\n1.225,4,60\n1.225,25,2000\n",
    ],
)
def test_a_table_of_several_air_densities(read, text):
    assert [read(text, ct=0.8, air_density=density).rated_kw for density in (None, 1.1)] == [2000, 1800]


def test_rows_are_chosen_with_where(read):
    text = "Hs,ws,power\n1,4,60\n1,25,2000\n5,4,50\n5,25,1900\n"
    with pytest.raises(InputError, match="turbine.where. Hs is 1, 5"):
        read(text, ct=0.8)
    assert read(text, ct=0.8, where={"Hs": 5}).rated_kw == 1900


def test_what_a_title_states_is_honoured(read):
    title = "Rotor diameter: 82 m\nHub height (m);78\nRated power 2 MW, cut-out wind speed 25 m/s\n"
    turbine = read(title + "ws;Power (%)\n4;3\n10;65\n14;100\n", ct=0.8, diameter=None, hub_height=None)
    assert (turbine.diameter, turbine.hub_height, turbine.power.speed[-1]) == (82, 78, 25)
    assert turbine.power.value == pytest.approx([60, 1300, 2000, 2000])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CURVE, {"rated_kw": 2000}, "rated_kw has no effect"),
        ("Power in MW\nws,power\n4,.06\n10,1.3\n25,2\n", {"ct": 0.8}, "read as MW"),
    ],
)
def test_doubtful_turbines_get_a_warning(read, text, keys, message):
    with pytest.warns(InputWarning, match=message):
        assert read(text, **keys).rated_kw == 2000


def test_curves_run_from_the_stated_cut_in_to_the_stated_cut_out(read):
    held = read(CURVE.replace("25", "16"), cut_out=22)
    assert value_at(held.power, np.array([22, 22.1])).tolist() == [2000, 0]
    assert value_at(held.thrust, np.array([22, 22.1])).tolist() == [0.1, 0]
    assert read("Cut-in: 6 m/s, cut-out: 16 m/s\n" + CURVE).power.speed.tolist() == [6, 10, 16]
    assert read("Cut-out: 16 m/s\n" + CURVE.replace("25", "16")).power.speed[-1] == 16


def test_a_thrust_that_ends_at_the_rated_power_is_held(read):
    turbine = read(CURVE + "14,2000,0.3\n", ct={"speed": [4, 14], "ct": [0.8, 0.3]})
    assert value_at(turbine.thrust, np.array([25, 25.1])).tolist() == [0.3, 0]


def test_a_mode_is_refused_where_the_source_has_none():
    with pytest.raises(InputError, match="has no modes"):
        load_turbine(TurbineSettings(cubic={"coefficient": 0.3}, ct=0.8, diameter=40, hub_height=60, mode=2))


def test_floris_turbines(read):
    size = "turbine_type: test\nrotor_diameter: 80\nhub_height: 70\n"
    size += "power_thrust_table:\n  wind_speed: [4, 10, 25]\n"
    new = read(size + "  power: [60, 1300, 2000]\n  thrust_coefficient: [.8, .7, .1]\n", "a.yaml")
    assert (new.name, new.hub_height, new.rated_kw, new.thrust.value[1]) == ("test", 70, 2000, 0.7)
    old = read(size + "  power: [.3, .4, .04]\n  thrust: [.8, .7, .1]\ngenerator_efficiency: 0.9\n", "a.yaml")
    assert old.power.value[1] == pytest.approx(0.9 * 0.4 * 0.5 * 1.225 * np.pi * 40**2)
    with pytest.raises(InputError, match="thrust_coefficient is missing"):
        read(size + "  power: [60, 1300, 2000]\n", "a.yaml")


def test_a_format_that_is_not_read_is_named(read):
    with pytest.raises(InputError, match="WindFarmer turbine, a format that is not read.*wtg.*FLORIS"):
        read("<Turbine/>", "a.trbx")


def test_floris_3_gives_its_power_at_its_own_air_density(read):
    text = "rotor_diameter: 80\nhub_height: 70\nref_density_cp_ct: 1.1\npower_thrust_table:\n"
    text += "  wind_speed: [4, 10, 25]\n  power: [.3, .4, .04]\n  thrust: [.8, .7, .1]\n"
    assert read(text, "a.yaml", air_density=1.1).power.value[1] == pytest.approx(
        0.4 * 0.5 * 1.1 * np.pi * 40**2
    )


def test_a_wtg_turbine_stands_still_below_its_cut_in(read):
    turbine = read(wtg((1.225, 850)).replace('CutIn="4"', 'CutIn="7"'), "a.wtg")
    assert value_at(turbine.power, np.array([6.9, 7])) == pytest.approx([0, 450])
    assert value_at(turbine.thrust, np.array([6.9, 7])) == pytest.approx([0, 0.8])
