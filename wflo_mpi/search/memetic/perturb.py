"""The operators: the coarse changes that hops start with."""

import math

import numpy as np

from wflo_mpi.arrays import Ints
from wflo_mpi.compiled.jit import precompile
from wflo_mpi.compiled.rng import uniform
from wflo_mpi.config.schema.genetic import dealt
from wflo_mpi.config.schema.operators import BreedingSettings
from wflo_mpi.measures.fitness import COST, VIOLATION, WORST
from wflo_mpi.physics.term import empty_layout
from wflo_mpi.search.deme import DemeContext, new_generator
from wflo_mpi.search.genome import SPATIAL, reload_row, score_row, store_layout
from wflo_mpi.search.memetic.elite import Candidate, Elite
from wflo_mpi.search.memetic.lattices import new_lattice_search, reseed, search_lattices
from wflo_mpi.search.memetic.settle import Settler
from wflo_mpi.search.memetic.spacing import NEAR, move_all, squeeze_in
from wflo_mpi.search.operators.registered import breeding
from wflo_mpi.search.operators.selection import build_selection, prepare, select
from wflo_mpi.search.operators.survey import RELOCATION_MOVES, SURVEY_MOVES, cost_scale, relocate_worst
from wflo_mpi.search.population import can_afford

# REPAIR changes nothing, but makes room for missing turbines. It is drawn only if no other can be.
OPERATORS = RESEED, TRANSFER, CROSSOVER, RELOCATE, GROW, REPAIR = range(6)
RESTART = -1  # a random layout, which opens a round that has no rows
ROW_TURBINES = 8  # a smaller farm has no rows to speak of
SURVEYS = 3
Points = np.ndarray  # positions as complex numbers
# In a row's spacings: how far its turbines may stand off its line, and from each other.
MOST_OFFSET, MOST_GAP = 0.27, 2.2
NEAREST_CHANCE, NEIGHBOURS = 0.7, 4  # that a row goes through the nearest neighbour; else one of so many
ROW_TRIES, LEAST_FIT = 20, 0.93  # a row that is tighter than this share of the spacing takes no more


class Perturber:
    def __init__(self, context: DemeContext, elite: Elite, settler: Settler) -> None:
        self.elite, self.settler, self.index = elite, settler, context.index
        self.encoding, self.population, self.space = (
            context.encoding,
            elite.population,
            context.encoding.space,
        )
        encoding, population, layout = self.encoding, self.population, self.space.scorer.layout
        settings = dealt(context.settings, context.index, encoding.kind)
        assert settings.selection and settings.mutation
        self.selection = build_selection(settings.selection, settings.size)
        self.mutating, self.variation = breeding(
            encoding, BreedingSettings(algorithm="memetic", mutation=settings.mutation)
        )
        self.lattices, self._trial = None, empty_layout(self.space.max_count)
        if encoding.kind != "grid":
            genome = encoding.fitted_rows if settings.tuning.fitted_rows else encoding.lattice
            self.lattices = new_lattice_search(
                population, genome, self.space.scorer, settings.tuning, self.index, context.demes
            )
            precompile(search_lattices, self.lattices, 0, 0, 1)
        if encoding.kind == "continuous":
            precompile(reseed, self.lattices)
            precompile(move_all, settler.repair, layout, layout.x, layout.y)
            precompile(squeeze_in, settler.repair, population.rng, layout, layout, 0)
        if encoding.kind != "lattice":
            precompile(prepare, self.selection, population.rows, elite.ranking(), 0)
            precompile(select, self.selection, population.rng, 0)
            precompile(uniform, population.rng)
            for look in (cost_scale, relocate_worst):
                precompile(look, settler.annealer)

    def clear(self) -> None:
        if self.lattices:
            for rows in (self.lattices.rivals, self.lattices.best):
                rows[...] = 0.0
                rows[..., : self.population.head] = math.inf

    def try_lattices(self, best: Candidate, first: int, stop: int, length: int) -> None:
        """Take these steps of a search of this length, and keep `best` up to date."""
        assert self.lattices
        head, found = self.population.head, self.lattices.best
        search_lattices(self.lattices, first, stop, length)
        if found[:head].tolist() != best.row[:head].tolist():
            best.row[:head] = found[:head]
            self.encoding.from_lattice(self.lattices.lattice, found[head:], best.row[head:])
            best.credit(self.population.generation, self.index, "lattice", is_new=True)

    def choose(self, leader: Candidate, descends: bool) -> int:
        """An operator that suits the layout, by the odds."""
        tuning, count = self.settler.tuning, len(self.encoding.layout(leader.row[self.population.head :]))
        has_rows = descends and count >= ROW_TURBINES
        odds = np.cumsum(
            [
                tuning.reseed
                * (has_rows and self.lattices is not None and self.lattices.best[VIOLATION] < math.inf),
                tuning.transfer * has_rows,
                tuning.crossover,
                tuning.relocate,
                tuning.grow * (count < self.space.max_count),
                1e-9,
            ]
        )
        return int(np.searchsorted(odds, uniform(self.population.rng) * odds[-1], side="right"))

    def perturb(self, operator: int, child: Candidate) -> None:
        """Change and score a copy of the leader. This is one evaluation, and perhaps some moves."""
        population, genome, scorer = self.population, self.encoding.genome, self.space.scorer
        genes, rng, layout, now = (
            child.row[population.head :],
            population.rng,
            scorer.layout,
            population.generation,
        )
        if operator == RESEED:
            assert self.lattices
            reseed(self.lattices)
            self.encoding.from_lattice(self.lattices.lattice, self.lattices.trial[population.head :], genes)
            child.credit(now, self.index, "lattice", is_new=True)
        elif operator == RESTART:
            genome.randomize(rng, genes)
            child.credit(now, self.index, "restart", is_new=True)
        elif operator == TRANSFER:
            genome.decode(genes, layout)
            points = layout.x[: layout.count] + 1j * layout.y[: layout.count]
            points = transfer(points, new_generator(population), self.settler.repair.reach / NEAR)
            move_all(self.settler.repair, layout, points.real.copy(), points.imag.copy())
            genome.encode(layout, genes)
            child.credit(now, self.index, "row move")
        elif operator == CROSSOVER:
            father = self._select(besides=child)
            genome.cross(rng, SPATIAL, genes.copy(), father.row[population.head :], genes)
            child.inherit(father)
            child.credit(now, self.index, "crossover")
        if operator in (CROSSOVER, RELOCATE):
            self.mutating.mutate(rng, self.variation, genes)
        genome.repair(rng, genes)
        genome.decode(genes, layout)
        # Under a limit such as noise, one more turbine pays only once the others have made way for it.
        wanted = max(min(layout.count + (operator == GROW), self.space.max_count), self.space.min_count)
        if layout.count < wanted and self.encoding.kind == "continuous":
            squeeze_in(self.settler.repair, rng, layout, self._trial, wanted)
            genome.encode(layout, genes)
        self.settler.task.fewest = wanted * (operator == GROW)
        score_row(population, genome, scorer, child.row)
        if (
            operator in (RELOCATE, GROW)
            and layout.count
            and can_afford(population, 0, RELOCATION_MOVES * layout.count)
        ):
            self.settler.reset()
            relocate_worst(self.settler.annealer)
            store_layout(population, genome, scorer, child.row)

    def _select(self, besides: Candidate) -> Candidate:
        """A member, by the deme's own selection."""
        population, order = self.population, self.elite.ranking()
        others = order[(population.rows[order] != besides.row).any(axis=1)]
        order = others if len(others) else order
        prepare(self.selection, population.rows, order, population.generation)
        return self.elite[order[select(self.selection, population.rng, len(order))]]

    def measure_cost_scale(self, candidate: Candidate) -> None:
        settler, scorer = self.settler, self.space.scorer
        reload_row(self.population, self.encoding.genome, scorer, candidate.row)
        settler.task.cost_scale = 0.0
        if scorer.layout.count and can_afford(self.population, 0, SURVEYS * SURVEY_MOVES):
            scales = [cost_scale(settler.annealer) for _ in range(SURVEYS)]
            settler.task.cost_scale = math.hypot(*scales) / math.sqrt(SURVEYS)
        by_scale = settler.tuning.violation_weight * self.space.max_count * settler.task.cost_scale
        settler.task.penalty = max(by_scale, min(abs(candidate.row.item(COST)), WORST), 1e-30)

    def arrays(self) -> dict[str, np.ndarray]:
        return {"rivals": self.lattices.rivals, "lattice": self.lattices.best} if self.lattices else {}


