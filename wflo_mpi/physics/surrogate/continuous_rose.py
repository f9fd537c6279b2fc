"""Mean power over the continuous rose, for turbines that may stand anywhere. A move costs O(N).

Directions are evenly spaced, and each stands for the whole angle to its neighbours. A pair's deficit sums in
neighbouring directions then lie side by side in a table over distance and bearing, and a turbine's power is a
polynomial in its deficit. So a pair is one or two blocks of directions, and nothing is read scattered.
"""

import functools

import numpy as np

from wflo_mpi.arrays import Floats2, Floats3, Ints
from wflo_mpi.compiled.struct import methods_of
from wflo_mpi.farm.wind import ResourceGrid, Wind
from wflo_mpi.physics.surrogate.coupling import TERMS
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.near_field import rose_gradient
from wflo_mpi.physics.surrogate.polar import BLOCK, aligned, build_polar_table
from wflo_mpi.physics.surrogate.resource import build_resource
from wflo_mpi.physics.surrogate.rose_curves import DEGREE, Rose, fit_curves
from wflo_mpi.physics.surrogate.rose_term import lift, load, place, probe
from wflo_mpi.physics.surrogate.windows import CHUNK
from wflo_mpi.physics.term import Layout, Term

f32, i32 = np.float32, np.int32
POWER_UNITS = 2.0**21  # in the best direction's wake-free power; a lane's sum stays within 32 bits


class ContinuousRose:
    """The engine for `fewest` to `most` turbines.

    `folded` has the mean climate of the `wind`, and its direction d lies d + 1/2 steps from north.
    """

    def __init__(
        self, folded: Folded, wind: Wind, fewest: int, most: int, existing: int, farthest: float
    ) -> None:
        self.folded, self.wind, self.fewest, self.most = folded, wind, fewest, most
        self.directions = len(folded.direction)
        self.places = np.arange(self.directions)
        self.table = build_polar_table(folded.pairs, farthest, existing + most + CHUNK)

    def survey(self, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        rose = self._rose(np.zeros((0, 2)), np.zeros(0, int), None)
        load(rose, layout, np.zeros(1))
        deficit_sums, units = (
            cells.reshape(-1, rose.directions)[: layout.count] for cells in (rose.deficit_sums, rose.units)
        )
        return deficit_sums, units * rose.unit_kw + self.folded.gross_kw[layout.kind[: layout.count], 0, 0]

    def term(self, existing: Floats2, kinds: Ints, coupling_kw: Floats3 | None) -> Term:
        rose = self._rose(existing, kinds, coupling_kw)
        if isinstance(self.wind, ResourceGrid):
            rose.resource, rose.stride = (build_resource(self.wind, self.folded.pairs),), self.directions
            rose.weights = aligned(rose.roots, f32)
        term = Term(**methods_of(rose, load, lift, probe, place))
        return term.with_gradient(functools.partial(rose_gradient, rose, self.fewest))

    def _rose(self, existing: Floats2, kinds: Ints, coupling_kw: Floats3 | None) -> Rose:
        pairs, gross, spare = self.folded.pairs, self.folded.gross_kw[:, 0, 0], (0, self.most + CHUNK)
        unit_kw, cells = (
            max(float(gross.max()), 1e-30) / POWER_UNITS,
            (len(existing) + spare[1]) * gross.shape[1],
        )
        coupling_kw = np.zeros((*gross.shape, TERMS)) if coupling_kw is None else coupling_kw
        curves = np.concatenate([fit_curves(self.folded), coupling_kw], axis=2) / unit_kw
        return Rose(
            table=self.table,
            curves=aligned(curves.reshape(-1, BLOCK, DEGREE + TERMS).transpose(0, 2, 1).ravel(), f32),
            usual_gross=gross.sum(axis=1) / unit_kw,
            resource=(),
            stride=0,
            squared=pairs.wake.exponent == 2,
            mixed=pairs.sources > 1,
            unit_kw=unit_kw,
            directions=gross.shape[1],
            existing=len(existing),
            x=np.pad(existing[:, 0], spare),
            y=np.pad(existing[:, 1], spare),
            kind=np.pad(kinds, spare),
            gross=np.zeros(len(existing) + spare[1], np.int64),
            weights=aligned(np.ones(self.directions), f32),
            deficit_sums=aligned(np.zeros(cells), i32),
            roots=aligned(np.zeros(cells), f32),
            units=aligned(np.zeros(cells), i32),
            fresh_roots=aligned(self.table.added, f32),
            fresh_units=aligned(self.table.added, i32),
            lanes=aligned(np.zeros(BLOCK), i32),
        )
