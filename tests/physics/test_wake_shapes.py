"""One wake, its settings, and the flow that the report draws."""

import math

import numpy as np
import pytest
import slow_physics
from physics_cases import ROSE, TURBINES, WAKES, energy

from wflo_mpi.compiled.elementary import acos, decay
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.errors import InputError
from wflo_mpi.physics import wakes
from wflo_mpi.physics.flow import speed_field
from wflo_mpi.problem.wake import wake_from_settings

TURBINE = TURBINES["curves"]


def test_own_exp_and_acos_have_double_precision():
    for x in np.random.default_rng(1).uniform(0, 1, 2000):
        assert decay(40 * x) == pytest.approx(math.exp(-40 * x), rel=4e-15, abs=0)
        assert acos(2 * x - 1) == pytest.approx(math.acos(2 * x - 1), rel=1e-15, abs=0)
    assert [decay(0.0), decay(math.inf), decay(math.nan), acos(1.5), acos(-1.0)] == [1, 0, 0, 0, math.pi]


@pytest.mark.parametrize("settings", WAKES.values(), ids=WAKES)
def test_deficit_follows_its_equation(settings):
    x, y = np.random.default_rng(2).uniform([-600, -200], [2000, 200], (500, 2)).T
    wake = wake_from_settings(settings, TURBINE)
    found = [wakes.deficit(wake, 8 / 9, *place) for place in zip(x, y, strict=True)]
    np.testing.assert_allclose(found, slow_physics.deficit(settings, 40, 8 / 9, x, y), atol=1e-12)


def test_covered_share_of_known_figures():
    assert wakes.covered_share(1.0, 1.0, 1.0) == pytest.approx(2 / 3 - math.sqrt(3) / (2 * math.pi))
    assert [wakes.covered_share(1.0, 2.0, offset) for offset in (0.0, 1.0, 3.0)] == [1, 1, 0]


def test_defaults_depend_on_the_model():
    def described(**keys):
        wake = wake_from_settings(WakeSettings(**keys), TURBINE)
        return wake.k, wake.overlap

    assert described() == (0.075, wakes.AREA)
    assert described(model="iea37") == (0.0324555, wakes.HUB)
    assert described(model="iea37", k=0.05) == (0.05, wakes.HUB)
    assert described(model="duque", roughness=0.3) == (0.5 / math.log(70 / 0.3), wakes.HUB)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"k": 0.05, "roughness": 0.1}, "only one"),
        ({"model": "iea37", "roughness": 0.1}, "roughness is 0.1"),
        ({"model": "gecco", "overlap": "area"}, "overlap is area"),
        ({"model": "duque", "start_radius": "expanded"}, "start_radius"),
    ],
)
def test_a_key_that_the_model_ignores_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_config("horns_rev", {"wake": keys})


def test_roughness_near_the_hub_height_is_refused():
    with pytest.raises(InputError, match="wake.roughness is 70 m"):
        wake_from_settings(WakeSettings(roughness=70), TURBINE)


@pytest.mark.parametrize("name", ["jensen hub rotor", "jensen hub expanded", "iea37"])
def test_the_field_at_a_hub_is_that_turbines_speed(name):
    xy = np.random.default_rng(3).uniform(0, 900, (15, 2))
    expected = slow_physics.rotor_speeds(WAKES[name], TURBINE, xy, 250, np.array([12.0]))[:, 0]
    assert expected.min() < 11
    assert speed_field(energy(ROSE, wake=WAKES[name]), xy, xy, 250, 12) == pytest.approx(expected)
