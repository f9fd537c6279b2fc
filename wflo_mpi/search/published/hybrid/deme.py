"""The cycles of the hybrid. A generation is one of its GA's, or one piece of a refinement."""

import math
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.geometry.region import Region
from wflo_mpi.physics.term import copy_layout, empty_layout, layout_of
from wflo_mpi.problem.gradient import cost_gradient, start_gradient
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.search_space import power_scorer
from wflo_mpi.search.deme import Deme, DemeContext
from wflo_mpi.search.genome import BIT_FLIP, UNIFORM, Variation
from wflo_mpi.search.population import can_afford, is_better
from wflo_mpi.search.published.hybrid.choosing import HEAD, Choice, breed_and_select, populate
from wflo_mpi.search.published.hybrid.cycle_table import close_stage, cycle_table, empty_stages
from wflo_mpi.search.published.hybrid.depth import measure_depths
from wflo_mpi.search.published.hybrid.greedy import place_greedily
from wflo_mpi.search.published.hybrid.points import default_per_side, grid_points, with_types
from wflo_mpi.search.published.hybrid.refinement import MOST_GRADIENTS, MOST_MOVERS, Piece
from wflo_mpi.search.published.incumbent import OFFER_EVALUATIONS, Incumbent
from wflo_mpi.search.published.requirements import refuse_rules, require_genome, require_one_objective

STABLE_CYCLES = 3
LEAST_GAIN = 1e-6  # relative; below it a layout counts as unchanged
MOST_ROUNDS = 20  # of a refinement over all turbines
KEPT_LAYOUTS = 10  # the candidates have room for this many refined layouts; then the oldest points go
GRADIENT_EVALUATIONS = 2  # a gradient passes over the turbine pairs twice
# Places in `progress`. STEP counts a cycle's generations, FAILURES its latest pieces that gained nothing.
CYCLE, STEP, FAILURES, LAST_CHANGE, POINTS = range(5)


