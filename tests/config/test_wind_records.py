"""Time series as loggers, atlases and reanalyses write them. All the data is synthetic."""

import gzip
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.wind import load_climate
from wflo_mpi.errors import InputError, InputWarning, keeping_remarks
from wflo_mpi.geometry.spacing import prevailing_direction

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(101)
COUNT = 1460
STAMP = np.datetime64("2031-01-01T00:00") + np.arange(COUNT) * np.timedelta64(6, "h")
SPEED = np.round(4 * 8 * RNG.weibull(2, COUNT)) / 4 + 0.25
DIRECTION = np.round(RNG.normal(250, 40, COUNT), -1) % 360
U, V = -SPEED * np.sin(np.radians(DIRECTION)), -SPEED * np.cos(np.radians(DIRECTION))
DATES = STAMP.astype(object)
BAD = np.arange(COUNT) % 5 == 0


def rows(header, *columns, delimiter=","):
    cells = np.broadcast_arrays(*map(np.asarray, columns))
    return "\n".join([header, *(delimiter.join(map(str, row)) for row in zip(*cells, strict=True))]) + "\n"


def stamps(form):
    return [date.strftime(form) for date in DATES]


PLAIN = rows("time,speed,direction", STAMP, SPEED, DIRECTION)


@pytest.fixture
def load(tmp_path):
    def load(content, name="wind.csv", hub=100, **keys):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_climate(WindSettings(file=str(tmp_path / name), **keys), [hub])

    return load


@pytest.fixture
def read(load):
    return lambda *arguments, **keys: load(*arguments, **keys).wind


@pytest.fixture
def is_plain(read):
    plain = read(PLAIN, "plain.csv")
    return lambda wind, factor=1: (
        wind.probability.shape == plain.probability.shape
        and np.allclose(wind.probability, plain.probability, rtol=1e-9)
        and np.allclose(wind.speed_edges, factor * plain.speed_edges, rtol=2e-3)
    )


