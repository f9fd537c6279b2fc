"""`layout.round_to`: from a search's layout to one with round coordinates that keeps the same limits.

The search leaves room for the nearest round place at every edge, spacing and bound. A limit such as noise has
no such margin in metres, so where rounding breaks one, turbines step to neighbouring round places.
"""

import itertools

import numpy as np

from wflo_mpi.arrays import Floats2
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.physics.term import NO_HOME, Layout, copy_layout, positions
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import lift, load, place, probe
from wflo_mpi.problem.space import Space

NEIGHBOURS = np.array([step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)])
MOST_SWEEPS = 10


def rounded(xy: Floats2, step: float) -> Floats2:
    return np.round(np.round(xy / step) * step, 6) + 0.0  # twice, so that 0.3 is written as that


class Rounder:
    def __init__(self, problem: Problem, space: Space, step: float) -> None:
        self.problem, self.space, self.step = problem, space, step
        precompile(copy_layout, space.scorer.layout, space.scorer.layout)
        precompile(load, space.scorer)
        precompile(lift, space.scorer, 0)
        for move in (probe, place):
            precompile(move, space.scorer, 0.0, 0.0)

    def round(self, source: Layout) -> Layout:
        """The scorer's layout, which then holds the result."""
        scorer, layout = self.space.scorer, self.space.scorer.layout
        copy_layout(source, layout)
        load(scorer)
        was_feasible = scorer.score[VIOLATION] == 0
        layout.x[: layout.count], layout.y[: layout.count] = self._round_places().T
        load(scorer)
        for _ in range(MOST_SWEEPS if was_feasible else 0):
            before = scorer.score[VIOLATION]
            for turbine in reversed(range(layout.count)):  # a lift reorders only later turbines
                if scorer.score[VIOLATION] > 0 and not self._is_pinned(turbine):
                    self._step_aside(turbine)
            if not 0 < scorer.score[VIOLATION] < before:
                break
        return layout

    def _round_places(self) -> Floats2:
        """The nearest; or within a start's rows, which may have no room for that, the nearest that serve."""
        layout, is_well_placed = self.space.scorer.layout, self.problem.is_well_placed
        xy, kinds = positions(layout), layout.kind[: layout.count]
        free = np.array([not self._is_pinned(turbine) for turbine in range(layout.count)])
        nearest = np.where(free[:, None], rounded(xy, self.step), xy)
        if not (self.space.rows and self.space.tethers) or is_well_placed(nearest, kinds):
            return nearest
        for turbine in np.flatnonzero(free):
            around = rounded(nearest[turbine] + self.step * NEIGHBOURS, self.step)
            for place_ in (nearest[turbine], *around[np.argsort(np.hypot(*(around - xy[turbine]).T))]):
                xy[turbine] = place_
                if is_well_placed(xy, kinds):
                    break
            else:
                return nearest
        return xy

    def _is_pinned(self, turbine: int) -> bool:
        home = self.space.scorer.layout.home[turbine]
        return home != NO_HOME and self.space.tethers[0].reach[home] == 0

    def _step_aside(self, turbine: int) -> None:
        scorer, layout = self.space.scorer, self.space.scorer.layout
        here, violation, better = positions(layout)[turbine], scorer.score[VIOLATION], []
        lift(scorer, turbine)
        others, kinds = positions(layout), layout.kind[: layout.count + 1]
        for xy in rounded(here + self.step * NEIGHBOURS, self.step).tolist():
            if not (np.vstack([others, self.problem.farm.existing]) == xy).all(axis=1).any():
                probe(scorer, *xy)
                if scorer.score[VIOLATION] < violation:
                    better.append((scorer.score[VIOLATION], scorer.score[COST], xy))
        allowed = (
            xy for *_, xy in sorted(better) if self.problem.is_well_placed(np.vstack([others, xy]), kinds)
        )
        place(scorer, *next(allowed, here.tolist()))
