"""A problem's space and genome, with the Python side of working with genes."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Words
from wflo_mpi.config.operators import warn_of_unused_operators
from wflo_mpi.config.schema.base import metres
from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_TURBINES
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.geometry.region import Region
from wflo_mpi.geometry.tight_packing import tight_packing
from wflo_mpi.measures.changes import NEW
from wflo_mpi.physics.term import NO_HOME, Layout, empty_layout, layout_of, positions
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.gradient import CostGradient, cost_gradient
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.search_space import LEAST_SPACING_M, build_space, promising_counts
from wflo_mpi.problem.space import Space
from wflo_mpi.search.diversity import diversity
from wflo_mpi.search.genome import CROSSOVERS, MUTATIONS, Genome, Variation, score_row
from wflo_mpi.search.genomes.composite import composite_genome
from wflo_mpi.search.genomes.continuous import continuous_genome
from wflo_mpi.search.genomes.fitted_rows import fitted_rows_genome
from wflo_mpi.search.genomes.grid import grid_genome
from wflo_mpi.search.genomes.lattice import lattice_genome
from wflo_mpi.search.genomes.lines import lines_genome
from wflo_mpi.search.population import Population
from wflo_mpi.search.rounding import Rounder, rounded

FINEST_SEED = 30  # a seed is not worth a long scan of the land between far parcels
MUTATIONS_OF = {
    "grid": ("bit_flip", "move"),
    "continuous": ("gaussian", "move"),
    "lattice": ("gaussian", "move"),
}


class Encoding:
    def __init__(self, problem: Problem) -> None:
        warn_of_unused_operators(problem.config)
        self.problem = problem
        self.kind = problem.config.layout.genome
        self.space, self.ground = build_space(problem)
        self.cells = self.ground if isinstance(self.ground, Cells) else None
        if isinstance(self.ground, Cells):
            self.genome = grid_genome(self.space, self.ground)
        elif self.kind == "lattice":
            self.genome = self.lattice
        else:
            self.genome = continuous_genome(self.space)
        self._decoded, self._other = (empty_layout(self.space.max_count) for _ in range(2))
        step = problem.config.layout.round_to
        self._rounder = Rounder(problem, self.space, step) if step else None

    @functools.cached_property
    def lattice(self) -> Genome:
        """The problem's own genome if that is a lattice, or else one that seeds free layouts."""
        if self.kind != "lattice" and self.space.rows:
            return self._rows(functools.partial(lines_genome, finest=FINEST_SEED))
        if self.kind != "lattice":
            return self._rows(functools.partial(lattice_genome, boundary_row=True, finest=FINEST_SEED))
        boundary_row = self.problem.config.layout.lattice.boundary_row
        return self._rows(functools.partial(lattice_genome, boundary_row=boundary_row, finest=1000))

    @functools.cached_property
    def fitted_rows(self) -> Genome:
        """Seeds for the continuous rose. Given directions favour a lattice, which lines up between them."""
        if self.kind == "lattice" or self.space.rows or not self.problem.aims_at_continuous_rose(None):
            return self.lattice
        return self._rows(functools.partial(fitted_rows_genome, finest=FINEST_SEED))

    def _rows(self, plain: Callable[[Space, Region, Ints], Genome]) -> Genome:
        space, zones = self.space, self.problem.zones
        assert isinstance(self.ground, Region)
        if zones and not space.rows:
            areas = [part.area for part in zones.buildable]
            return composite_genome(
                space, list(zip(zones.regions, areas, zones.counts[:, None], strict=True)), plain
            )
        counts = promising_counts(self.problem, space)
        if space.choices > 1 or space.linked or space.tethers:
            return composite_genome(space, [(self.ground, space.area, counts)], plain)
        return plain(space, self.ground, counts)

    @functools.cached_property
    def gradient(self) -> CostGradient:
        return cost_gradient(self.space.scorer, self.space.diameter)

    @functools.cached_property
    def tightest(self) -> Evaluation | None:
        """For a search that finds too few places: a layout that fits with nothing to spare."""
        problem, space = self.problem, self.space
        kind = int(np.abs(np.linalg.det(space.spacings[: space.choices])).argmax())
        spacings = np.array([one.at_least(LEAST_SPACING_M).to_unit_circle() for one in problem.spacings])
        xy = tight_packing(problem.farm, spacings, kind)[:MOST_TURBINES]
        xy = np.unique(rounded(xy, self._rounder.step), axis=0) if self._rounder else xy
        if not len(xy) or space.rows or space.tethers:
            return None
        xy = xy[
            np.argsort(-problem.draft.evaluate(xy, np.full(len(xy), kind)).turbine_aep_gwh, kind="stable")
        ]
        xy = xy[problem.zones.within_counts(xy)] if problem.zones else xy[: space.min_count]
        return problem.draft.evaluate(xy, np.full(len(xy), kind)) if len(xy) else None

    def layout(self, genes: Floats) -> Floats2:
        decoded = self._decoded
        self.genome.decode(np.ascontiguousarray(genes), decoded)
        return positions(decoded)

    def decoded(self, genes: Floats) -> tuple[Floats2, Ints]:
        """The positions, and the types as indices into `Farm.types`."""
        xy = self.layout(genes)
        return xy, self._decoded.kind[: len(xy)].copy()

    def typed_layout(self, genes: Floats) -> tuple[Floats2, Ints]:
        """The positions and the types as a result has them."""
        self.layout(genes)
        return self.finished(self._decoded)

    def finished(self, layout: Layout) -> tuple[Floats2, Ints]:
        """Positions and types: rounded, and in the order of a start whose turbines keep their names."""
        layout = self._rounder.round(layout) if self._rounder and layout.count else layout
        xy, kinds = positions(layout), layout.kind[: layout.count].copy()
        if not (self.problem.changes and len(xy)):
            return xy, kinds
        origins = self.problem.changes.origins(xy)
        order = np.lexsort((origins, origins == NEW))
        return xy[order], kinds[order]

    def finished_start(self) -> tuple[Floats2, Ints]:
        """The start, rounded but for its pins. It may be of any count, and break any rule."""
        farm = self.problem.farm
        assert farm.start is not None
        xy = rounded(farm.start, self._rounder.step) if self._rounder else farm.start
        if farm.start_bounds is not None:
            xy = np.where(farm.start_bounds[:, None] == 0, farm.start, xy)
        distinct = np.sort(np.unique(xy, axis=0, return_index=True)[1])
        return xy[distinct], farm.start_kinds[distinct]

    def laid_out(self, xy: Floats2, kinds: Ints | None = None) -> Layout:
        """With the homes and the bearing that an evaluation finds in it."""
        layout, changes, rows = layout_of(xy, kinds), self.problem.changes, self.problem.rows
        if changes and self.space.tethers:
            home = {origin: home for home, origin in enumerate(changes.bounded.tolist())}
            layout.home[: len(xy)] = [home.get(origin, NO_HOME) for origin in changes.origins(xy).tolist()]
        layout.bearing = rows.find(xy).bearing if rows else 0.0
        return layout

    def lay(self, rng: Words, xy: Floats2, kinds: Ints, layout: Layout) -> None:
        """Give a layout a result's turbines, to move them on. Rounding or a lower count needs a repair."""
        genes = np.zeros(self.genome.length)
        self.genome.encode(self.laid_out(xy, kinds), genes)
        if self._rounder or self.space.rows or self.space.tethers:
            self.genome.repair(rng, genes)
        self.genome.decode(genes, layout)

    def from_lattice(self, lattice: Genome, lattice_genes: Floats, genes: Floats) -> None:
        if self.kind == "lattice":
            genes[:] = lattice_genes
        else:
            lattice.decode(lattice_genes, self._decoded)
            self.genome.encode(self._decoded, genes)

    def fill(self, population: Population, row: Floats, from_start: bool) -> None:
        """Give a row genes and a score: the starting layout, repaired, if asked for and there is one."""
        farm, most = self.problem.farm, self.space.max_count
        if from_start and farm.start is not None and self.kind != "lattice":
            kinds = farm.start_kinds[:most]
            self.fill_from(population, row, farm.start[:most], np.where(kinds < farm.choices, kinds, 0))
        else:
            self.genome.randomize(population.rng, row[population.head :])
            score_row(population, self.genome, self.space.scorer, row)

    def fill_from(self, population: Population, row: Floats, xy: Floats2, kinds: Ints | None = None) -> None:
        """Give a row the genes and the score of a layout, repaired. Not for a lattice."""
        genes = row[population.head :]
        self.genome.encode(self.laid_out(xy, kinds), genes)
        self.genome.repair(population.rng, genes)
        score_row(population, self.genome, self.space.scorer, row)

    def variation(self, settings: Any) -> Variation:
        """The compiled form of a deme's `crossover` and `mutation` settings."""
        crossover = settings.crossover.method or ("spatial" if self.kind == "continuous" else "uniform")
        fixed_on_grid = self.kind == "grid" and self.space.min_count == self.space.max_count
        allowed = MUTATIONS_OF[self.kind]
        mutation = settings.mutation.method or allowed[fixed_on_grid]
        if mutation not in allowed:
            raise InputError(
                f"demes: mutation.method is {mutation!r}; "
                f"the {self.kind} genome allows {' or '.join(allowed)}"
            )
        if crossover == "spatial" and self.kind == "lattice":
            raise InputError(
                "demes: crossover.method is 'spatial'; "
                "the lattice genome allows one_point, two_point or uniform"
            )
        return Variation(
            crossover=CROSSOVERS[crossover],
            crossover_rate=settings.crossover.rate,
            mutation=MUTATIONS[mutation],
            mutation_rate=-1.0 if settings.mutation.rate is None else settings.mutation.rate,
            step=metres(settings.mutation.step, self.space.diameter),
        )

    def diversity(self, genes: Floats2) -> float:
        return diversity(self.genome, self.space, np.ascontiguousarray(genes), self._decoded, self._other)