NASA = """-BEGIN HEADER-
NASA/POWER Hourly Data
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 31.72 meters
Parameter(s):
PRECTOTCORR     MERRA-2 Precipitation Corrected (mm/hour)
WS10M           MERRA-2 Wind Speed at 10 Meters (m/s)
WS50M           MERRA-2 Wind Speed at 50 Meters (m/s)
WD50M           MERRA-2 Wind Direction at 50 Meters (Degrees)
-END HEADER-
YEAR,MO,DY,HR,PRECTOTCORR,WS10M,WS50M,WD50M"""
CHANNELS = """Channel #\t1
Description\tNRG #40 Maximum Anem.
Height\t50 m
Scale Factor\t1.711
Units\tmph

Channel #\t7
Description\t#200P Wind Vane
Height\t48 m
Units\tdeg

Date & Time Stamp\tCH1Avg\tCH1SD\tCH1Max\tCH7Avg\tCH7SD"""
LEGEND = """# DD : Mean wind direction (in degrees)
# FH : Hourly mean wind speed (in 0.1 m/s) at 50 m
# FX : Maximum wind gust (in 0.1 m/s)
# STN,YYYYMMDD,DD,FH,FX"""
VORTEX = "Lat=1  Lon=2  Hub-Height=50  Terrain-Height=9\n \nYYYYMMDD HHMM  M(m/s) D(deg) SD(m/s) VertM(m/s)"
TOA5 = '"TOA5","mast"\n"TIMESTAMP","WS50m","WS50m","Vane"\n"TS","knots","knots","Deg"\n"","Max","Avg","WVc"'
SHAPES = {
    "NASA POWER": rows(NASA, stamps("%Y,%m,%d,%H"), 0, SPEED / 2, SPEED, DIRECTION),
    "NRG channels": rows(
        CHANNELS, stamps("%m/%d/%Y %H:%M"), SPEED / 0.44704, 1, 70, DIRECTION, 5, delimiter="\t"
    ),
    "a legend": rows(LEGEND, 260, stamps("%Y%m%d"), DIRECTION, 10 * SPEED, 300),
    "Vortex": rows(VORTEX, stamps("%Y%m%d %H%M"), SPEED, DIRECTION, 0.9, 0.1, delimiter="  "),
    "TOA5": rows(TOA5, STAMP, 70, SPEED * 3600 / 1852, DIRECTION),
    "components": rows("valid_time,u10,v10,u50,v50,latitude", STAMP, U / 2, V / 2, U, V, 55),
    "named components": rows(
        "time,eastward_wind_50m (km/h),northward_wind_50m (km/h)", STAMP, 3.6 * U, 3.6 * V
    ),
    "heights above": rows(",10 m,,50 m,\ntime,speed,dir,speed,dir", STAMP, 1, 0, SPEED, DIRECTION),
    "heights below": rows("time,speed,dir,speed,dir\nHeight [m],10,10,50,50", STAMP, 1, 0, SPEED, DIRECTION),
    "a column of units": rows("time,ws50,ws unit,wd", STAMP, SPEED / 0.44704, "mph", DIRECTION),
    "a legend below": rows("time,ws,wd", STAMP, 3.6 * SPEED, DIRECTION) + "# ws: speed at 50 m, in km/h",
    "a height in the title": rows("Wind at 50 m\nTemperature at 2 m\ntime,ws,wd", STAMP, SPEED, DIRECTION),
    "an airport": rows("z = 50 m\nvalid,drct,sknt", STAMP, DIRECTION, SPEED * 3600 / 1852),
    "units above": rows("-,km/h,deg\ntime,ws50,wd50", STAMP, 3.6 * SPEED, DIRECTION),
    "a height column": rows("time,height,ws,wd", STAMP, 10, 1, 0) + rows("", STAMP, 50, SPEED, DIRECTION),
    "another table above": rows(
        "latitude,elevation,timezone\n52,38,1\n\ntime,wind_speed_50m,dir", STAMP, SPEED, DIRECTION
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_units_and_heights_wherever_they_stand(read, is_plain, shape):
    with keeping_remarks() as remarks:
        assert is_plain(read(SHAPES[shape], hub=50))
    (facts,) = remarks.notes.values()
    assert facts["height"].startswith("50 m")
    assert facts["period"] == "2031-01-01 to 2031-12-31"


def test_any_table_may_be_packed_or_a_workbook(read, is_plain, tmp_path):
    assert is_plain(read(gzip.compress(PLAIN.encode()), "wind.csv.gz"))
    with zipfile.ZipFile(tmp_path / "wind.zip", "w") as archive:
        archive.writestr("download.csv", PLAIN)
    assert is_plain(read(None, "wind.zip"))
    book = openpyxl.Workbook()
    book.active.append(["Wind speed and direction of mast 1"])
    for name, factor in (("A", 1), ("B", 1.5)):
        sheet = book.create_sheet(name)
        sheet.append(["Time", "Wind speed\n(km/h)", "Direction"])
        for row in zip(DATES, 3.6 * factor * SPEED, DIRECTION, strict=True):
            sheet.append(row)
    book.save(tmp_path / "wind.xlsx")
    with pytest.raises(InputError, match="sheets A, B could each.*wind.sheet"):
        read(None, "wind.xlsx")
    assert is_plain(read(None, "wind.xlsx", sheet="A"))
    assert not is_plain(read(None, "wind.xlsx", sheet="B"))


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("QC", "ok", "suspect"),
        ("Valid", "TRUE", "FALSE"),
        ("is_iced", "no", "yes"),
        ("Status", "Normal", "Icing"),
        ("DataStatus", "0.0", "1.0"),
    ],
)
def test_flagged_records_are_dropped(read, header, good, bad):
    text = rows(f"time,speed,direction,{header}", STAMP, SPEED, DIRECTION, np.where(BAD, bad, good))
    with pytest.warns(InputWarning, match=f"dropped 292 of 1,460 records.*{header}"):
        wind = read(text)
    with pytest.warns(InputWarning, match="dropped 292"):
        kept = read(rows("time,speed,direction", STAMP, np.where(BAD, np.nan, SPEED), DIRECTION))
    assert np.array_equal(wind.probability, kept.probability)


