"""The gradient of a layout's cost: each term's own, chained through the objective and the limits' penalty."""

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.measures.fitness import COST, POWER, QUANTITIES, VIOLATION, WORST
from wflo_mpi.physics.term import Gradient, Layout, Term, copy_layout, empty_layout
from wflo_mpi.problem.scorer import Scorer, lift, load, place, probe

STEP_DIAMETERS = 0.004  # of a difference: well above the rounding of the terms' single precision
DIFFERENCE_WORK = 14.0  # a load, and six moves of every turbine


class CostGradient(Struct):
    scorer: Scorer
    parts: tuple[Gradient, ...]  # by term
    adjoints: Floats2  # by term: the cost of one unit more of each quantity that it reports
    values: Floats2  # east and north, by turbine: the cost of a metre
    work: float  # the evaluations that one gradient counts as


@kernel
def start_gradient(gradient: CostGradient, penalty: float) -> None:
    """Of the first cost and so many times the violation, at the layout that the scorer has just loaded."""
    scorer, count = gradient.scorer, gradient.scorer.layout.count
    score, quantities = scorer.score, scorer.quantities
    cost, violation = score[COST], score[VIOLATION]
    passed = 1.0  # how much of a term's power the later terms leave
    for term in range(len(scorer.terms) - 1, -1, -1):
        for place_, quantity in enumerate(scorer.terms[term].fills):
            value = quantities[quantity]
            nudge = 1e-6 * max(abs(value), 1.0)
            quantities[quantity] = value + nudge
            scorer.fitness(count, quantities, score)
            change = score[COST] - cost + penalty * (score[VIOLATION] - violation)
            gradient.adjoints[term, place_] = change / nudge * (passed if quantity == POWER else 1.0)
            quantities[quantity] = value
        for per_power in gradient.parts[term].per_power:
            passed *= 1.0 + per_power
    _add_parts(gradient, True)


@kernel
def follow_gradient(gradient: CostGradient) -> None:
    """Once the scorer's turbines have moved a little since `start_gradient`. It holds the adjoints."""
    _add_parts(gradient, False)


@kernel
def carry_along(gradient: CostGradient) -> None:
    """Before the next load: let networks see the turbines' places, so that their trees stay joined."""
    for term, part in enumerate(gradient.parts):
        if part.holds_tree:
            part.follow(gradient.scorer.layout, gradient.adjoints[term], gradient.values)


@kernel
def _add_parts(gradient: CostGradient, is_start: bool) -> None:
    layout, values = gradient.scorer.layout, gradient.values
    for turbine in range(layout.count):
        values[0, turbine] = values[1, turbine] = 0.0
    for term, part in enumerate(gradient.parts):
        if is_start:
            part.start(layout, gradient.adjoints[term], values)
        else:
            part.follow(layout, gradient.adjoints[term], values)


class Differences(Struct):
    scorer: Scorer  # its last term is the one that is differenced
    step: float


@kernel
def _weighted(scorer: Scorer, adjoints: Floats, x: float, y: float) -> float:
    probe(scorer, x, y)
    total = 0.0
    for place_ in range(len(scorer.terms[-1].fills)):
        total += adjoints[place_] * scorer.reported[place_]
    return total


@kernel
def _differences(differences: Differences, layout: Layout, adjoints: Floats, values: Floats2) -> None:
    scorer, step = differences.scorer, differences.step
    copy_layout(layout, scorer.layout)
    load(scorer)
    for turbine in range(layout.count - 1, -1, -1):  # a lift reorders only later turbines
        x, y = layout.x[turbine], layout.y[turbine]
        lift(scorer, turbine)
        for axis, (east, north) in enumerate(((step, 0.0), (0.0, step))):
            ahead = _weighted(scorer, adjoints, x + east, y + north)
            rise = ahead - _weighted(scorer, adjoints, x - east, y - north)
            if abs(rise) < WORST**0.5:  # or else a user's objective has failed on one side
                values[axis, turbine] += rise / (2 * step)
        place(scorer, x, y)


def _by_differences(scorer: Scorer, term: Term, step: float) -> Gradient:
    """Central differences of a term's `probe`. Beside the power's, those of the others take no time."""
    powers = [other for other in scorer.terms if POWER in other.fills]
    inputs = powers * term.reads_power
    own = scorer.but(terms=(*inputs, term), layout=empty_layout(len(scorer.layout.x)))
    method = Method(_differences, Differences(scorer=own, step=step))
    work = DIFFERENCE_WORK * (term.reads_power or term is powers[0])
    return Gradient(start=method, follow=method, work=work)


def cost_gradient(scorer: Scorer, diameter: float) -> CostGradient:
    parts = tuple(
        term.gradient() or _by_differences(scorer, term, STEP_DIAMETERS * diameter) for term in scorer.terms
    )
    return CostGradient(
        scorer=scorer,
        parts=parts,
        adjoints=np.zeros((len(parts), QUANTITIES)),
        values=np.zeros((2, len(scorer.layout.x))),
        work=sum(part.work for part in parts),
    )
