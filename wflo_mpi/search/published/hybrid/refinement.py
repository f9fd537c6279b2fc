"""One piece of the hybrid's refinement: a few SLSQP iterations that raise the energy at a fixed count.

SciPy's solver (Kraft 1988) has no state that could be saved, so a refinement is a series of short solves.
"""

import contextlib

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.geometry.region import Region
from wflo_mpi.measures.fitness import COST
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.gradient import CostGradient, start_gradient
from wflo_mpi.problem.scorer import load
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.published.hybrid.depth import measure_depths
from wflo_mpi.search.published.hybrid.points import site_box
from wflo_mpi.search.published.incumbent import settle

MOST_MOVERS = 32  # SLSQP's cost grows with the cube of the variables
MOST_GRADIENTS = 30
REACH_DIAMETERS = 2.0  # how far a piece may move a turbine, so that only near pairs need a constraint
SPACING_MARGIN = 1e-5  # the solver meets its constraints only to a tolerance


class _Spent(Exception):
    """The piece has used all its gradients."""


class Piece:
    """The variables are the movers' offsets in units of `reach`: x and y of the first, then of the next."""

    def __init__(
        self, encoding: Encoding, gradient: CostGradient, xy: Floats2, movers: Ints, kinds: Ints
    ) -> None:
        self.encoding, self.gradient, self.movers, self.count = encoding, gradient, movers, len(xy)
        space = encoding.space
        self.start = np.vstack([xy, encoding.problem.farm.existing])
        self.reach = max(REACH_DIAMETERS * space.diameter, space.resolution)
        self.gradients, self.scale = 0, 0.0
        self.kinds, zones = kinds, encoding.problem.zones
        widths = 1 / np.abs(np.linalg.det(space.spacings))
        self.first, self.second = self._near_pairs(space.spacings[widths.argmax()])
        one, other = np.append(kinds, encoding.problem.farm.existing_kinds)[
            np.array([self.first, self.second])
        ]
        self.matrices = space.spacings[np.where(widths[one] >= widths[other], one, other)]  # of the pairs
        # The regions that the movers must stay in, each with its movers' places in `movers`.
        self.homes: list[tuple[Region, Ints]] = []
        if isinstance(encoding.ground, Region):
            regions, home = (zones.regions, zones.of(xy)) if zones else ([encoding.ground], np.zeros(len(xy)))
            self.homes = [(one, np.flatnonzero(home[movers] == zone)) for zone, one in enumerate(regions)]

    def solve(self) -> Floats2 | None:
        """The last iterate that keeps the site and the spacing, once moved onto the site or its cells."""
        here = self.start[self.movers]
        low, high = (
            np.clip((corner - here) / self.reach, -1, 1).ravel() for corner in site_box(self.encoding)
        )
        iterates: list[Floats] = []
        # SciPy brings its own BLAS, whose threads slow these small solves down, and change their rounding.
        with threadpool_limits(1), contextlib.suppress(_Spent):
            minimize(
                self._loss,
                np.zeros(here.size),
                jac=True,
                method="SLSQP",
                bounds=np.column_stack([low, high]),
                constraints={
                    "type": "ineq",
                    "fun": lambda offsets: self._margins(offsets)[0],
                    "jac": lambda offsets: self._margins(offsets)[1],
                },
                callback=lambda offsets: iterates.append(offsets.copy()),
                options={"maxiter": MOST_GRADIENTS, "ftol": 1e-9},
            )
        for offsets in reversed(iterates):
            xy = self._positions(offsets)[: self.count]
            if np.isfinite(xy).all() and settle(self.encoding.space, xy, self.kinds):
                return xy
        return None

    def _positions(self, offsets: Floats) -> Floats2:
        xy = self.start.copy()
        xy[self.movers] += self.reach * offsets.reshape(-1, 2)
        return xy

    def _near_pairs(self, matrix: Floats2) -> tuple[Ints, Ints]:
        distance = np.linalg.norm((self.start[self.movers, None] - self.start) @ matrix.T, axis=2)
        mover, second = np.nonzero(distance < 1 + 2 * np.sqrt(2) * self.reach * np.linalg.norm(matrix, 2))
        first = self.movers[mover]
        once = (first < second) | ~np.isin(second, self.movers)
        return first[once], second[once]

    def _loss(self, offsets: Floats) -> tuple[float, Floats]:
        if self.gradients == MOST_GRADIENTS or not np.isfinite(offsets).all():
            raise _Spent
        self.gradients += 1
        scorer = self.gradient.scorer
        copy_layout(layout_of(self._positions(offsets)[: self.count], self.kinds), scorer.layout)
        load(scorer)
        cost = scorer.score[COST]
        start_gradient(self.gradient, 0.0)
        gradient = self.reach * self.gradient.values[:, self.movers].T.ravel()
        if not self.scale:  # the solver's first step is the gradient itself: make it a quarter of the reach
            self.scale = 0.25 / max(np.abs(gradient).max(), 1e-9 * abs(cost), 1e-300)
        return self.scale * cost, self.scale * gradient

    def _margins(self, offsets: Floats) -> tuple[Floats, Floats2]:
        """The room left between near pairs and to the site's edge, and its Jacobian."""
        xy = self._positions(offsets)
        apart = np.einsum("pij,pj->pi", self.matrices, xy[self.first] - xy[self.second])
        distance = np.maximum(np.linalg.norm(apart, axis=1), 1e-12)
        away = self.reach * np.einsum("pi,pij->pj", apart / distance[:, None], self.matrices)
        margins = distance - 1 - SPACING_MARGIN
        jacobian = (
            away[:, None, :]
            * ((self.first[:, None] == self.movers) * 1.0 - (self.second[:, None] == self.movers))[:, :, None]
        )
        for region, places in self.homes:
            depths, gradient = np.zeros(len(places)), np.zeros((len(places), 2))
            measure_depths(region, xy[self.movers[places]], depths, gradient)
            margins = np.concatenate([margins, depths / self.reach])
            jacobian = np.concatenate(
                [jacobian, np.eye(len(self.movers))[places, :, None] * gradient[:, None]]
            )
        return margins, jacobian.reshape(len(margins), len(offsets))