def test_other_flags(read, is_plain):
    assert is_plain(
        read(rows("time,speed,direction,Temp (C),Temp Flag", STAMP, SPEED, DIRECTION, 4, 1 * BAD))
    )
    text = rows("time,speed,direction,Quality", STAMP, SPEED, DIRECTION, np.where(BAD, 7, 9))
    with pytest.raises(InputError, match="'Quality' looks like a flag.*wind.where"):
        read(text)
    assert is_plain(read(text, where={"quality": [7, 9]}))
    assert not is_plain(read(text, where={"quality": 9}))


@pytest.mark.parametrize(("hub", "exponent"), [(70, 0.1), (100, 0.2)])
def test_shear_is_fitted_between_the_heights_around_the_hub(read, is_plain, hub, exponent):
    text = rows("time,ws_40m,ws_80m,ws_160m,wd_78m", STAMP, SPEED / 2**0.1, SPEED, SPEED * 2**0.2, DIRECTION)
    assert is_plain(read(text, hub=hub, shear="fit"), (hub / 80) ** exponent)
    assert is_plain(read(text, hub=hub), (hub / 80) ** exponent)
    assert is_plain(read(text, hub=hub, shear=0.3), (hub / 80) ** 0.3)


@pytest.mark.parametrize(("header", "column"), [("TI [%]", 12), ("ti", 0.12), ("Speed std", 0.12 * SPEED)])
def test_a_file_states_its_turbulence(load, header, column):
    text = rows(f"time,Speed avg,direction,Direction std,{header}", STAMP, SPEED, DIRECTION, 9, column)
    turbulence = load(text).turbulence
    np.testing.assert_allclose(getattr(turbulence, "intensity", turbulence), 0.12)
    assert load(text, turbulence=0.07).turbulence == 0.07


