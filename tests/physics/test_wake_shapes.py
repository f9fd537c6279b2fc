"""One wake, its settings, and the flow that the report draws."""

import math
from dataclasses import replace

import numpy as np
import pytest
import slow_physics
from physics_cases import ROSE, TURBINES, WAKES, energy
from scipy.special import chndtr

from wflo_mpi.config.loading import load_config
from wflo_mpi.config.schema.wake import WakeSettings
from wflo_mpi.errors import InputError
from wflo_mpi.measures.wake_models import wake_model
from wflo_mpi.physics.flow import speed_field
from wflo_mpi.physics.wakes.base import Source, Target
from wflo_mpi.physics.wakes.shapes import covered_share, disc_mean

TURBINE = TURBINES["curves"]


@pytest.mark.parametrize("settings", WAKES.values(), ids=WAKES)
def test_a_load_follows_its_equation(settings):
    x, y = np.random.default_rng(2).uniform([-600, -200], [2000, 200], (500, 2)).T
    wake, large = wake_model(settings, TURBINE), replace(TURBINE, diameter=150.0, hub_height=100.0)
    found = wake.deficit_term(Source(80.0, 70.0, 8 / 9, 0.1, 0.15), Target(150.0, 100.0), x, y)
    expected = slow_physics.deficit(settings, TURBINE, large, 8 / 9, x, y, 0.1, 0.15)
    np.testing.assert_allclose(found ** (1 / wake.exponent), expected, atol=1e-11)


def test_covered_share_of_known_figures():
    assert covered_share(1.0, 1.0, 1.0) == pytest.approx(2 / 3 - math.sqrt(3) / (2 * math.pi))
    assert covered_share(2.0, np.array([0.0, 1.0, 3.0]), 1.0).tolist() == [1, 1, 0]
    assert covered_share(40.0, np.array([0.0, 50.0]), 60.0) == pytest.approx([4 / 9, 0.2591], abs=5e-5)


@pytest.mark.parametrize("a", [1e-3, 0.12, 0.65, 0.66, 1.24, 3, 30, 450])
def test_the_mean_over_a_disc_is_the_noncentral_chi_squared_distribution(a):
    b = np.linspace(0, (math.sqrt(2 * a) + 6.5) ** 2 / 2, 200)
    np.testing.assert_allclose(disc_mean(a, b), chndtr(2 * a, 2, 2 * b) / a, rtol=0, atol=3e-11)


def test_defaults_depend_on_the_model():
    def described(**keys):
        wake = wake_model(WakeSettings(**keys), TURBINE)
        return wake.k, wake.overlap

    assert described() == (0.075, "area")
    assert described(model="park2") == (0.06, "area")
    assert described(model="bastankhah") == described(model="iea37") == (0.0324555, "hub")
    assert described(model="iea37", k=0.05) == (0.05, "hub")
    assert described(model="duque", roughness=0.3) == (pytest.approx(0.5 / math.log(70 / 0.3)), "hub")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"k": 0.05, "roughness": 0.1}, "only one"),
        ({"model": "iea37", "roughness": 0.1}, "roughness is 0.1"),
        ({"model": "gecco", "overlap": "area"}, "overlap is area"),
        ({"model": "duque", "start_radius": "expanded"}, "start_radius"),
        ({"model": "turbopark", "k": 0.04}, "k is 0.04, which turbopark cannot use"),
        ({"model": "niayifar", "overlap": "half"}, "allows only area or hub"),
        ([{"model": "park2"}, {"model": "parc2"}], r"wake.1.model is 'parc2' \(did you mean park2"),
    ],
)
def test_a_key_that_the_model_ignores_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_config("horns_rev", {"wake": keys})


def test_roughness_near_the_hub_height_is_refused():
    with pytest.raises(InputError, match="wake.roughness is 70 m"):
        wake_model(WakeSettings(roughness=70), TURBINE)


@pytest.mark.parametrize("model", ["jensen", "park2", "bastankhah", "niayifar", "turbopark", "iea37"])
def test_the_field_at_a_hub_is_that_turbines_speed(model):
    wake = WakeSettings(model=model, overlap="hub", k=None if model in slow_physics.NEED_TURBULENCE else 0.05)
    types = [replace(TURBINE, speed_up=1.05), replace(TURBINE, diameter=120.0, hub_height=90.0, speed_up=1.1)]
    xy, kinds = np.random.default_rng(3).uniform(0, 900, (15, 2)), np.arange(15) % 2
    expected = slow_physics.rotor_speeds(wake, [types[k] for k in kinds], xy, 250, np.array([12.0])).ravel()
    assert expected[::2].min() < 11.5
    model = energy(ROSE, types[0], wake, other_types=types[1:])
    assert speed_field(model, xy, xy[::2], 250, 12, kinds) == pytest.approx(expected[::2])


@pytest.mark.parametrize("name", ["bastankhah", "niayifar", "turbopark"])
@pytest.mark.parametrize("ct", [0.93, 0.99])
def test_a_gaussian_stops_widening_at_its_own_highest_thrust(name, ct):
    x, y = np.linspace(400, 2000, 9), np.full(9, 30.0)
    wake = wake_model(WAKES[name], TURBINE)
    found = wake.deficit_term(Source(80.0, 70.0, ct, 0.1, 0.15), Target(80.0, 70.0), x, y)
    expected = slow_physics.deficit(WAKES[name], TURBINE, TURBINE, ct, x, y, 0.1, 0.15)
    np.testing.assert_allclose(found ** (1 / wake.exponent), expected, atol=1e-11)
