"""Sound powers and spectra from turbine files."""

from pathlib import Path

import numpy as np
import pytest

from wflo_mpi import load_problem
from wflo_mpi.config.schema.turbine import TurbineSettings
from wflo_mpi.config.turbine import load_turbine, read_turbine
from wflo_mpi.errors import InputError
from wflo_mpi.farm.sound import A_WEIGHTING_DB

pytestmark = pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning", "ignore:.*a single sector")

CASE = Path(__file__).parents[1] / "cases/sound-in-turbine-file/config.yaml"
SIZE = {"diameter": 100, "hub_height": 100}
HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
BANDS = np.array([86.0, 92, 96, 98, 99, 97, 92, 80])
TOTAL = 10 * np.log10(np.sum(10 ** (BANDS / 10)))


@pytest.fixture
def read(tmp_path):
    """A table whose middle speed has these levels, and is the loudest."""

    def load(headers, levels, title="", with_sound=True, **keys):
        rows = [["ws", "power", *headers], [4, 60, *np.subtract(levels, 9)], [12, 2000, *levels]]
        rows.append([25, 2000, *np.subtract(levels, 1)])
        (tmp_path / "a.csv").write_text(title + "\n".join(";".join(map(str, row)) for row in rows))
        return load_turbine(TurbineSettings(file=str(tmp_path / "a.csv"), ct=0.8, **SIZE, **keys), with_sound)

    return load


def level(kind, **overrides):
    return load_problem(CASE, overrides=overrides).evaluate([[0, 0]], kind)


def test_each_type_has_the_sound_of_its_mode():
    loud, quiet = level("loud"), level("quiet")
    assert [loud.noise_dba, quiet.noise_dba] == pytest.approx([42.2, 35.2], abs=0.05)
    assert (loud.feasible, quiet.feasible) == (False, True)


def test_the_config_overrules_the_file():
    stated = {"noise.sound_power_dba": 105, "turbine_types.quiet.sound_power_dba": 100}
    assert [level(kind, **stated).noise_dba for kind in ("loud", "quiet")] == pytest.approx(
        [39.21, 34.21], abs=0.01
    )


def test_a_types_own_spectrum_is_heard():
    spectrum = {"levels": BANDS.tolist(), "weighting": "A"}
    own = level("loud", **{"turbine_types.loud.spectrum": spectrum})
    assert own.noise_dba == pytest.approx(level("loud", **{"noise.spectrum": spectrum}).noise_dba)


def test_an_existing_turbine_of_another_size_has_no_known_sound(tmp_path):
    (tmp_path / "old.csv").write_text("x,y,type,diameter\n-900,0,loud,160\n")
    with pytest.raises(InputError, match="160 m.*no sound power"), pytest.warns(UserWarning):
        level("loud", **{"site.existing.file": str(tmp_path / "old.csv")})


@pytest.mark.parametrize(
    "header",
    [
        "LwA",
        "LWA [dB]",
        "L_WA",
        "Lw A",
        "LwaRef",
        "Sound power level",
        "sound_power_dba",
        "Noise dB(A)",
        "LwA 100 m",
    ],
)
def test_a_total(read, header):
    turbine = read([header], [104.5])
    assert (turbine.sound_power_dba, turbine.spectrum_dba) == (104.5, None)


def test_a_total_in_the_title_or_under_any_header(read):
    assert read([], [], "Sound power level: 104.5 dB(A)\n").sound_power_dba == 104.5
    assert read(["Lp"], [104.5], columns={"sound_power_dba": "Lp"}).sound_power_dba == 104.5


@pytest.mark.parametrize(
    ("headers", "levels"),
    [
        ([f"LwA {hz} Hz" for hz in HZ], BANDS),
        ([f"LwZ_{hz}" for hz in HZ], BANDS - A_WEIGHTING_DB),
        ([f"{hz} Hz dB(A)".replace("000 ", " k") for hz in HZ[::-1]], BANDS[::-1]),
        (["LwA", *(f"Lw_{hz}" for hz in HZ)], [round(TOTAL, 1), *BANDS]),
        (["LwA", *map(str, HZ)], [round(TOTAL, 1), *(BANDS - A_WEIGHTING_DB)]),
        (["LwA 31.5", *(f"LwA {hz}" for hz in HZ)], [70, *BANDS]),
        (
            [f"LwA {hz * step:.0f}" for hz in HZ for step in (0.8, 1, 1.25)],
            np.repeat(BANDS - 4.7712, 3).round(4),
        ),
    ],
)
def test_bands(read, headers, levels):
    turbine = read(headers, levels)
    assert turbine.spectrum_dba == pytest.approx(BANDS, abs=0.01)
    assert turbine.sound_power_dba == pytest.approx(TOTAL, abs=0.01)


