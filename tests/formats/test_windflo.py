import numpy as np
import pytest

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.errors import InputError
from wflo_mpi.problem.problem import Problem

# A made-up scenario whose only wind blows towards 7.5 degrees north of east.
ANGLES = "".join(f'<angle c="9" k="2" omega="{0.5 * (s == 0)}" theta="{15 * s}"/>' for s in range(24))
SCENARIO = f"""<WindField><Angles>{ANGLES}</Angles>
<Obstacles><obstacle xmin="1000" ymin="1000" xmax="1500" ymax="1600"/></Obstacles>
<Parameters><Width>3000</Width><Height>2000</Height><NTurbines>1</NTurbines></Parameters></WindField>"""


def problem_from(folder, text=SCENARIO):
    (folder / "scenario.xml").write_text(text)
    config = load_config({"extends": str(folder / "scenario.xml")})
    return Problem(config, load_farm(config))


def expected_kw(scale):
    edges = np.arange(3.5, 14.1, 0.5)
    exceeded = np.exp(-((edges / scale) ** 2))
    return 0.5 * (-np.diff(exceeded) @ (140.86 * (edges[1:] - 0.25) - 500) + 1500 * exceeded[-1])


def test_the_wake_scales_the_weibull_on_both_sides_of_the_rotor(tmp_path):
    problem, wind = problem_from(tmp_path), np.array([np.cos(np.radians(7.5)), np.sin(np.radians(7.5))])
    for apart, reaches_upwind in ((400, True), (600, False)):
        waked = expected_kw(9 * (1 - (1 - np.sqrt(0.2)) / (1 + 0.075 * apart / 38.5) ** 2))
        power = problem.energy.mean_power(np.array([0 * wind, apart * wind])).sum(axis=1)
        assert power == pytest.approx([waked if reaches_upwind else expected_kw(9), waked], rel=1e-12)


@pytest.mark.parametrize(
    ("xy", "feasible"),
    [
        ([[0, 0], [308, 0], [1000, 1200], [3000, 2000]], True),
        ([[0, 0], [307.9, 0]], False),
        ([[1001, 1200]], False),
        ([[3001, 0]], False),
    ],
)
def test_the_count_is_free_and_edges_are_allowed(tmp_path, xy, feasible):
    assert (not problem_from(tmp_path).evaluate(xy).violations) == feasible


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("WindField", "Farm", "root element is <Farm>"),
        ("<Width>3000</Width>", "", "<Width> in <Parameters> is missing"),
        ('c="9"', 'c="nan"', "angle 1: c is 'nan'"),
        ('omega="0.5"', 'omega="-0.5"', "angle 1: omega is '-0.5'"),
        ('theta="30"', 'theta="31"', "angle 3: theta is 31; it must be 30"),
        ('<angle c="9" k="2" omega="0.0" theta="345"/>', "", "holds 23"),
        ('xmax="1500"', 'xmax="900"', "obstacle 1: x runs from 1000 to 900"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"scenario.xml.*{message}"):
        problem_from(tmp_path, SCENARIO.replace(old, new))
