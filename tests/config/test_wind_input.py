import numpy as np
import pytest

from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.wind import load_wind
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.farm.wind import BinnedSectors, WeibullSectors

pytestmark = pytest.mark.filterwarnings("error")

ROSE = "direction,frequency,A,k\n0,0.1,7,2\n90,0.2,8,2.1\n180,0.3,9,2.2\n270,0.4,10,2.3\n"
TAB = "Mast 1\n55 8 100\n2 2.0 -90\n25 75\n1 200 0\n2 800 500\n4 0 500\n"


@pytest.fixture
def read(tmp_path):
    def load(text, name="wind.csv", hub=100, **keys):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_wind(WindSettings(file=str(tmp_path / name), **keys), hub)

    return load


def assert_same(wind, other):
    for name, values in vars(other).items():
        np.testing.assert_allclose(getattr(wind, name), values, rtol=1e-12)


def mean_speed(wind):
    return wind.probability.sum(axis=0) @ (wind.speed_edges[1:] + wind.speed_edges[:-1]) / 2


def point(x, y, scale, height=100, frequency=(250, 750)):
    sectors = "".join(f"{share:4d}{round(10 * scale):4d}{200:5d}" for share in frequency)
    return f"{'Site 1':10}{x:10.1f}{y:10.1f}{0:8}{height:5.1f}{scale:5.1f}{2:6.3f}{0:15}{2:3}{sectors}\n"


@pytest.mark.parametrize(
    "text",
    [
        "WD (°);Weibull k;Weibull A [m/s];Freq [%]\n270;2,3;10;40\n360;2;7;10\n90;2,1;8;20\n180;2,2;9;30\n",
        "sector,dir,p,c,k\n1,0,10,7,2\n2,90,20,8,2.1\n3,180,30,9,2.2\n4,-90,40,10,2.3\n",
        "Sector,f,A,k\nN,10%,7,2\nE,20%,8,2.1\nS,30%,9,2.2\nW,40 %,10,2.3\n",
        "Sector,f,A,k\nNorth,10,7,2\neast,20,8,2.1\n6 S,30,9,2.2\nWEST,40,10,2.3\n",
        "from,to,f,A,k\n315,45,.1,7,2\n45,135,.2,8,2.1\n135,225,.3,9,2.2\n225,315,.4,10,2.3\n",
    ],
)
def test_roses_as_people_write_them(read, text):
    assert_same(read(text), read(ROSE))


@pytest.mark.parametrize(("row", "message"), [("360,0.1,7,2", "counted once"), ("All,1,9,2.2", "skipped")])
def test_a_closing_row_is_left_out(read, row, message):
    with pytest.warns(InputWarning, match=f"line 6.*{message}"):
        assert_same(read(ROSE + row), read(ROSE))


def test_absent_sectors_have_no_wind(read):
    with pytest.warns(InputWarning, match="3 of 4 sectors"):
        wind = read("direction,frequency,A,k\n0,0.5,7,2\n90,0.2,8,2\n270,0.3,9,2\n")
    assert (wind.direction.tolist(), wind.frequency.tolist()) == ([0, 90, 180, 270], [0.5, 0.2, 0, 0.3])


def test_steps_of_3_6_degrees_stay_100_directions(read):
    rows = [f"{3.6 * n!r},8,0.005\n{3.6 * n:.1f},9,0.005" for n in range(1, 101)]
    wind = read("direction,speed,probability\n" + "\n".join(rows))
    np.testing.assert_allclose(wind.direction, 3.6 * np.arange(100))


def test_states_may_be_sparse_or_have_a_column_for_each_speed(read):
    listed = read("direction,speed,probability\n90,12,0.5\n0,8,0.2\n0,12,0.3\n")
    assert listed.probability.tolist() == [[0.2, 0.3], [0, 0.5]]
    assert_same(read("direction,p_8ms,p_12ms\n0,20,30\n90,,50\n"), listed)
    assert read("direction,calm,8,12\n0,10,20,30\n90,0,0,40\n").speed.tolist() == [0, 8, 12]
    assert_same(read("direction,8,12\n0,2e-1,3e-1\n90,0,5e-1\n"), listed)