def test_a_margin_in_the_total_raises_the_bands(read):
    turbine = read(["LwA", *(f"LwA {hz}" for hz in HZ)], [TOTAL + 2, *BANDS])
    assert turbine.spectrum_dba == pytest.approx(BANDS + 2)


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ([f"Lw {hz}" for hz in HZ], "whether its bands are A-weighted"),
        (["LwA 63", "LwA 125"], "not the octaves"),
    ],
)
def test_doubtful_bands_are_refused_only_if_they_are_needed(read, headers, message):
    with pytest.raises(InputError, match=f"{message}.*turbine.spectrum"):
        read(headers, BANDS[: len(headers)])
    assert read(headers, BANDS[: len(headers)], sound_power_dba=103).sound_power_dba == 103
    assert read(headers, BANDS[: len(headers)], with_sound=False).sound_power_dba is None


def test_a_gap_in_the_loudest_spectrum_is_refused(read):
    with pytest.raises(InputError, match="line 3: lwa 8000 has no level"):
        read([f"LwA {hz}" for hz in HZ], [*BANDS[:7], 0])


def test_one_modes_sound_is_not_anothers(tmp_path):
    (tmp_path / "a.csv").write_text("ws,Power mode 0,Power mode 1,LwA mode 1\n4,60,60,90\n25,2000,1500,99\n")
    data = read_turbine(TurbineSettings(file=str(tmp_path / "a.csv"), ct=0.8, **SIZE), True)
    assert [(mode.name, mode.sound_power_dba) for mode in data.modes] == [("0", None), ("1", 99)]


@pytest.mark.parametrize(
    ("opening", "dba"),
    [('MaximumNoiseLevel="106.5">', 106.5), ("><Comments>Noise level 104.4 dB(A)</Comments>", 104.4),
     ('MaximumNoiseLevel="0.0">', None)],
)  # fmt: skip
def test_wtg(tmp_path, opening, dba):
    points = "".join(f'<DataPoint WindSpeed="{u}" PowerOutput="{w}"/>' for u, w in ((4, 6e4), (25, 2e6)))
    (tmp_path / "a.wtg").write_text(f"<W><PerformanceTable {opening}{points}</PerformanceTable></W>")
    assert (
        load_turbine(TurbineSettings(file=str(tmp_path / "a.wtg"), ct=0.8, **SIZE), True).sound_power_dba
        == dba
    )


def test_a_real_turbine_with_seven_modes(shared):
    turbine = {
        "file": str(shared / "data/noise/siemens_swt_dd_142_octave.csv"),
        "diameter": 142,
        "hub_height": 109,
    }
    modes = read_turbine(TurbineSettings(**turbine), True).modes
    assert [(mode.power.value.max(), round(mode.sound_power_dba)) for mode in modes[::6]] == [
        (4100, 107),
        (1400, 97),
    ]
    problem = load_problem(
        CASE,
        overrides={"turbine_types": {"a": turbine}, "noise.receptors.points": [[100, -650], [1500, 900]]},
    )
    xy = [[0, 0], [600, 0], [1200, 0], [300, 550], [900, 550]]
    assert problem.evaluate(xy).receptor_dba == pytest.approx([40.76, 39.90], abs=0.01)  # by phonometry


@pytest.mark.parametrize(("limit", "plan"), [(40, "20000"), (38, "42113"), (36, "54225")])
def test_quiet_modes_keep_a_limit_that_a_louder_step_breaks(shared, limit, plan):
    file = str(shared / "data/noise/siemens_swt_dd_142_octave.csv")
    types = {
        f"m{mode}": {"file": file, "mode": mode, "diameter": 142, "hub_height": 109} for mode in range(7)
    }
    receptors = [[100, -650], [1500, 900]]
    problem = load_problem(CASE, overrides={"turbine_types": types, "noise.receptors.points": receptors})
    xy, modes = [[0, 0], [600, 0], [1200, 0], [300, 550], [900, 550]], np.array([*map(int, plan)])
    assert problem.evaluate(xy, modes).noise_dba <= limit
    assert all(
        problem.evaluate(xy, modes - step).noise_dba > limit for step in np.eye(5, dtype=int)[modes > 0]
    )
