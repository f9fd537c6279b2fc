"""The split of the wake loss, and P50 to P90."""

import math
import pickle

import numpy as np
import pytest
from search_cases import small_problem

import wflo_mpi

PAIR = [[200, 600], [200, 200]]
STATED = {"wind_speed": 0.04, "wakes": 0.2, "other": 0.03}


def pair_problem(speed=10, **sections):
    """The power rises by 200 kW for each m/s from 3 to 13, and the second turbine is 400 m downwind."""
    curve = {"speed": [3, 13, 25], "power_kw": [0, 2000, 2000]}
    return small_problem(
        site={"boundary": {"polygon": [[0, 0], [400, 0], [400, 800], [0, 800]]}},
        wind={"states": {"direction": [0], "speed": [speed], "probability": [[1]]}},
        turbine={"curve": curve, "ct": 0.75, "diameter": 80, "hub_height": 80},
        layout={"turbines": 2},
        **sections,
    )


def test_p90_is_as_by_hand():
    waked = 10 * (1 - 0.5 / 1.5**2)  # by Jensen's formula
    aep, gross = 8.76 * 0.2 * (7 + waked - 3), 8.76 * 0.2 * 14
    sensitivity = (10 + waked) / (7 + waked - 3)
    total = math.hypot(0.04 * sensitivity, 0.2 * (gross - aep) / aep, 0.03)
    summary = pair_problem(uncertainty=STATED, losses={"availability": 0.05}).evaluate(PAIR).summary()
    assert summary["speed_sensitivity"] == pytest.approx(sensitivity)
    assert summary["aep_uncertainty"]["total"] == pytest.approx(total)
    assert [summary[f"p{chance}_gwh"] for chance in (50, 75, 90)] == pytest.approx(
        [0.95 * aep * (1 - z * total) for z in (0, 0.674490, 1.281552)]
    )


def test_at_rated_power_the_wind_speed_adds_no_uncertainty():
    evaluation = pair_problem(20, uncertainty=STATED).evaluate(PAIR)
    assert evaluation.p90_gwh == pytest.approx(2 * 2 * 8.76 * (1 - 1.281552 * 0.03))


def test_under_an_export_limit_that_always_binds_the_wind_speed_adds_no_uncertainty():
    evaluation = pair_problem(uncertainty=STATED, constraints={"export_limit_mw": 1}).evaluate(PAIR)
    assert evaluation.aep_gwh == pytest.approx(8.76)
    assert evaluation.speed_sensitivity == pytest.approx(0, abs=1e-9)


def test_the_sensitivity_is_that_of_a_config_with_other_wind():
    def evaluated(factor, **sections):
        sectors = {"direction": [0, 180], "frequency": [0.4, 0.6], "A": [7 * factor, 9 * factor], "k": [2, 2]}
        return small_problem(wind={"sectors": sectors, "directions": 24}, **sections).evaluate(PAIR)

    middle = evaluated(1, uncertainty=STATED)
    swing = (evaluated(1.04).aep_gwh - evaluated(0.96).aep_gwh) / middle.aep_gwh
    assert middle.speed_sensitivity == pytest.approx(swing / 0.08, rel=1e-9)


@pytest.mark.parametrize("stated", [{}, {"wind_speed": 4}, {"wakes": 20}, {"other": -0.1}])
def test_percentages_and_an_empty_section_are_refused(stated):
    with pytest.raises(wflo_mpi.InputError, match="uncertainty"):
        pair_problem(uncertainty=stated)


def test_only_a_summary_pays_for_the_assessment(monkeypatch):
    problem = pair_problem(uncertainty=STATED, cost={"turbine": 1e6})
    with monkeypatch.context() as patch:
        patch.setattr("wflo_mpi.measures.assessment.faster", None)
        evaluation = problem.evaluate(PAIR)
        assert evaluation.cost == evaluation.turbine_cost == 2e6
    assert pickle.loads(pickle.dumps(evaluation)).p90_gwh == evaluation.p90_gwh < evaluation.p50_gwh


def test_the_split_of_wakes_is_that_of_two_pywake_runs():
    pytest.importorskip("py_wake")
    from py_wake.deficit_models.noj import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site, wt_x, wt_y

    xy = np.column_stack([wt_x, wt_y]).astype(float)
    neighbours, own = xy[:16], xy[16:32]
    overrides = {
        "site.existing": {"points": neighbours.tolist()},
        "layout": {"turbines": 16, "start": None},
        "wind.directions": 360,
        "wind.speeds": list(range(3, 26)),
        "wake": {"model": "jensen", "k": 0.04},
    }
    evaluation = wflo_mpi.load_problem("horns_rev", overrides=overrides).evaluate(own)
    model = NOJ(Hornsrev1Site(), V80(), k=0.04, ct2a=ct2a_mom1d)
    alone, among = (model(*each.T).aep().values[:16].sum() for each in (own, np.vstack([own, neighbours])))
    assert evaluation.aep_gwh == pytest.approx(among, rel=1e-6)
    assert evaluation.external_wake_loss_gwh == pytest.approx(alone - among, rel=1e-6)
    assert alone - among > 0.03 * alone
