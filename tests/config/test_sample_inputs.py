"""Real files, read as they are, and the same files read by other tools."""

import calendar

import numpy as np
import pytest

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.problem.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore")

SQUARE = [[0, 0], [1000, 0], [1000, 1000], [0, 1000]]


def problem_of(source):
    config = load_config(source)
    return Problem(config, load_farm(config))


def lone_aep(xy=(0, 0), **sections):
    source = {"extends": "horns_rev", "site": {"crs": None, "boundary": {"polygon": SQUARE}}} | sections
    return problem_of(source | {"layout": {"turbines": 1}}).evaluate(np.array([xy], float)).aep_gwh


def v80_aep(speed, probability):
    curve = load_config("horns_rev").turbine.curve
    return 8760e-6 * np.sum(probability * np.interp(speed, curve.speed, curve.power_kw, left=0, right=0))


def test_bundled_horns_rev_equals_its_files(shared):
    folder = shared / "data/horns_rev"
    as_built = read_layout(folder / "as_built.csv")
    from_files = {
        "extends": "horns_rev",
        "wind": {"file": folder / "states.csv", "normalize": False},
        "turbine": {"file": folder / "v80.csv", "diameter": 80, "hub_height": 70},
    }
    for problem in map(problem_of, ["horns_rev", from_files]):
        assert np.array_equal(problem.farm.start, as_built)
        assert problem.evaluate(as_built).aep_gwh == pytest.approx(662.9955682, rel=1e-9)


def test_bundled_mosetti_c_equals_its_file(shared):
    wind = {"file": shared / "data/mosetti/case_c.csv"}
    bundled, read = (
        load_farm(load_config(c)).wind for c in ("mosetti_c", {"extends": "mosetti_c", "wind": wind})
    )
    assert np.array_equal(bundled.probability, read.probability)


def test_mast_data_as_saved_matches_its_records(shared):
    path = shared / "data/wind/USDOE_fergus_electric.csv"
    rows = [line.split(",") for line in path.read_text(encoding="cp1252").splitlines()[10:] if line]
    speed = np.array([0.44704 * float(row[1]) for row in rows])
    month = np.array([int(row[0].split("/")[0]) for row in rows])
    weight = np.array(calendar.mdays)[month] / 365 / np.bincount(month)[month]
    wind = {"file": path, "stuck": "keep"}
    with pytest.warns(InputWarning, match="read as mph"), pytest.warns(InputWarning, match="no direction"):
        aep = lone_aep(wind=wind, turbine={"air_density": 1.225})
    assert aep == pytest.approx(v80_aep(speed, weight), rel=0.002)


def test_state_table_sample_is_used_as_given(shared):
    path = shared / "data/wind/foxes_wind_rose_bremen.csv"
    speed, weight = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(2, 3), unpack=True)
    assert lone_aep(wind={"file": path, "normalize": False}) == pytest.approx(v80_aep(speed, weight))


def test_windflo_rose_is_turned_to_the_compass(shared):
    config = load_config({"extends": "horns_rev", "wind": {"file": shared / "data/wind/kusiak_song_2.csv"}})
    wind = load_farm(config).wind
    # Its commonest wind blows towards 187.5 degrees from east: to just south of west.
    assert wind.direction[wind.frequency.argmax()] == 82.5


@pytest.mark.parametrize(
    ("name", "keys", "rated"),
    [
        ("enercon_e101_3050.csv", {"diameter": 101, "hub_height": 99, "ct": 0.8}, 3050),
        ("vestas_v52_850.csv", {"diameter": 52, "hub_height": 55}, 850),
        ("NEG-Micon-2750.wtg", {}, 2750),
        ("Vestas-V80.wtg", {}, 2000),
    ],
)
def test_turbine_samples(shared, name, keys, rated):
    config = load_config(
        {"extends": "horns_rev", "turbine": {"file": shared / "data/turbines" / name, **keys}}
    )
    assert load_farm(config).turbine.rated_kw == rated