class HybridDeme(Deme):
    def __init__(self, context: DemeContext) -> None:
        require_genome(context, "continuous", "grid")
        require_one_objective(context)
        refuse_rules(context, "rows", "max_move", "one_type")
        super().__init__(context, 1)
        self.settings, encoding = context.settings, self.encoding
        self.per_side = self.settings.candidates or default_per_side(encoding)
        points, kinds = with_types(encoding.space, grid_points(encoding, self.per_side))
        self.first_points = len(points)
        growth = (
            KEPT_LAYOUTS
            * encoding.space.max_count
            * encoding.space.choices
            * isinstance(encoding.ground, Region)
        )
        self.candidates = empty_layout(len(points) + growth)
        self.candidates.x[: len(points)], self.candidates.y[: len(points)] = points.T
        self.candidates.kind[: len(points)] = kinds
        self.choice = self._build_choice()
        self.incumbent = Incumbent(encoding, self.population, LEAST_GAIN)
        self.stages = empty_stages(self.settings.cycles)
        self.gradient = cost_gradient(
            power_scorer(encoding.problem, encoding.space.max_count), encoding.space.diameter
        )
        self.progress = np.array([1, 0, 0, 0, len(points)])
        self._load_kernels()

    def _build_choice(self) -> Choice:
        settings, capacity = self.settings, len(self.candidates.x)
        return Choice(
            population=self.population,
            genome=self.encoding.genome,
            space=self.encoding.space,
            variation=Variation(
                crossover=UNIFORM,
                crossover_rate=settings.crossover_rate,
                mutation=BIT_FLIP,
                mutation_rate=settings.mutation_rate,
                step=0.0,
            ),
            candidates=self.candidates,
            members=np.zeros((settings.size, HEAD + capacity)),
            merged=np.zeros((2 * settings.size, HEAD + capacity)),
            order=np.zeros(2 * settings.size, np.int64),
            seen=np.zeros(4 * settings.size + 1, np.int64),
            champion=np.zeros(HEAD + capacity),
            row=self.population.rows[0].copy(),
        )

    def _load_kernels(self) -> None:
        encoding, population, xy = self.encoding, self.population, np.zeros((1, 2))
        precompile(place_greedily, population, encoding.space, self.candidates, 0)
        precompile(start_gradient, self.gradient, 0.0)
        precompile(copy_layout, *[self.gradient.scorer.layout] * 2)
        precompile(load, self.gradient.scorer)
        precompile(populate, self.choice, 0, 0)
        precompile(breed_and_select, self.choice)
        if isinstance(encoding.ground, Region):
            precompile(measure_depths, encoding.ground, xy, xy[0], xy)

    def initialize(self) -> None:
        encoding, population, space = self.encoding, self.population, self.encoding.space
        points = grid_points(encoding, self.settings.greedy_candidates or 4 * self.per_side - 3)
        points, kinds = with_types(space, points)
        order = np.argsort(-encoding.problem.energy.wake_free_power(points, kinds), kind="stable")
        place_greedily(population, space, layout_of(points[order], kinds[order]), OFFER_EVALUATIONS)
        placed = space.scorer.layout
        self.incumbent.offer(
            np.column_stack([placed.x, placed.y])[: placed.count], placed.kind[: placed.count].copy()
        )
        close_stage(self.stages, self.incumbent.figures)
        if encoding.problem.farm.start is not None and can_afford(population, 1 + OFFER_EVALUATIONS, 0):
            row = population.rows[0].copy()
            encoding.fill(population, row, from_start=True)
            self.incumbent.offer(*encoding.decoded(row[population.head :]))

    def advance(self, generations: int) -> None:
        for _ in range(generations):
            choosing = self.progress[STEP] <= self.settings.generations
            needed = self.settings.size if choosing else GRADIENT_EVALUATIONS * MOST_GRADIENTS
            if self.converged() or not can_afford(self.population, needed + OFFER_EVALUATIONS, 0):
                return
            self.candidates.count = self.progress[POINTS]
            if choosing:
                self._choose_points()
            else:
                self._refine()
            self.population.generation += 1

    def converged(self) -> bool:
        finished = self.progress[CYCLE] - 1
        return bool(finished >= min(self.progress[LAST_CHANGE] + STABLE_CYCLES, self.settings.cycles))

    def _offer(self, xy: Floats2 | None, kinds: Ints) -> bool:
        taken = xy is not None and self.incumbent.offer(xy, kinds)
        if taken:
            self.progress[LAST_CHANGE] = self.progress[CYCLE]
        return taken

    def _choose_points(self) -> None:
        if self.progress[STEP] == 0:
            self._start_ga()
        else:
            breed_and_select(self.choice)
        if self.progress[STEP] == self.settings.generations:
            taken, candidates = np.flatnonzero(self.choice.champion[HEAD:]), self.candidates
            self._offer(np.column_stack([candidates.x[taken], candidates.y[taken]]), candidates.kind[taken])
            close_stage(self.stages, self.incumbent.figures)
        self.progress[STEP] += 1

    def _start_ga(self) -> None:
        """Only the first GA holds the incumbent. A refined one would take over before rivals formed."""
        choice, (xy, kinds) = self.choice, self.incumbent.typed_layout()
        choice.members[:] = choice.champion[:] = 0.0
        choice.champion[:HEAD] = math.inf
        choice.members[0, HEAD:][self._join_candidates(xy, kinds)] = 1.0
        given = int(self.progress[CYCLE] == 1)
        populate(choice, given, len(xy) if self.settings.initialization == "same_count" else 0)

    def _join_candidates(self, xy: Floats2, kinds: Ints) -> list[int]:
        """Make a layout's points the newest candidates, unless they are on the first grid, and find them."""
        candidates = self.candidates
        known = list(zip(candidates.x[: candidates.count], candidates.y, candidates.kind, strict=False))
        points, types = with_types(self.encoding.space, xy)
        first, own = known[: self.first_points], list(zip(*points.T, types, strict=True))
        skipped, on_grid = set(own), set(first)
        added = [point for point in known[len(first) :] if point not in skipped]
        added += [point for point in own if point not in on_grid]
        known = first + added[max(len(first) + len(added) - len(candidates.x), 0) :]
        candidates.count = self.progress[POINTS] = len(known)
        candidates.x[: len(known)], candidates.y[: len(known)], candidates.kind[: len(known)] = np.array(
            known
        ).T
        index = {point: place for place, point in enumerate(known)}
        return [index[point] for point in zip(*xy.T, kinds, strict=True)]

    def _refine(self) -> None:
        (xy, kinds), progress = self.incumbent.typed_layout(), self.progress
        blocks, pieces = math.ceil(len(xy) / MOST_MOVERS), progress[STEP] - self.settings.generations
        piece = Piece(
            self.encoding,
            self.gradient,
            xy,
            np.array_split(np.arange(len(xy)), blocks)[pieces % blocks],
            kinds,
        )
        refined = piece.solve()
        self.population.evaluations += GRADIENT_EVALUATIONS * piece.gradients
        progress[FAILURES] = 0 if self._offer(refined, kinds) else progress[FAILURES] + 1
        progress[STEP] += 1
        if progress[FAILURES] >= blocks or pieces >= MOST_ROUNDS * blocks:
            close_stage(self.stages, self.incumbent.figures)
            progress[[CYCLE, STEP, FAILURES]] = progress[CYCLE] + 1, 0, 0

    def finalists(self) -> Floats2:
        """The incumbent, and any better layout that the GA has found in an unfinished cycle."""
        return np.array([self.population.rows[0], self.population.best])

    def immigrate(self, rows: Floats2, policy: str, source: int) -> int:
        """A better immigrant becomes the incumbent: it is refined, and its points join the candidates."""
        population = self.population
        return sum(
            self._offer(*self.encoding.decoded(row[population.head :]))
            for row in rows
            if is_better(row, population.rows[0])
            and can_afford(population, OFFER_EVALUATIONS, 0)
            and not self.converged()
        )

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        return {"cycles": cycle_table(self.stages)}

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            "progress": self.progress,
            "members": self.choice.members,
            "champion": self.choice.champion,
            "candidates_x": self.candidates.x,
            "candidates_y": self.candidates.y,
            "stages": self.stages,
            "figures": self.incumbent.figures,
        } | ({"candidates_type": self.candidates.kind} if self.encoding.space.choices > 1 else {})
