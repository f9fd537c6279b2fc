"""Weights in time, heights, the air and resource grids. All the data is synthetic."""

import warnings

import numpy as np
import pandas as pd
import pytest
import shapely

from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.wind import load_climate
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.problem.description import mean_speed

pytestmark = pytest.mark.filterwarnings("error")

ROSE = {"direction": [0, 180], "frequency": [0.5, 0.5], "A": [8, 8], "k": [2, 2]}


@pytest.fixture
def load(tmp_path):
    def load(*texts, ending=".csv", hubs=(100,), **keys):
        files = [str(tmp_path / f"{index}{ending}") for index in range(len(texts))]
        for index, text in enumerate(texts):
            (tmp_path / f"{index}{ending}").write_text(text, encoding="utf-8")
        return load_climate(WindSettings(file=files if texts[1:] else files[0], **keys), hubs)

    return load


def records(*spans):
    """A winter of 11 m/s and a summer of 5, on average: 7.99 over a year."""
    time = pd.DatetimeIndex(
        np.concatenate([pd.date_range(a, b, freq=f, inclusive="left") for a, b, f in spans])
    )
    turn = np.arange(len(time))
    speed = np.where((time.month < 4) | (time.month > 9), 11, 5) + turn % 2 - 0.5
    return pd.DataFrame({"time": time, "speed": speed, "direction": turn * 37 % 360})


def mean_of(climate):
    return mean_speed(climate.wind, np.zeros((1, 2)))


YEAR = records(("2030", "2031", "6h"))
UNEVEN = records(("2029-10", "2030-04-15", "2h"), ("2030-04-15", "2031-04", "6h"))
MEAN = (11 * 182 + 5 * 183) / 365


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%Y-%m-%d %H:%M"),
        ("time", "%Y-%m-%dT%H:%M:%S+01:00"),
        ("time", "%d.%m.%Y %H:%M"),
        ("time", "%d.%m.%Y %H.%M"),
        ("time", "%-m/%-d/%y %-I:%M %p"),
        ("time", "%a %d %B %Y %H:%M"),
        ("time", "%Y%m%d%H"),
        ("time", "%Y%m%d:%H%M"),
        ("time", "%s"),
        ("date", "%d-%b-%y"),
        ("date,time", "%d/%m/%Y,%H:%M"),
        ("YYYYMMDD,HHMM", "%Y%m%d,%H%M"),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M"),
        ("YEAR,DOY,HR", "%Y,%j,%H"),
    ],
)
def test_records_weigh_by_their_duration_and_their_month(load, header, form):
    rows = (f"{time:{form}},{speed},{direction}" for time, speed, direction in UNEVEN.to_numpy())
    assert mean_of(load("\n".join([f"{header},speed,direction", *rows]))) == pytest.approx(MEAN, abs=0.002)


