"""A judged quantity is one module: this one, a limit on how far east the turbines stand on average."""

import numpy as np
import pytest
from search_cases import SECTORS, SQUARE, best_layout, small_problem

from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.measures.fitness import EXCESS
from wflo_mpi.measures.measure import Measure
from wflo_mpi.physics.term import Gradient, Term
from wflo_mpi.problem import problem
from wflo_mpi.search.algorithms import create_demes

LIMIT_M, TURBINES = 600.0, 12


class Sum(Struct):
    x: float = 0.0
    gradients: int = 0


@kernel
def excess(x):
    return max(x / TURBINES / LIMIT_M - 1.0, 0.0)


@kernel
def load(total, layout, reports):
    total.x = 0.0
    for turbine in range(layout.count):
        total.x += layout.x[turbine]
    reports[0] = excess(total.x + 1e-3)


@kernel
def lift(total, layout, turbine, reports):
    total.x -= layout.x[turbine]
    reports[0] = excess(total.x + 1e-3)


@kernel
def probe(total, layout, x, y, reports):
    reports[0] = excess(total.x + x + 1e-3)


@kernel
def place(total, layout, x, y, reports):
    total.x += x
    reports[0] = excess(total.x + 1e-3)


@kernel
def start(total, layout, adjoints, gradient):
    total.gradients += 1
    is_broken = layout.x[: layout.count].sum() > TURBINES * LIMIT_M
    for turbine in range(layout.count):
        gradient[0, turbine] += is_broken * adjoints[0] / TURBINES / LIMIT_M


class Easting(Measure):
    name = "easting"

    @classmethod
    def of(cls, project):
        return cls()

    def evaluate(self, turbines, found):
        mean = found.figures["mean_x"] = float(turbines.xy[:, 0].mean())
        found.limit({"easting": LIMIT_M - mean}, [f"easting: {mean:.0f} m"] * (mean > LIMIT_M))

    def terms(self, scope):
        self.total = Sum()
        method = methods_of(self.total, start)["start"]
        term = Term(**methods_of(self.total, load, lift, probe, place)).filling(EXCESS)
        return [term.with_gradient(lambda: Gradient(start=method, follow=method))]


@pytest.fixture
def limited(monkeypatch):
    monkeypatch.setattr(problem, "MEASURES", [Easting, *problem.MEASURES])
    return small_problem(site=SQUARE, wind={"sectors": SECTORS}, layout={"turbines": TURBINES})


def test_a_new_measure_is_reported_and_its_limit_is_named(limited):
    evaluation = limited.evaluate(np.linspace([0, 0], [2000, 2000], TURBINES))
    assert evaluation.summary()["mean_x"] == pytest.approx(1000)
    assert evaluation.violations == ["easting: 1000 m"]


def test_the_default_search_follows_its_gradient_and_ends_at_its_limit(limited):
    (deme,) = create_demes(limited, [0], 1)
    deme.limit(np.inf, 3000)
    deme.initialize()
    deme.advance(1000)
    evaluation = limited.evaluate(best_layout(deme))
    assert limited.easting.total.gradients > 0
    assert evaluation.feasible and evaluation.margins["easting"] < 0.05 * LIMIT_M