def test_repeated_states_are_added_with_a_warning(read):
    with pytest.warns(InputWarning, match="line 3.*added"):
        assert read("direction,speed,probability\n0,8,0.5\n360,8,0.5\n").probability.tolist() == [[1]]


@pytest.mark.parametrize(
    ("given", "normalize", "used"),
    [(0.9, True, 1), (8760, True, 1), (0.9, False, 0.9), (90, False, 0.9), (100, None, 1), (0.999, None, 1)],
)
def test_normalize(read, given, normalize, used):
    assert read(f"direction,speed,probability\n0,8,{given}\n", normalize=normalize).probability == used


def test_a_sum_within_one_per_cent_is_rescaled_aloud(read):
    with pytest.warns(InputWarning, match="sum to 99.2 and are rescaled"):
        assert read("direction,speed,probability\n0,8,99.2\n").probability == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROSE.replace("0.4", "0.38"), "sum to 0.98.*wind.normalize"),
        (ROSE.replace("0.4", "-0.4"), "line 5: frequency is -0.4"),
        (ROSE.replace("270", "450"), "line 5: direction is 450"),
        (ROSE.replace("270", "360"), "line 5: direction 360 is listed again"),
        (ROSE.replace("270", "250"), "evenly spaced"),
        (ROSE.replace("2.3", "230"), "line 5: the Weibull k is 230"),
        ("sector,f,A,k\n1,.5,7,2\n2,.5,7,2\n", "sector numbers"),
        ("direction,frequency\n0,1\n", "fit no wind table"),
        ("direction,speed,probability\n0,8,0\n", "all zero"),
        ("direction,speed,anteil\n0,8,0.1\n90,8,0.9\n", "wind.columns.probability"),
        ("time,ws 80m N,ws 80m S,wd\n1,5,4,0\n", "could each be speed.*columns.speed"),
        ("direction,speed\n" + "".join(f"{n},8\n" for n in range(36)), "as in a state table"),
        ("direction,speed\n-999,5\n", "no record"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=f"wind.csv.*{message}"):
        read(text)


def test_cartesian_angles(read):
    wind = read("direction,speed,probability\n0,8,0.3\n90,8,0.7\n", angles="cartesian")
    assert (wind.direction.tolist(), wind.probability.tolist()) == ([180, 270], [[0.7], [0.3]])


def test_a_series_reports_what_it_drops(read):
    rows = ["10,270", "6,90", ",90", "-999,90", "7,NaN", "99.9,0", "44,0", "0,"]
    text = "time,P (hPa),Speed Std,Avg Speed,Avg Direction\n" + "\n".join(f"0:00,990,1,{row}" for row in rows)
    dropped = pytest.warns(InputWarning, match=r"dropped 4 of 8 records \(50 %\).*line 4")
    with pytest.warns(InputWarning, match="1 records have no direction"), dropped:
        wind = read(text, missing=[44])
    assert mean_speed(wind) == pytest.approx(23 / 4, abs=0.03)
    assert wind.direction[wind.probability.sum(axis=1) > 0].tolist() == [90, 270]


def test_a_series_with_chosen_columns_units_and_height(read):
    text = "when,Ch1 50m,Ch2,Ch3\n0,36,18,10\n1,36,18,20\n"
    wind = read(text, columns={"speed": "ch1 50m", "direction": "Ch3"}, speed_unit="km/h", shear=0.2)
    assert mean_speed(wind) == pytest.approx(10 * 2**0.2)
    with pytest.raises(InputError, match="columns.speed is 'Ch9'.*Ch2"):
        read(text, columns={"speed": "Ch9", "direction": "Ch3"})


def test_rounded_readings_keep_their_mean_and_a_coarse_vane_its_sectors():
    rng = np.random.default_rng(1)
    speed, direction = np.round(8 * rng.weibull(2, 20_000), 1), np.round(22.5 * rng.integers(16, size=20_000))
    wind = load_wind(WindSettings(series={"direction": direction.tolist(), "speed": speed.tolist()}), 100)
    assert len(wind.direction) == 16
    assert mean_speed(wind) == pytest.approx(speed.mean(), rel=5e-4)