def test_stamps_as_day_numbers_in_any_order_and_inline(load):
    serial = (UNEVEN.time - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    shuffled = UNEVEN.assign(time=serial).sample(frac=1, random_state=1)
    assert mean_of(load(shuffled.to_csv(index=False))) == pytest.approx(MEAN, abs=0.002)
    series = UNEVEN.assign(time=UNEVEN.time.astype(str)).to_dict("list")
    assert mean_of(load_climate(WindSettings(series=series), [100])) == pytest.approx(MEAN, abs=0.002)


def test_steps_may_change_within_a_month(load):
    mixed = records(("2030-01-01", "2030-01-11", "1h"), ("2030-01-11", "2030-01-21", "6h"))
    mixed.loc[240:, "speed"] -= 4
    assert mean_of(load(mixed.to_csv(index=False), partial_year=True)) == pytest.approx(9, abs=0.03)


def test_an_outage_gives_its_neighbours_no_weight(load):
    broken = records(("2030", "2030-07-05", "6h"), ("2030-07-20", "2031", "6h"))
    broken.loc[broken.time == "2030-07-20", "speed"] = 30
    assert mean_of(load(broken.to_csv(index=False))) == pytest.approx(
        MEAN + (30 - 4.5) / 64 * 31 / 365, abs=0.002
    )


def test_a_lone_missing_month_takes_after_its_neighbours(load):
    assert mean_of(load(YEAR[YEAR.time.dt.month != 7].to_csv(index=False))) == pytest.approx(MEAN)


def test_a_column_of_heights_with_gaps_is_refused(load):
    text = YEAR.assign(height=np.where(YEAR.index % 100, "50", "")).to_csv(index=False)
    with pytest.raises(InputError, match="'height' does not give each row a height.*wind.height"):
        load(text)
    assert mean_of(load(text, height=50, shear=0.2)) == pytest.approx(MEAN * 2**0.2)


def test_a_shear_that_no_site_has_is_refused(load):
    text = YEAR.rename(columns={"speed": "ws_40m"}).assign(ws_20m=YEAR.speed / 2**0.8).to_csv(index=False)
    with pytest.raises(InputError, match="fitted to its heights is 0.8.*wind.shear"):
        load(text)
    assert mean_of(load(text, shear=0.2)) == pytest.approx(MEAN * 2.5**0.2)


def test_a_vane_that_fails_in_winter_does_not_lower_the_speeds(load):
    failed = YEAR.assign(direction=YEAR.direction.where(YEAR.time.dt.month > 3))
    with pytest.warns(InputWarning, match="360 records have no direction"):
        assert mean_of(load(failed.to_csv(index=False))) == pytest.approx(MEAN)


def test_files_that_overlap_count_once(load):
    assert mean_of(load(pd.concat([YEAR[:70], YEAR]).to_csv(index=False))) == pytest.approx(MEAN)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (YEAR[~YEAR.time.dt.month.isin([6, 7])], "few or none in June, July.*wind.partial_year"),
        (YEAR.assign(speed=YEAR.speed.where(YEAR.time.dt.month < 10)), "October, November, December"),
        (records(("2030", "2032", "1D")), "one record a day"),
        (
            records(("2030", "2035", "MS")).assign(time=lambda f: f.time.dt.strftime("%b %Y")),
            "a day or fewer",
        ),
        (pd.concat([YEAR, YEAR.assign(speed=YEAR.speed + 1)]), "repeat a time stamp.*wind.where"),
        (YEAR.assign(time="3. joulukuuta 2030"), "cannot be read.*wind.partial_year"),
        (
            YEAR.groupby([YEAR.time.dt.month.rename("month"), YEAR.time.dt.hour.rename("hour")])
            .mean(numeric_only=True)
            .reset_index(),
            "a day or fewer",
        ),
        (YEAR.set_axis(["time", "x_wind", "y_wind"], axis=1), "along a model's grid.*wind.angles"),
        (YEAR.assign(speed=8), "does not move.*wind.stuck"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_records_that_do_not_tell_a_year_are_refused(load, frame, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        load(frame.to_csv(index=False))


def states(direction):
    return {
        "direction": list(direction),
        "speed": [9],
        "probability": [[1 / len(direction)]] * len(direction),
    }


@pytest.mark.parametrize(
    ("direction", "sectors"),
    [
        (np.arange(7) * 360 / 7, None),
        (np.arange(8) * 45 + 10, 8),
        (np.round(np.arange(16) * 22.5), 16),
        (np.arange(10) * 30, 12),
        (np.arange(180) * 2, 180),
        (np.arange(360), None),
        ([0, 10, 50, 57, 130, 200, 290, 300], None),
    ],
)
def test_evenly_spaced_states_are_sectors(direction, sectors):
    table = states(np.array(direction, float).tolist())
    wind = load_climate(WindSettings(states=table), [100]).wind
    assert (wind.sectors, len(wind.direction)) == (bool(sectors), sectors or len(direction))
    assert wind.direction[wind.probability[:, 0] > 0] == pytest.approx(direction)
    assert not load_climate(WindSettings(states=table, directions=len(direction)), [100]).wind.sectors


def test_several_hubs_need_a_shear_but_those_of_neighbours_do_not():
    with pytest.raises(InputError, match="hubs are at 100, 120 m. Set wind.shear"):
        load_climate(WindSettings(sectors=ROSE), [100, 120])
    assert load_climate(WindSettings(sectors=ROSE), [100, 120], own=1).speed_ups == [1, 1]
    assert load_climate(WindSettings(sectors=ROSE, shear=0), [100, 120]).speed_ups == [1, 1]


def test_each_hub_gets_the_shear_of_the_heights_round_it(load):
    mast = YEAR.rename(columns={"speed": "ws_80m"})
    mast = mast.assign(ws_40m=mast.ws_80m / 2**0.1, ws_160m=mast.ws_80m * 2**0.2)
    mast.loc[:300, "ws_160m"] = 0.3  # iced
    climate = load(mast.to_csv(index=False), hubs=(80, 50, 150))
    assert climate.speed_ups == pytest.approx([1, (50 / 80) ** 0.1, (150 / 80) ** 0.2])
    with pytest.raises(InputError, match="wind.height is 90; it must be one of 40, 80, 160 m"):
        load(mast.to_csv(index=False), height=90)


def test_a_rose_at_two_heights_gives_its_shear(load):
    text = "direction,frequency,A 50m,k 50m,A 100m,k 100m\n0,.5,7,2,8,2\n180,.5,7,2,8,2\n"
    assert load(text, hubs=(200,)).wind.scale == pytest.approx([8 * 8 / 7] * 2)


THIN = 85_000 / (287.05 * 278.15)


@pytest.mark.parametrize(
    ("columns", "density"),
    [
        ({"Air density [kg/m3]": 1.05, "Power density": 400}, 1.05),
        ({"Pressure 100m (hPa)": 850, "Temperature 100m (°C)": 5}, THIN),
        ({"air pressure at 100m (Pa)": 85_000, "air temperature at 100m (K)": 278.15}, THIN),
        ({"Pres 100m [inHg]": 25.1005, "Temp 100m [°F]": 41, "Dew point temp": -3}, THIN),
        ({"PS": 85, "T2M": 5}, THIN * np.exp(-98 / 10_400)),
        ({"sp": 89_875}, 1.1117 * np.exp(-98 / 10_400)),
        ({"Sea level pressure": 1013, "Temperature": 5}, None),
        ({"P": np.arange(len(YEAR))}, None),
    ],
)
def test_records_give_the_density_of_the_air(load, columns, density):
    densities = load(YEAR.assign(**columns).to_csv(index=False)).air_densities
    assert densities == (density and pytest.approx([density], rel=3e-4))


@pytest.mark.parametrize(
    ("title", "elevation"),
    [
        ("Elevation = 1000 ft", 304.8),
        ("Site elevation (m): 412", 412),
        ("Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 312.4 meters", 312.4),
        ("latitude,longitude,elevation\n52,13,38\n", 38),
        ("Lat=1 Lon=2 Terrain-Height=95", 95),
        ("Elevation: -28 m", -28),
        ("Elevation: 0", None),
    ],
)
def test_a_title_gives_the_elevation(load, title, elevation):
    assert load(f"{title}\n{YEAR.to_csv(index=False)}").elevation == pytest.approx(elevation)


def test_a_title_gives_the_density_of_the_air(load):
    assert load(f"Air density (kg/m³): 1,105\n{YEAR.to_csv(index=False)}").air_densities == [1.105]


def test_an_srw_file_states_its_air_and_is_hourly(load):
    head = "1,a,b,c,2030,41,-106,2000,1,8760\nmade up\nTemperature,Pressure,Speed,Direction\nC,atm,m/s,deg\n"
    text = head + "100,100,100,100\n" + "".join(f"8,0.78,{6 + n % 5},{n * 7 % 360}\n" for n in range(48))
    climate = load(text, ending=".srw", partial_year=True)
    assert (climate.air_densities, climate.elevation) == (pytest.approx([0.9793], abs=1e-4), 2000)
    with pytest.raises(InputError, match="wind.partial_year"):
        load(text, ending=".srw")


def test_netcdf_gives_its_air_and_its_ground(tmp_path):
    import xarray

    def variable(values, units, name):
        return "time", np.broadcast_to(values, len(YEAR)), {"units": units, "long_name": name}

    fields = {
        "u100": variable(YEAR.speed, "m s**-1", "100 metre U wind component"),
        "v100": variable(YEAR.direction / 1000, "m s**-1", "100 metre V wind component"),
        "msl": variable(101_300, "Pa", "Mean sea level pressure"),
        "sp": variable(85_000, "Pa", "Surface pressure"),
        "d2m": variable(260, "K", "2 metre dewpoint temperature"),
        "t2m": variable(278.15, "K", "2 metre temperature"),
        "HGT": ((), 1450.0, {"units": "m"}),
    }
    xarray.Dataset(fields, {"time": YEAR.time}).to_netcdf(tmp_path / "a.nc")
    climate = load_climate(WindSettings(file=str(tmp_path / "a.nc")), [100])
    assert climate.air_densities == pytest.approx([THIN * np.exp(-98 / 10_400)])
    assert climate.elevation == 1450


def points(height, *places):
    """Each place has its x, its y and the A of its two sectors."""
    return "".join(
        f"P {x} {y} 700 {height} 8 2 0 2 500 {round(10 * a)} 200 500 {round(10 * b)} 200\n"
        for x, y, a, b in places
    )


LOWER = points(50, (0, 0, 5, 6), (0, 100, 5, 5), (100, 0, 8, 8), (100, 100, 8, 8))
UPPER = points(200, (0, 0, 7.2, 6), (0, 100, 9.8, 9.8), (100, 0, 8, 8), (100, 100, 8, 8))


@pytest.mark.parametrize("texts", [(LOWER, UPPER), (UPPER + LOWER,)])
def test_each_node_and_sector_has_its_own_shear(load, texts):
    climate = load(*texts, ending=".wrg", hubs=(100, 200))
    assert climate.wind.scale.ravel() == pytest.approx([6, 6, 7, 7, 8, 8, 8, 8])
    assert climate.speed_ups == pytest.approx([1, (64.8 / 53) ** 0.5])
    assert climate.elevation == 700
    assert load(*texts, ending=".wrg", hubs=(800,)).wind.scale[0, 1] == pytest.approx([9.8**2 / 5] * 2)
    assert load(*texts, ending=".wrg", height=50, shear=0).wind.scale[0, 0].tolist() == [5, 6]


def test_grids_at_two_heights_need_not_share_their_nodes(load):
    def grid(height, west, scale):
        nodes = [(west + x, y, scale, scale) for x in (0, 100) for y in (0, 100)]
        return f"2 2 {west} 0 100\n" + points(height, *nodes)

    assert load(grid(50, 0, 5), grid(200, 30, 9.8), ending=".wrg").wind.scale == pytest.approx(7)


def test_only_grids_may_be_listed(load):
    with pytest.raises(InputError, match="only if they are .wrg or .rsf"):
        load("a", "b")


SITES = points(105, (0, 0, 9, 9), (0, 500, 9, 9), (500, 0, 9, 9), (500, 500, 9, 9))


def test_a_mast_does_not_stand_for_the_site(load):
    text = SITES + points(100, (200, 200, 6, 6))
    scale = load(text, ending=".rsf", shear=0.2).wind.scale[..., 0]
    assert (scale[1, 1], scale[::2, ::2]) == (6, pytest.approx(9 * (100 / 105) ** 0.2))
    assert load(text, ending=".rsf", height=105, shear=0).wind.scale == pytest.approx(9)
    with pytest.raises(InputError, match="points at 100, 105 m.*wind.shear"):
        load(text, ending=".rsf")
    with pytest.raises(InputError, match="one point at 100 m.*wind.height, or set it to 105"):
        load(text, ending=".rsf", height=100)


def test_a_mast_within_a_grid_lends_it_no_shear(load):
    texts = "2 2 0 0 500\n" + SITES, points(80, (200, 200, 8.5, 8.5))
    assert load(*texts, ending=".wrg", hubs=(105,)).wind.scale == pytest.approx(9)
    with pytest.raises(InputError, match="is for 105 m.*wind.shear"):
        load(*texts, ending=".wrg")


def test_a_far_point_covers_only_its_own_place(load):
    climate = load(SITES + points(100, (9000, 0, 6, 6)), ending=".rsf", shear=0)
    assert shapely.intersects_xy(climate.covered, [700, 3000, 6000, 9000], 0).tolist() == [1, 0, 0, 1]
    assert climate.wind.scale[:, 0, 0].tolist() == [9, 9, 9, 6, 6]


def test_points_at_different_heights_are_all_used(load):
    text = SITES + points(80, (1000, 0, 6, 6), (1000, 500, 6, 6))
    scale = load(text, ending=".rsf", shear=0.2).wind.scale[:, 0, 0]
    assert scale == pytest.approx([9 * (100 / 105) ** 0.2] * 2 + [6 * (100 / 80) ** 0.2])
    with pytest.raises(InputError, match="points at 80, 105 m.*wind.shear"):
        load(text, ending=".rsf")


@pytest.mark.parametrize("blank", ["", points(100, (100, 100, 0, 0))])
def test_a_node_without_wind_is_not_covered(load, blank):
    covered = load(points(100, (0, 0, 7, 7), (0, 100, 7, 7), (100, 0, 7, 7)) + blank, ending=".rsf").covered
    assert covered.equals(shapely.box(-50, -50, 150, 150) - shapely.box(50, 50, 150, 150))
