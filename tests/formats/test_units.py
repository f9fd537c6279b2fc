import math

import pytest

from wflo_mpi.formats.tables.positions import LATITUDE, LONGITUDE, X
from wflo_mpi.formats.tables.titles import heights_in_title
from wflo_mpi.formats.tables.units import heights_in
from wflo_mpi.formats.turbines.columns import POWER
from wflo_mpi.formats.wind.columns import DIRECTION, SPEED

SPELLINGS = {
    (SPEED, 1): "m/s; m s-1; m s**-1; m·s⁻¹; m.s-1; ms-1; Metres/Second; meters per second; meter/s; м/с",
    (SPEED, 1 / 3.6): "km/h; KMH; kph; kmph; Kilometres per Hour; kilometer/hr; km h^-1; km/t; 10 m, km/h",
    (SPEED, 0.44704): "mph; MPH; mi/h; miles/hour; mile per hour; avg mph; mph at 10 m",
    (SPEED, 1852 / 3600): "kt; kts; kn; Knots; knot; nmi/h; nautical miles per hour",
    (SPEED, 0.3048): "ft/s; ft/sec; fps; feet per second; foot/second",
    (SPEED, 0.1): "0.1 m/s; in 0,1 m/s; tenths of m/s; 1/10 m/s",
    (SPEED, 1 / 60): "m/min",
    (DIRECTION, 1): "°; º; deg; Degrees; degT; °N; degrees from north; deg true; Grad",
    (DIRECTION, 10): "10s deg; 10's deg; tens of degrees; 10s of degrees",
    (DIRECTION, 180 / math.pi): "rad; radian; Radians",
    (POWER, 1000): "MW; megawatt; Megawatts",
    (POWER, 0.001): "W; watt; Watts",
    (X, 0.3048): "ft; foot; Feet; international feet",
    (X, 1200 / 3937): "ftUS; US ft; US survey feet; us-ft; Foot_US",
    (X, 1000): "km; kilometres; 1000 m",
    (LONGITUDE, -1): "°W; W; deg W; degrees west; degrees_west",
    (LONGITUDE, 1): "°E; degrees_east; E/W; decimal degrees",
    (LATITUDE, -1): "°S; deg. south",
}


@pytest.mark.parametrize(("column", "factor"), SPELLINGS, ids=lambda value: getattr(value, "name", None))
def test_every_spelling_of_a_unit(column, factor):
    for unit in SPELLINGS[column, factor].split("; "):
        for header in (f"{column.name} ({unit})", f"{column.name} A [{unit}]", f"mean {column.name} {unit}"):
            header = header.replace("power_kw", "power")
            if unit != "1000 m" or "mean" not in header:
                assert column.factor(header) == pytest.approx(factor, rel=1e-12), header


@pytest.mark.parametrize(
    ("header", "height", "factor"),
    [
        ("Spd80mS", 80, None),
        ("Spd80mNW", 80, None),
        ("WS_80m_S_kmh", 80, 1 / 3.6),
        ("Speed 80 m W [mph]", 80, 0.44704),
        ("Ch1_Anem_59.50m_S_Avg_m/s", 59.5, 1),
        ("Wind speed at 50 Meters", 50, None),
        ("Speed 100 ft (knots)", 30.48, 1852 / 3600),
        ("WS2M", 2, None),
        ("speed 10min (m/s)", None, 1),
        ("speed in 0.1 m s-1", None, 0.1),
    ],
)
def test_a_height_and_its_boom_are_no_unit(header, height, factor):
    assert heights_in(header) == pytest.approx([height] * bool(height))
    assert SPEED.factor(header) == pytest.approx(factor)
    assert SPEED.rank(header) is not None


@pytest.mark.parametrize(
    "header",
    ["speed (Bft)", "speed_beaufort", "speed (furlongs/h)", "speed (m/s*10)", "speed (deg)", "ws (m/h)"],
)
def test_units_that_cannot_be_converted(header):
    with pytest.raises(ValueError, match="is not one of m/s, km/h, mph, knots"):
        SPEED.factor(header)


@pytest.mark.parametrize(
    "header",
    ["Wind speed (max)", "Spd80mNStd", "Spd80mSMin", "WS_SD", "Gust speed", "Wind Spd Flag", "Rotor speed"],
)
def test_what_is_no_mean_speed(header):
    assert SPEED.rank(header) is None


@pytest.mark.parametrize(
    ("title", "heights"),
    [
        (
            "Lat=52.9  Hub-Height=130  ASL-Height(avg. 3km-grid)=73\nComputed at 100 m resolution",
            [130],
        ),
        ("Measurement height (ft): 100", [30.48]),
        ("Wind rose at 80m, 2019", [80]),
        ("Mast 3, 60 m above ground; elevation 120 m", [60]),
        ("Messhöhe;99,5", [99.5]),
        ("Tower height: 60 m\nSite at 420 m above sea level", []),
    ],
)
def test_heights_in_a_title(title, heights):
    assert heights_in_title(title) == pytest.approx(heights)


@pytest.mark.parametrize(
    ("column", "header"),
    [(POWER, "Power (1.225 kg/m³)"), (X, "Easting (MI South)"), (LONGITUDE, "West farm longitude")],
)
def test_a_remark_is_no_unit(column, header):
    assert column.factor(header) is None


def test_degrees_minutes_and_seconds():
    assert [LONGITUDE.parse(cell) for cell in ("3°30'36\"W", "E 3 30.6", "-3:30:36")] == pytest.approx(
        [-3.51, 3.51, -3.51]
    )
    assert math.isnan(LONGITUDE.parse("55°30'N"))


@pytest.mark.parametrize(
    ("column", "unit", "factor"),
    [
        (X, "yd", 3 * 0.3048),
        (X, "miles", 5280 * 0.3048),
        (X, "cm", 1 / 100),
        (X, "mm", 1 / 1000),
        (SPEED, "cm/s", 1 / 100),
        (DIRECTION, "gon", 360 / 400),
        (POWER, "GW", 1e6),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_rare_units(column, unit, factor):
    assert column.factor(f"{column.name.removesuffix('_kw')} ({unit})") == pytest.approx(factor, rel=1e-12)