def test_another_height_needs_a_shear(read):
    with pytest.raises(InputError, match="50 m, and the hubs are at 100 m. Set wind.shear"):
        read(ROSE, height=50)
    assert read(ROSE, height=50, shear=0.14).scale[0] == pytest.approx(7 * 2**0.14)
    with pytest.raises(InputError, match="set wind.height"):
        read(ROSE, shear=0.14)


@pytest.mark.parametrize(
    "text", [TAB, TAB.replace("2.0", "2,0").replace(" ", "\t"), TAB.replace("Mast 1", "")]
)
def test_tab_applies_its_speed_factor_and_offset(read, text):
    probability = np.array([[0, 0.375, 0.375], [0.05, 0.2, 0]])
    assert_same(read(text, "a.TAB"), BinnedSectors([90, 270], [0, 2, 4, 8], probability))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TAB + "5 1\n", "line 8: 2 numbers"),
        (TAB + "3 1 1\n", "line 8.*ascend"),
        (TAB.replace("-90", "0 1"), "type is 1"),
        ("title\n", "a .tab file has"),
    ],
)
def test_bad_tab_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "a.tab")


def test_resource_grid_in_any_order_with_fields_that_touch(read):
    points = [
        point(x, 6151447 + y, 5 + x / 100 + y / 50, frequency=(1000, 0)) for y in (100, 0) for x in (0, 100)
    ]
    wind = read("2 2 0 6151447 100\n" + "".join(points), "a.wrg")
    assert wind.scale[:, :, 0].tolist() == [[5, 7], [6, 8]]
    assert wind.frequency[1, 1].tolist() == [1, 0]


def test_rsf_with_two_heights_gives_the_one_at_the_hub(read):
    wind = read(point(0, 0, 6, height=50) + point(0, 0, 8), "a.rsf")
    assert_same(wind, WeibullSectors([0, 180], [0.25, 0.75], [8, 8], [2, 2]))


def test_a_node_without_wind_does_not_slow_its_neighbours(read):
    wind = read(point(0, 0, 5) + point(0, 10, 6) + point(90, 0, 7) + point(90, 10, 0), "a.rsf")
    assert wind.scale[:, :, 0].tolist() == [[5, 6], [7, 7]]


def test_a_cut_off_grid_line_is_refused(read):
    with pytest.raises(InputError, match="line 2"):
        read(point(0, 0, 5) + point(0, 10, 6)[:-7], "a.rsf")


def test_an_inline_grid_is_sorted():
    scale = [[[9, 8]], [[7, 6]]]
    grid = {"x": [10, 0], "y": [0], "direction": [180, 360], "A": scale, "k": [[[2, 2]]] * 2}
    wind = load_wind(WindSettings(grid=grid | {"frequency": [[[0.5, 0.5]]] * 2}), 100)
    assert wind.scale[:, 0].tolist() == [[6, 7], [8, 9]]


def test_the_extreme_shapes_of_synthetic_roses_are_accepted(read):
    assert read(ROSE.replace("2.3", "0.005")).shape[-1] == 0.005


def test_a_record_joins_the_sector_whose_centre_is_nearest(read):
    wind = read("time,speed,direction\n0:00,8,356\n0:10,9,4\n0:20,7,86\n0:30,6,266\n")
    shares = dict(zip(wind.direction.tolist(), wind.probability.sum(axis=1), strict=True))
    assert {direction: share for direction, share in shares.items() if share} == {0: 0.5, 90: 0.25, 270: 0.25}


def test_records_from_minus_180_to_180_degrees_are_all_kept():
    def wind(direction):
        return load_wind(WindSettings(series={"direction": direction, "speed": [4, 5, 6, 7, 8]}), 100)

    assert_same(wind([-170, -90, -40, -10, 100]), wind([190, 270, 320, 350, 100]))


def test_a_tab_of_raw_counts_takes_its_frequencies_from_them(read):
    wind = read("Mast 1\n55 8 100\n2 1 0\n4 10 0\n8 20 30\n12 0 40\n", "a.tab")
    assert_same(wind, BinnedSectors([0, 180], [0, 4, 8, 12], [[0.1, 0.2, 0], [0, 0.3, 0.4]]))
