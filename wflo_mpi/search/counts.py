"""With a free count: the best layouts that a short search finds for the counts around the best one."""

import logging
import math

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.config.schema.genetic import MemeticSettings
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import positions
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import load, place
from wflo_mpi.problem.space import sample_vacancy
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.operators.anneal import (
    MOVES_PER_VISIT,
    PENALTY,
    Annealer,
    anneal,
    new_annealer,
    try_point,
)
from wflo_mpi.search.operators.survey import cost_scale
from wflo_mpi.search.population import Population

# For all counts together, in the microseconds of `Space.move_effort`: a share of the search's.
SHARE, LEAST_EFFORT, MOST_EFFORT = 0.25, 100e3, 4e6
STEP_SHARE = 0.025  # of the best count: the gap between those that are tried, if no range is stated
HEATS = (0.04, 0.15, 0.35)  # shares of the cost scale, from which one annealing each starts
LEAST_SWEEPS = 20  # visits to each turbine, below which heat only does harm
PLACES_TRIED = 200
STREAM = 2**31  # beyond those of the demes


def neighbouring_counts(encoding: Encoding, best: Evaluation, work: float) -> list[Evaluation]:
    """By count, with `best` among them. A side ends `compare_counts` beyond the best that it finds.

    It also ends at the config's limit, or where no layout is feasible. Each count starts from the layout of
    the one before it. `work` is what the search spent.
    """
    space, settings = encoding.space, encoding.problem.config.layout
    reach, sign = settings.compare_counts, encoding.problem.objectives[0].sign
    step = 1 if settings.count_range()[1] else max(1, round(STEP_SHARE * best.turbines))
    spent = work * space.max_count / 2 * space.move_effort
    moves = np.clip(SHARE * spent, LEAST_EFFORT, MOST_EFFORT) / space.move_effort / (2 * reach)
    found = [best]
    for side in (-step, step):
        previous = leader = best
        while abs(previous.turbines - leader.turbines) < reach * step:
            count = min(max(previous.turbines + side, space.min_count), space.max_count)
            if count == previous.turbines:
                break
            search = _best_lattice if encoding.kind == "lattice" else _annealed
            xy, kinds = search(encoding, previous, count, moves)
            if len(xy) != count or not (previous := encoding.problem.evaluate(xy, kinds)).feasible:
                if (changes := encoding.problem.changes) and best.turbines < count <= len(changes.start):
                    cause = encoding.problem.shortfall(xy, kinds) or "no place has room"
                    logging.getLogger("wflo_mpi").info(
                        "No layout was found with %d turbines: %s", count, cause
                    )
                break
            found.append(previous)
            leader = min(leader, previous, key=lambda one: sign * one.value)
    return sorted(found, key=lambda evaluation: evaluation.turbines)


def _annealed(encoding: Encoding, start: Evaluation, count: int, moves: float) -> tuple[Floats2, Ints]:
    space, scorer = encoding.space, encoding.space.scorer
    layout, head = scorer.layout, len(scorer.score)
    rng = new_stream(encoding.problem.config.seed, STREAM + count)
    population = Population(rows=np.zeros((1, head)), best=np.zeros(head), head=head, rng=rng, move_work=0.0)
    allowed = space.min_count, space.max_count
    space.min_count = space.max_count = count
    try:
        annealer = new_annealer(population, space)
        kept = np.argsort(-start.turbine_aep_gwh, kind="stable")[:count]
        best, least = (start.xy[kept], start.kinds[kept]), (math.inf, math.inf)
        heats = HEATS if moves / MOVES_PER_VISIT >= LEAST_SWEEPS * count * (len(HEATS) + 1) else ()
        visits = math.ceil(moves / MOVES_PER_VISIT / (len(heats) + 1))
        for heat in (0.0, *heats):
            encoding.lay(rng, *best, layout)
            load(scorer)
            annealer.adapted[PENALTY] = abs(scorer.score[COST])  # too short an annealing to learn it from 0
            while layout.count < count and _add_turbine(annealer):
                pass
            hot = heat and heat * cost_scale(annealer)
            for share, warmth in ((0.0, 0.0), (0.9, hot), (0.1, 0.0)):  # the layout as laid competes too
                anneal(annealer, math.ceil(share * visits), warmth, warmth / 100)
                if (score := (count - layout.count + scorer.score[VIOLATION], scorer.score[COST])) < least:
                    best, least = (positions(layout), layout.kind[: layout.count].copy()), score
        return encoding.finished(encoding.laid_out(*best))
    finally:
        space.min_count, space.max_count = allowed


def _add_turbine(annealer: Annealer) -> bool:
    """At the best of many random places, with the first turbine's type. False if none had room."""
    space, point, layout = annealer.space, annealer.point, annealer.space.scorer.layout
    layout.kind[layout.count], tried = layout.kind[0], []
    for _ in range(PLACES_TRIED):
        sample_vacancy(space, annealer.population.rng, layout, point)
        tried.append((try_point(annealer), *point.tolist()))
    level, x, y = min(tried)
    if level < math.inf:
        place(space.scorer, x, y)
    return level < math.inf


def _best_lattice(encoding: Encoding, _: Evaluation, count: int, moves: float) -> tuple[Floats2, Ints]:
    """Moving single turbines would break the rows, so a deme searches the lattices of this count."""
    config = encoding.problem.config
    fixed = config.layout.model_copy(update={"turbines": count})
    config = config.model_copy(update={"layout": fixed, "demes": [MemeticSettings(algorithm="memetic")]})
    [deme] = create_demes(Problem(config, encoding.problem.farm), [0], 1)
    deme.limit(evaluations=math.ceil(2 * moves / count), work=math.inf)
    deme.initialize()
    deme.advance(1000)
    return deme.encoding.typed_layout(deme.population.best[deme.population.head :])