def random_row(points: Points, rng: np.random.Generator) -> Ints:
    """The indices, from end to end, of two or more turbines that stand about in a line."""
    turbine = rng.integers(len(points))
    points = points - points[turbine]
    near = np.argsort(np.abs(points), kind="stable")[1 : 1 + NEIGHBOURS]
    neighbour = near[0] if rng.random() < NEAREST_CHANCE else rng.choice(near)
    row, middle, along = np.array([turbine, neighbour]), 0j, points[neighbour]
    spacing = abs(along)
    for _ in range(3):  # each time with the line that fits the row so far
        turned = (points - middle) * along.conjugate() / (abs(along) * spacing)
        in_line = np.flatnonzero(np.abs(turned.imag) < MOST_OFFSET)
        in_line = in_line[np.argsort(turned.real[in_line], kind="stable")]
        piece = np.append(0, np.cumsum(np.diff(turned.real[in_line]) > MOST_GAP))
        found = in_line[piece == piece[in_line == turbine].sum()] if turbine in in_line else row
        if len(found) < 2 or set(found) == set(row):
            return found if len(found) > 1 else row
        row, middle = found, points[found].mean()
        along = np.sqrt(((points[row] - middle) ** 2).sum())
    return row


def respaced(row: Points, count: int) -> Points:
    """So many points along a row from end to end, densest where it is. One alone stands in the middle."""
    places = np.linspace(0, 1, count) if count > 1 else np.full(1, 0.5)
    return np.interp(places, np.linspace(0, 1, len(row)), row)


def transfer(points: Points, rng: np.random.Generator, spacing: float) -> Points:
    """One row gives a turbine to another, and both spread theirs out again.

    A row that is nearly full takes one more only if all its turbines make way at once, and no chain of single
    moves finds that.
    """
    points = points.copy()
    for _ in range(ROW_TRIES):
        taker = random_row(points, rng)
        longer = respaced(points[taker], len(taker) + 1)
        rest = np.delete(np.arange(len(points)), taker)
        if len(taker) > 2 and len(rest) > 1 and np.abs(np.diff(longer)).mean() > LEAST_FIT * spacing:
            giver = rest[random_row(points[rest], rng)]
            points[giver[1:]] = respaced(points[giver], len(giver) - 1)
            points[np.append(taker, giver[0])] = longer
            break
    return points
