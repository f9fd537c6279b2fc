"""A cellular GA as a deme: a torus of its own, or a strip of one that all demes share."""

from collections.abc import Iterable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Words
from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.operators.registered import breeding
from wflo_mpi.search.operators.selection import build_selection
from wflo_mpi.search.population import can_afford
from wflo_mpi.search.published.cellular.strips import own_rows
from wflo_mpi.search.published.cellular.torus import UPDATES, Torus, evolve, neighbor_offsets
from wflo_mpi.search.published.requirements import require_one_objective


class CellularDeme(Deme):
    def __init__(self, context: DemeContext) -> None:
        require_one_objective(context)
        settings, rows = context.settings, own_rows(context)
        self.context = context
        self.cells = range(rows.start * settings.columns, rows.stop * settings.columns)
        super().__init__(context, len(self.cells))
        self.edge = settings.radius * settings.columns if len(rows) < settings.rows else 0
        visible = np.tile(self.population.rows[0], (len(self.cells) + 2 * self.edge, 1))
        self.before, members, self.after = np.split(visible, [self.edge, len(visible) - self.edge])
        self.population.rows = members
        offsets = neighbor_offsets(settings.neighborhood, settings.radius)
        genome, variation = breeding(self.encoding, settings)
        self.torus = Torus(
            population=self.population,
            genome=genome,
            scorer=self.encoding.space.scorer,
            selection=build_selection(settings.selection, len(offsets)),
            variation=variation,
            update=UPDATES[settings.update],
            columns=settings.columns,
            offsets=offsets,
            streams=np.array([self._stream(cell) for cell in self.cells]),
            visible=visible,
            edge=self.edge,
            children=members.copy(),
            visits=np.arange(len(members)),
            neighbor_scores=np.zeros((len(offsets), self.population.head)),
            order=np.zeros(len(offsets), np.int64),
        )

    def _stream(self, cell: int) -> Words:
        return new_stream(self.context.seed, 0 if self.context.settings.split else self.context.index, cell)

    def initialize(self) -> None:
        """A strip also draws its neighbours' first edges, from their streams, rather than wait for them."""
        settings = self.context.settings
        self._fill(self.cells, self.population.rows, self.torus.streams)
        own = self.population.evaluations
        for first, rows in ((self.cells.start - self.edge, self.before), (self.cells.stop, self.after)):
            cells = [cell % (settings.rows * settings.columns) for cell in range(first, first + self.edge)]
            self._fill(cells, rows, map(self._stream, cells))
        self.population.evaluations = own  # each cell counts once, so the work is the same on any strips

    def _fill(self, cells: Iterable[int], rows: Iterable[Floats], streams: Iterable[Words]) -> None:
        population, own_stream = self.population, self.population.rng.copy()
        for cell, row, stream in zip(cells, rows, streams, strict=True):
            if population.evaluations > 0 and not can_afford(population, 1, 0):
                break
            population.rng[:] = stream
            self.encoding.fill(population, row, from_start=cell == 0)
            stream[:] = population.rng
        population.rng[:] = own_stream

    def advance(self, generations: int) -> None:
        evolve(self.torus, generations)

    def finalists(self) -> Floats2:
        """On a split torus, the best of each row: the same finalists however the rows are divided."""
        if not self.context.settings.split:
            return super().finalists()
        grid = self.population.rows.reshape(-1, self.torus.columns, self.population.rows.shape[1])
        best = grid[np.arange(len(grid)), np.lexsort((grid[..., COST], grid[..., VIOLATION]))[:, 0]]
        return best[best[:, VIOLATION] < np.inf]

    def emigrants(self, count: int, policy: str, target: int) -> Floats2:
        """A strip sends the edges that face the target: both, if there are only two strips."""
        if not self.edge:
            return super().emigrants(count, policy, target)
        rows = self.population.rows
        return np.concatenate(self._facing(target, rows[: self.edge], rows[-self.edge :]))

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        if not self.edge:
            return super().immigrate(rows, policy, source)
        # The source's first rows follow this strip's last, so they come in the opposite order.
        copies = self._facing(source, self.before, self.after)[::-1]
        for copy, edge in zip(copies, np.split(rows, len(copies)), strict=True):
            copy[:] = edge
        return len(rows)

    def _facing(self, other: int, first: Floats2, last: Floats2) -> list[Floats2]:
        index, demes = self.context.index, self.context.demes
        return [edge for step, edge in ((-1, first), (1, last)) if (index + step) % demes == other]

    def arrays(self) -> dict[str, np.ndarray]:
        return {"streams": self.torus.streams, "before": self.before, "after": self.after}
