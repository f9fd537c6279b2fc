"""Sound paths over terrain: slant distances and valleys, exactly and for a search."""

import numpy as np
import pytest
from search_cases import SQUARE, small_problem

from wflo_mpi.errors import InputError
from wflo_mpi.measures.fitness import NOISE, QUANTITIES
from wflo_mpi.measures.measure import Scope
from wflo_mpi.physics.term import layout_of

AXIS = np.arange(-1000.0, 3001, 50)
X, Y = np.meshgrid(AXIS, AXIS)


def site_on(tmp_path, elevations, **keys):
    header = f"ncols {len(AXIS)}\nnrows {len(AXIS)}\nxllcenter -1000\nyllcenter -1000\ncellsize 50"
    np.savetxt(tmp_path / "dem.asc", elevations[::-1], "%.3f", header=header, comments="")
    return SQUARE | {"terrain": {"file": str(tmp_path / "dem.asc"), **keys}}


@pytest.mark.parametrize(("rise", "level"), [(0, 38.56), (-100, 38.12), (-300, 36.66), (100, 38.72)])
def test_a_slope_changes_the_length_of_the_path(shared, tmp_path, rise, level):
    file = next(shared.rglob("siemens_swt_dd_142_octave.csv"))
    problem = small_problem(
        site=site_on(tmp_path, 1600 + rise * X / 600),
        turbine={"file": str(file), "mode": 0, "diameter": 142, "hub_height": 109},
        noise={"receptors": {"points": [[600, 0]]}},
    )
    assert problem.evaluate([[0, 0]]).noise_dba == pytest.approx(level, abs=0.01)


@pytest.mark.parametrize(
    ("depth", "height", "ground", "more"),
    [(26, 4, 0.5, 3), (24, 4, 0.5, 0), (26, 4, 0, 1.5), (-60, 4, 0.5, 0), (0, 30, 0.5, 0)],
)
def test_a_valley_is_louder(tmp_path, depth, height, ground, more):
    """From a hub of 70 m to 4 m, the ray's mean height must be 49.5 m. Half the depth adds to its 37 m."""
    noise = {"receptors": {"points": [[600, 0]], "height": height}, "sound_power_dba": 105, "ground": ground}
    site = site_on(tmp_path, 100 - depth * np.maximum(1 - np.abs(X - 300) / 300, 0))
    over, level = (
        small_problem(site=one, noise=noise).evaluate([[0, 0]]).noise_dba for one in (site, SQUARE)
    )
    assert over - level == pytest.approx(more, abs=1e-9)


def test_a_search_hears_a_little_more_than_there_is(tmp_path):
    site, rng = site_on(tmp_path, 300 + 70 * np.sin(X / 330) * np.cos(Y / 410)), np.random.default_rng(0)
    noise = {"receptors": {"points": [[-400, 500], [2400, 1500], [700, -450]]}, "sound_power_dba": 105}
    problem, reported, errors = small_problem(site=site, noise=noise), np.zeros(QUANTITIES), []
    (term,) = problem.noise.terms(Scope(1, 4, None, frozenset({NOISE}), np.zeros(QUANTITIES)))
    for xy in rng.uniform(0, 2000, (300, 2, 2)):
        term.load(layout_of(xy), reported)
        errors.append(reported[1] - problem.noise.levels(xy).max())
    assert min(errors) > 0 and np.quantile(errors, 0.9) < 0.05


def test_a_receptor_off_the_terrain_is_refused(tmp_path):
    noise = {"receptors": {"points": [[-1400, 500]]}, "sound_power_dba": 105}
    with pytest.raises(InputError, match=r"receptor 1.*site.terrain.gaps"):
        small_problem(site=site_on(tmp_path, 100 + X / 50), noise=noise)
    assert small_problem(site=site_on(tmp_path, 100 + X / 50, gaps="nearest"), noise=noise).noise
