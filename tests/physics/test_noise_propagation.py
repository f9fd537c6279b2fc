import csv

import numpy as np
import pytest

from wflo_mpi.farm.sound import A_WEIGHTING_DB
from wflo_mpi.physics import noise

NOMINAL_HZ = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])


def standard_case(ground, power_dba=93 + A_WEIGHTING_DB):
    """The set-up of ISO/TR 17534-3's cases T01 to T03."""
    air = noise.air_absorption(20, 70, 101.325)
    source = noise.Source(power_dba=power_dba, absorption=air, height=1.0, ground=ground)
    return noise.to_level(noise.intensities(source, [[10, 10]], [[200, 50]], 4.0))[0]


@pytest.mark.parametrize(("ground", "expected"), [(0, 44.29), (0.5, 41.53), (1, 39.14)])
def test_standard_totals(ground, expected):
    assert standard_case(ground) == pytest.approx(expected, abs=0.05)


def test_standard_bands(shared):
    with open(shared / "data/noise/iso17534-3_T01-T03.csv") as file:
        cases = list(csv.DictReader(file))
    assert len(cases) == 3
    for case in cases:
        for band, hertz in enumerate(NOMINAL_HZ):
            alone = np.where(np.arange(8) == band, 93 + A_WEIGHTING_DB, -300)
            assert standard_case(float(case["G"]), alone) == pytest.approx(
                float(case[f"LA_{hertz:.0f}"]), abs=0.05
            )


def test_random_layouts_match_pywake():
    peer = pytest.importorskip("py_wake.noise_models.iso")
    rng = np.random.default_rng(1)
    for _ in range(20):
        turbines, points = rng.uniform(0, 2000, (12, 2)), rng.uniform(-3000, 5000, (30, 2))
        heights, hub, ground = rng.uniform(1, 10, 30), rng.uniform(5, 150), rng.uniform()
        temperature, humidity, pressure = rng.uniform([-10, 20, 85], [35, 100, 104])
        bands = noise.reference_spectrum(105) + rng.uniform(-3, 3, 8)
        model = peer.ISONoiseModel(*turbines.T, hub, NOMINAL_HZ, np.tile(bands, (12, 1)))
        expected = model(*points.T, heights, 1000 * pressure, temperature, humidity, ground)[0].ravel()
        air = noise.air_absorption(temperature, humidity, pressure)
        source = noise.Source(power_dba=bands, absorption=air, height=hub, ground=ground)
        assert noise.to_level(noise.intensities(source, turbines, points, heights)) == pytest.approx(
            expected, abs=0.1
        )


def test_reference_spectrum_sums_to_its_total():
    assert 10 * np.log10(np.sum(10 ** (noise.reference_spectrum(103.5) / 10))) == pytest.approx(103.5)


def test_levels_are_finite_at_the_hub_and_far_away():
    air = noise.air_absorption(10, 70, 101.325)
    source = noise.Source(power_dba=noise.reference_spectrum(105), absorption=air, height=80.0, ground=0.5)
    levels = noise.to_level(noise.intensities(source, [[0, 0]], [[0, 0], [1e8, 0]], 80.0))
    assert np.isfinite(levels).all()
    assert levels[0] < 105


def test_reference_spectrum_has_the_shape_that_the_lai_recommends():
    bands = noise.reference_spectrum(100)  # the published figures sum to within 0.05 dB of the total
    assert bands == pytest.approx([79.7, 88.1, 92.3, 94.5, 94.0, 92.0, 88.0, 80.0], abs=0.05)