@pytest.mark.parametrize("iced", [slice(100, 400), slice(0, None, 5)])
def test_iced_records_are_dropped(read, iced):
    speed, direction = SPEED.copy(), DIRECTION.copy()
    speed[iced], direction[iced] = 0, 152
    text = rows("ws,wd", speed, direction)
    with pytest.warns(InputWarning, match="stuck or iced"):
        assert read(text).probability[:, 0].sum() == 0
    kept = read(text, stuck="keep")
    assert kept.probability[:, 0].sum() >= 0.2
    assert abs(prevailing_direction(kept) - 250) <= 20


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            rows("time,ws,SD,wd", STAMP, SPEED, SPEED / 2, DIRECTION),
            {"columns": {"speed": "SD"}},
            "'SD'.*deviation",
        ),
        (rows("time,ws80,wd", STAMP, SPEED, DIRECTION), {"height": 100}, "states a height of 80"),
        ("Speeds in kilometres per hour\n" + rows("ws,wd", 3.6 * SPEED, DIRECTION), {}, "read as km/h"),
        ("Unit: kt\n" + rows("ws,wd", SPEED, DIRECTION), {}, "read as knots"),
        (rows("time,ws (km/h),wd", STAMP, np.where(BAD, 99.9, 3.6 * SPEED), DIRECTION), {}, "dropped 292"),
        ("Missing value: 8\n" + rows("ws,wd", SPEED, DIRECTION), {}, f"dropped {np.sum(SPEED == 8)} of"),
        ("Direction: where it blows towards\n" + rows("ws,wd", SPEED, DIRECTION), {}, "turned by 180"),
        ("dir,ws,p\n0,8,1\n", {"missing": [5]}, "wind.missing has no effect"),
        ("dir,ws,p\n0,8,1\n", {"directions": 72}, "wind.directions has no effect"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_doubtful_wind_gets_a_warning(read, text, keys, message):
    with pytest.warns(InputWarning) as caught:
        read(text, **keys)
    assert any(re.search(message, str(warning.message)) for warning in caught), caught.list


def test_a_direction_that_the_wind_blows_to_is_turned(read, is_plain):
    with pytest.warns(InputWarning, match="turned by 180"):
        assert is_plain(read(rows("time,ws,wind_to_direction", STAMP, SPEED, (DIRECTION + 180) % 360)))


@pytest.mark.parametrize(
    ("content", "name", "keys", "message"),
    [
        ("ws,wd\nfurlongs,deg\n5,10\n", "a.csv", {}, "unit furlongs is not one of"),
        ("Speeds in Beaufort\nws,wd\n5,10\n", "a.csv", {}, "mentions Beaufort"),
        ("ws (m/s),wd\nkm/h,deg\n5,10\n", "a.csv", {}, "two units"),
        ("ws (m/s),wd\n5,10\nws (km/h),wd\n18,20\n", "a.csv", {}, "line 3: a second table"),
        (rows("time,ws,wd", STAMP, SPEED / 10, DIRECTION), "a.csv", {}, "mean speed is 0.7.*wind.speed_unit"),
        (rows("time,ws,wd", STAMP, 2.5 * SPEED, DIRECTION), "a.csv", {}, "mean speed is 18"),
        (rows("time,ws,wd", STAMP, SPEED, DIRECTION / 10), "a.csv", {}, "tens of degrees"),
        (rows("time,ws,wd", STAMP, SPEED, np.radians(DIRECTION)), "a.csv", {}, "radians"),
        (rows("time,ws,wd (magnetic)", STAMP, SPEED, DIRECTION), "a.csv", {}, "magnetic north"),
        ("ws,wd,hours\n8,270,2\n8,270,3\n", "a.csv", {}, "hours may weigh"),
        ("dir,ws,f,Wb A,Wb-exp\n0,7,.5,8,2\n180,7,.5,9,2\n", "a.csv", {}, "Give the Weibull A and k"),
        (
            "dir,mean speed,f\n0,7,25\n90,8,25\n180,6,25\n270,9,25\n",
            "a.csv",
            {},
            "one speed for each direction",
        ),
        ("dir,f,A,k\n0,.5,2,8\n180,.5,2,8\n", "a.csv", {}, "they are exchanged"),
        ("Wind at 40 m and at 60 m\nws,wd\n5,10\n", "a.csv", {}, "title states the heights.*wind.height"),
        ("dir,18 km/h,10 m/s\n0,.5,.5\n", "a.csv", {}, "differ in unit"),
        ("dir,0-4,4-8,12\n0,.2,.3,.5\n", "a.csv", {}, "0-4, 4-8 is not one speed"),
        ("dir,ws,p\n0,8,1.2\n", "a.csv", {"normalize": False}, "more than all of the time"),
        ("time,Gust speed,wd\n1,5,10\n", "a.csv", {}, "a mean speed, or u and v"),
        ("time,u10,v100\n1,5,1\n", "a.csv", {}, "different heights"),
        ("time,ws,wd,disabled\n1,5,10,1\n", "a.csv", {}, "nothing is left"),
        ("time,ws,wd\n1,5,10\n", "a.csv", {"shear": "fit"}, "two or more stated heights"),
        ("time,ws,wd\n1,5,10\n", "a.csv", {"roughness": 0.1}, "within a .lib file"),
        ("time,ws,wd\n1,5,10\n", "a.csv", {"encoding": "klingon"}, "'klingon' is unknown"),
        ("LOCATION,Oslo\n1990,1,1,1,60\n", "a.epw", {}, "EnergyPlus.*not read.*netCDF"),
        (b"GRIB\0\0\1", "download", {}, "GRIB file, which is not read.*\\.lib"),
        (b"\x1f\x8b\x08\0\0", "a.csv.gz", {}, "damaged"),
        (b"not netCDF", "a.nc", {}, "a.nc: not a netCDF file that can be read"),
    ],
    ids=lambda value: "",
)
def test_refusals_name_the_cause(read, content, name, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, name, **keys)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_packed_netcdf_on_a_grid(read, is_plain, tmp_path, form):
    import xarray

    scale = np.array([[0.5, 1.0], [0.6, 0.7]])
    axes = ("valid_time", "latitude", "longitude")
    fields = {"u100": U, "v100": V, "u10": U / 10**0.1, "v10": V / 10**0.1}
    data = xarray.Dataset(
        {name: (axes, field[:, None, None] * scale, {"units": "m s**-1"}) for name, field in fields.items()},
        {"valid_time": STAMP.astype("M8[ns]"), "latitude": [56.0, 55.75], "longitude": [352.0, 352.25]},
    )
    packing = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}
    data.to_netcdf(tmp_path / "a.nc", format=form, encoding=dict.fromkeys(fields, packing))
    with pytest.raises(InputError, match="several places.*wind.where"):
        read(None, "a.nc")
    with pytest.raises(InputError, match="latitude is 40; the file covers"):
        read(None, "a.nc", where={"latitude": 40, "longitude": -7.8})
    assert is_plain(
        read(None, "a.nc", hub=150, shear="fit", where={"latitude": 55.9, "longitude": -7.8}), 1.5**0.1
    )


