"""The moves and the acceptance rule that both annealers use."""

import math

import numpy as np
import pytest
from search_cases import layout_in, mixed_config, score_of, small_problem

import wflo_mpi
from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.measures.fitness import COST
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.search_space import build_space
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.operators.anneal import anneal, new_annealer
from wflo_mpi.search.operators.moves import metropolis, swap_types


@pytest.mark.parametrize(
    ("rise", "temperature", "chance"),
    [(1, 2, math.exp(-0.5)), (6, 2, math.exp(-3)), (1, 0, 0), (0, 0, 1), (-1, 0, 1)],
)
def test_a_rise_is_accepted_with_boltzmanns_chance(rise, temperature, chance):
    rng, trials = new_stream(101), 10_000
    accepted = sum(metropolis(rng, 5.0 + rise, 5.0, float(temperature)) for _ in range(trials))
    assert abs(accepted - trials * chance) <= 4 * math.sqrt(trials * chance * (1 - chance))


def test_the_local_search_takes_worse_places_only_while_it_is_warm():
    (deme,) = create_demes(small_problem(demes=[{"algorithm": "ga", "size": 2}]), [0], 1)
    deme.initialize()
    scorer, annealer = deme.encoding.space.scorer, new_annealer(deme.population, deme.encoding.space)

    def rises(temperature):
        costs = [score_of(scorer, layout_in(scorer))[COST]]
        for _ in range(100):
            anneal(annealer, 1, temperature, temperature)
            costs.append(scorer.score[COST])
        return np.count_nonzero(np.diff(costs) > 1e-3)  # in GWh, well above the scorer's rounding

    assert rises(0.0) == 0
    assert rises(0.05) > 20


def test_types_are_exchanged_only_where_both_then_have_room():
    space = build_space(wflo_mpi.load_problem(mixed_config(layout={"turbines": 4, "min_spacing": "4D"})))[0]
    layout = space.scorer.layout

    def swapped(one, other):
        copy_layout(
            layout_of(np.array([[0.0, 0], [350, 0], [1000, 0], [2000, 0]]), np.array([0, 0, 1, 0])), layout
        )
        load(space.scorer)
        return swap_types(space, one, other), layout.x[:4][layout.kind[:4] == 1].tolist()

    assert swapped(2, 3) == swapped(3, 2) == (True, [2000])
    assert swapped(2, 0) == swapped(0, 2) == (False, [1000])