def test_a_resource_grid_must_meet_the_site():
    nodes = {"frequency": [[[1]] * 2] * 2, "A": [[[8]] * 2] * 2, "k": [[[2]] * 2] * 2}
    wind = {"grid": {"x": [0, 100], "y": [0, 100], "direction": [0]} | nodes}
    with pytest.warns(InputWarning, match="no wind for 99.4 % of the site"):
        load_farm(load_config({"extends": "mosetti_a", "wind": wind}))
    with pytest.raises(InputError, match="must overlap"):
        load_farm(load_config({"extends": "horns_rev", "wind": wind}))


@pytest.mark.parametrize("name", ["NEG-Micon-2750.wtg", "Vestas-V80.wtg"])
def test_wtg_agrees_with_pywake(shared, name):
    turbines = pytest.importorskip("py_wake.wind_turbines")
    from py_wake import NOJ
    from py_wake.examples.data.hornsrev1 import Hornsrev1Site

    path = shared / "data/turbines" / name
    model = NOJ(Hornsrev1Site(), turbines.WindTurbine.from_WAsP_wtg(str(path)))
    peer = float(model([0], [0], ws=np.arange(0.05, 30, 0.1)).aep().sum())
    ours = lone_aep(wind={"file": shared / "data/horns_rev/sectors.csv"}, turbine={"file": path})
    assert ours == pytest.approx(peer, rel=0.005)


@pytest.mark.parametrize("xy", [(0, 0), (1000, 1000), (300, 700)])
def test_wrg_agrees_with_floris(shared, xy):
    floris = pytest.importorskip("floris")
    path = shared / "data/wind/floris_wrg_example.wrg"
    rose = floris.WindRoseWRG(str(path), wind_speeds=np.arange(0.05, 40, 0.1)).get_wind_rose_at_point(*xy)
    assert lone_aep(xy, wind={"file": path, "shear": 0}) == pytest.approx(
        v80_aep(rose.wind_speeds, rose.freq_table), rel=0.005
    )


@pytest.mark.parametrize("name", ["dnv_M2_60m.tab", "foxes_winds100.tab"])
def test_tab_agrees_with_windkit(shared, name):
    windkit = pytest.importorskip("windkit")
    path = shared / "data/wind" / name
    climate = windkit.read_bwc(path).squeeze()
    probability = (climate.wsfreq * climate.wdfreq).sum("sector").values
    speed = np.linspace(climate.wsfloor.values, climate.wsceil.values, 41)[1::2]  # 20 within each bin
    assert lone_aep(wind={"file": path, "shear": 0}) == pytest.approx(
        v80_aep(speed, probability / 20), rel=0.005
    )


@pytest.mark.parametrize("xy", [(1000, 0), (0, 2000)])
def test_wrg_agrees_with_windkit(shared, xy):
    windkit = pytest.importorskip("windkit")
    path = shared / "data/wind/floris_wrg_example.wrg"
    climate = windkit.read_wwc(path, crs=32632).sel(west_east=xy[0], south_north=xy[1]).squeeze()
    edges = np.linspace(0, 40, 801)[:, None]
    probability = -np.diff(np.exp(-((edges / climate.A.values) ** climate.k.values)), axis=0)
    peer = v80_aep(edges[1:] - 0.025, probability * climate.wdfreq.values / climate.wdfreq.values.sum())
    assert lone_aep(xy, wind={"file": path, "shear": 0}) == pytest.approx(peer, rel=0.005)


def test_a_one_point_wrg_is_the_rose_that_it_lists(shared):
    path = shared / "data/wind/dnv_M3_100m_point.wrg"
    frequency, scale, shape = np.array(path.read_text().split()[-36:], float).reshape(12, 3).T
    edges = np.linspace(0, 40, 801)[:, None]
    probability = -np.diff(np.exp(-((edges / (scale / 10)) ** (shape / 100))), axis=0)
    expected = v80_aep(edges[1:] - 0.025, probability * frequency / frequency.sum())
    assert lone_aep(wind={"file": path, "shear": 0}, turbine={"air_density": 1.225}) == pytest.approx(
        expected, rel=0.005
    )