def test_netcdf_with_an_axis_of_heights(read, is_plain, tmp_path):
    import xarray

    axes = ("time", "height")
    speed = (axes, np.column_stack([SPEED, 3.6 * SPEED]), {"units": "km h-1", "long_name": "Wind speed"})
    direction = (axes, np.column_stack([0 * DIRECTION, DIRECTION]), {"standard_name": "wind_from_direction"})
    axes = {"time": STAMP.astype("M8[ns]"), "height": [50, 100]}
    xarray.Dataset({"M": speed, "D": direction}, axes).to_netcdf(tmp_path / "a.nc")
    assert is_plain(read(None, "a.nc"))


def test_an_atlas_file_by_roughness_and_height(read):
    blocks = [[[25, 75], [a, a], [2, 2], [2 * a, 2 * a], [2, 2]] for a in (6, 5, 3)]
    lines = [[3, 2, 2], [0, 0.03, 0.3], [50, 200], *(line for block in blocks for line in block)]
    text = "Atlas <coordinates>8,55,0</coordinates>\n" + "\n".join(" ".join(map(str, line)) for line in lines)
    with pytest.raises(InputError, match="0, 0.03, 0.3 m; set wind.roughness"):
        read(text, "a.lib")
    assert read(text, "a.lib", hub=200, roughness=0).scale.tolist() == [12, 12]
    assert read(text, "a.lib", hub=50, roughness=0.03 * 10**0.5).scale == pytest.approx([4, 4])
    assert read(text, "a.lib", hub=100, roughness=0.03, shear="fit").scale == pytest.approx([5 * 2**0.5] * 2)
    with pytest.raises(InputError, match="holds 33 numbers.*need 35"):
        read(text[:-4], "a.lib")


def test_scattered_states_keep_their_mean_and_their_side_of_the_cut_out(read):
    speed = np.random.default_rng(101).uniform(2, 27, COUNT)
    with pytest.warns(InputWarning, match="pooled"):
        wind = read(rows("wd,ws,weight", DIRECTION, speed, 1 / COUNT))
    assert wind.probability.sum(axis=0) @ wind.speed == pytest.approx(speed.mean())
    assert wind.probability[:, wind.speed > 25].sum() == pytest.approx(np.mean(speed > 25))


@pytest.mark.parametrize("head", ["dir,18 km/h,36 km/h", "dir \\ speed (km/h),18,36"])
def test_the_unit_of_speeds_that_head_columns(read, head):
    assert read(head + "\n0,20,30\n90,0,50\n").speed == pytest.approx([5, 10])


def test_booms_at_one_height_are_averaged_for_the_shear(read, is_plain):
    lower = SPEED / 2**0.2
    text = rows("time,ws_40m_N,ws_40m_S,ws_80m,wd_80m", STAMP, 0.9 * lower, 1.1 * lower, SPEED, DIRECTION)
    assert is_plain(read(text, hub=120, shear="fit"), 1.5**0.2)
