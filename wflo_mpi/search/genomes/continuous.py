"""The continuous genome: the turbine count, then every x, then every y, with zeros beyond the count.

Where the search chooses types, every turbine's type follows; with cables, every link; with `max_move`, every
home; and with rows, their bearing.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.rng import log_uniform, normal, random_index, uniform
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.geometry.tethers import adopt
from wflo_mpi.physics.term import NO_HOME, NO_LINK, Layout, copy_turbine, empty_layout, forget_from
from wflo_mpi.problem.space import (
    Space,
    append,
    has_room,
    is_pinned,
    joining_type,
    move_row,
    sample_for,
    sample_vacancy,
    snap_for,
    snap_turbine,
)
from wflo_mpi.search.genome import GAUSSIAN, SPATIAL, Genome, Variation
from wflo_mpi.search.genomes.mixes import RETYPE_CHANCE, another_type, random_mix, type_from_mix
from wflo_mpi.search.operators.variation import cross_strings, mean_gap, next_mutant, random_half_plane

NEARBY_TRIES = 20
RANDOM_TRIES = 200  # failures in a row after which the site counts as full
RECOUNT_CHANCE = 0.3  # with a free count: that a mutation also adds or removes a turbine
ROW_CHANCE = 0.2  # with rows: that it also moves one sideways, and that it turns them all
PINNED, TETHERED, FREE = range(3)  # the order in which turbines claim their room


class Coordinates(Struct):
    space: Space
    kept: Layout
    given: Layout  # the layout to repair, or a father
    crowded_out: Layout
    point: Floats


@inline_kernel
def _columns(coordinates: Coordinates, genes: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """x, y, type, link and home. A column that the genes lack is empty."""
    space, size = coordinates.space, len(coordinates.kept.x)
    kind = 1 + 2 * size
    link = kind + size * (space.choices > 1)
    home = link + size * space.linked
    end = home + size * len(space.tethers)
    return genes[1 : 1 + size], genes[1 + size : kind], genes[kind:link], genes[link:home], genes[home:end]


@kernel
def decode(coordinates: Coordinates, genes: Floats, layout: Layout) -> None:
    x, y, kind, link, home = _columns(coordinates, genes)
    layout.count = int(genes[0])
    for turbine in range(layout.count):
        layout.x[turbine], layout.y[turbine] = x[turbine], y[turbine]
    if len(coordinates.space.rows):
        layout.bearing = genes[-1]
    if len(kind) or len(link) or len(home):
        forget_from(layout, 0)
        for turbine in range(layout.count):
            layout.kind[turbine] = int(kind[turbine]) if len(kind) else 0
            layout.link[turbine] = NO_LINK + (int(link[turbine]) if len(link) else 0)
            layout.home[turbine] = NO_HOME + (int(home[turbine]) if len(home) else 0)


@kernel
def encode(coordinates: Coordinates, layout: Layout, genes: Floats) -> None:
    x, y, kind, link, home = _columns(coordinates, genes)
    genes[0] = count = layout.count
    for turbine in range(len(x)):
        x[turbine] = layout.x[turbine] if turbine < count else 0.0
        y[turbine] = layout.y[turbine] if turbine < count else 0.0
    for turbine in range(len(kind)):
        kind[turbine] = layout.kind[turbine] if turbine < count else 0
    for turbine in range(len(link)):
        link[turbine] = layout.link[turbine] - NO_LINK if turbine < count else 0
    for turbine in range(len(home)):
        home[turbine] = layout.home[turbine] - NO_HOME if turbine < count else 0
    if len(coordinates.space.rows):
        genes[-1] = layout.bearing


@inline_kernel
def _take(source: Layout, turbine: int, target: Layout) -> None:
    copy_turbine(source, turbine, target, target.count)
    target.count += 1


@kernel
def _keep_point(coordinates: Coordinates, kind: int, link: int, home: int) -> bool:
    space, point, kept = coordinates.space, coordinates.point, coordinates.kept
    if kept.count >= len(kept.x):
        return False
    kept.kind[kept.count], kept.link[kept.count] = joining_type(space, kept, kind), link
    kept.home[kept.count] = home
    fits = snap_turbine(space, kept, kept.count, point) and has_room(space, kept, point[0], point[1])
    if fits:
        append(kept, point[0], point[1])
    return fits


@kernel
def _fill(coordinates: Coordinates, rng: Words, target: int) -> None:
    space, kept, failures = coordinates.space, coordinates.kept, 0
    main, share = random_mix(rng, space.choices)
    while kept.count < target and failures < RANDOM_TRIES:
        sample_vacancy(space, rng, kept, coordinates.point)
        kind = type_from_mix(rng, space.choices, main, share if failures < NEARBY_TRIES else 0.0)
        failures = 0 if _keep_point(coordinates, kind, NO_LINK, kept.home[kept.count]) else failures + 1


@kernel
def _keep_given(coordinates: Coordinates, rng: Words, rank: int) -> None:
    """Pull turbines into the site, and move those that are too close to the nearest room that is found."""
    space, point = coordinates.space, coordinates.point
    given, crowded_out = coordinates.given, coordinates.crowded_out
    crowded_out.count = 0
    for turbine in range(given.count):
        if rank != (FREE if given.home[turbine] == NO_HOME else TETHERED - is_pinned(space, given, turbine)):
            continue
        point[0], point[1] = given.x[turbine], given.y[turbine]
        if not _keep_point(coordinates, given.kind[turbine], given.link[turbine], given.home[turbine]):
            given.x[turbine], given.y[turbine] = point[0], point[1]
            _take(given, turbine, crowded_out)
    for turbine in range(crowded_out.count):
        matrix = space.spacings[crowded_out.kind[turbine]]
        spacing = 1.0 / math.sqrt(abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))
        for attempt in range(NEARBY_TRIES):
            point[0] = crowded_out.x[turbine] + 0.15 * (attempt + 1) * spacing * (2.0 * uniform(rng) - 1.0)
            point[1] = crowded_out.y[turbine] + 0.15 * (attempt + 1) * spacing * (2.0 * uniform(rng) - 1.0)
            if _keep_point(
                coordinates, crowded_out.kind[turbine], crowded_out.link[turbine], crowded_out.home[turbine]
            ):
                break


@kernel
def repair(coordinates: Coordinates, rng: Words, genes: Floats) -> None:
    space, kept = coordinates.space, coordinates.kept
    decode(coordinates, genes, coordinates.given)
    kept.count, kept.bearing = 0, coordinates.given.bearing
    for tethers in space.tethers:
        adopt(tethers, coordinates.given)
        for rank in range(FREE):
            _keep_given(coordinates, rng, rank)
        _fill(coordinates, rng, len(tethers.reach))
    _keep_given(coordinates, rng, np.int64(FREE))  # type: ignore[arg-type]
    _fill(coordinates, rng, space.min_count)
    encode(coordinates, coordinates.kept, genes)


@kernel
def randomize(coordinates: Coordinates, rng: Words, genes: Floats) -> None:
    space, kept, given = coordinates.space, coordinates.kept, coordinates.given
    kept.count = given.count = 0
    for rows in space.rows:
        kept.bearing = math.pi * uniform(rng) if math.isnan(rows.bearing) else rows.bearing
    for tethers in space.tethers:
        adopt(tethers, given)
        _keep_given(coordinates, rng, np.int64(PINNED))  # type: ignore[arg-type]
    _fill(coordinates, rng, space.min_count + random_index(rng, space.max_count - space.min_count + 1))
    encode(coordinates, coordinates.kept, genes)


@kernel
def _cross_spatially(space: Space, rng: Words, child: Layout, father: Layout) -> None:
    """The mother's turbines on one side of a line and the father's on the other, so good regions survive.

    With a fixed count, the father gives as many as are missing: those furthest to his side. The child starts
    as the mother.
    """
    count, x, y = child.count, child.x, child.y
    a, b, c = random_half_plane(rng, x[:count], y[:count])
    child.count = 0
    for turbine in range(count):
        if a * x[turbine] + b * y[turbine] < c:
            _take(child, turbine, child)
    x, y, last = father.x, father.y, math.inf
    while child.count < space.max_count:
        furthest, reach = -1, -math.inf
        for turbine in range(father.count):
            if reach < a * x[turbine] + b * y[turbine] < last:
                furthest, reach = turbine, a * x[turbine] + b * y[turbine]
        if furthest < 0 or (reach < c and child.count >= space.min_count):
            return
        if len(space.zoning) == 0 or space.zoning[0].admits(child, x[furthest], y[furthest]):
            _take(father, furthest, child)
        last = reach


@kernel
def cross(
    coordinates: Coordinates, rng: Words, method: int, mother: Floats, father: Floats, child: Floats
) -> None:
    hers, his = coordinates.kept, coordinates.given
    decode(coordinates, mother, hers)
    decode(coordinates, father, his)
    if method == SPATIAL and hers.count > 0:
        _cross_spatially(coordinates.space, rng, hers, his)
    else:
        # Only the xs are crossed as a string. The rest of each turbine then follows its x.
        shared = min(hers.count, his.count)
        crossed = coordinates.crowded_out.x[:shared]
        cross_strings(rng, method, hers.x[:shared], his.x[:shared], crossed)
        for turbine in range(shared):
            if crossed[turbine] != hers.x[turbine]:
                copy_turbine(his, turbine, hers, turbine)
    encode(coordinates, hers, child)


@kernel
def _recount(coordinates: Coordinates, rng: Words, layout: Layout) -> None:
    space, point = coordinates.space, coordinates.point
    if uniform(rng) < 0.5 and layout.count > space.min_count:
        gone = random_index(rng, layout.count)
        if layout.home[gone] == NO_HOME:
            layout.count -= 1
            copy_turbine(layout, layout.count, layout, gone)
    elif layout.count < space.max_count:
        sample_vacancy(space, rng, layout, point)
        layout.kind[layout.count] = type_from_mix(rng, space.choices, 0, 0.0)
        append(layout, point[0], point[1])


@kernel
def _mutate_rows(space: Space, rng: Words, layout: Layout, step: float) -> None:
    x, y, pivot = layout.x, layout.y, random_index(rng, layout.count)
    if uniform(rng) < ROW_CHANCE:
        move_row(space, layout, pivot, step * normal(rng))
    if math.isnan(space.rows[0].bearing) and uniform(rng) < ROW_CHANCE:
        turn = normal(rng) * log_uniform(rng, 0.002, 0.3)
        sin, cos, pivot_x, pivot_y = math.sin(turn), math.cos(turn), x[pivot], y[pivot]
        layout.bearing += turn
        for turbine in range(layout.count):
            dx, dy = x[turbine] - pivot_x, y[turbine] - pivot_y
            x[turbine], y[turbine] = pivot_x + dx * cos + dy * sin, pivot_y + dy * cos - dx * sin


@kernel
def mutate(coordinates: Coordinates, rng: Words, variation: Variation, genes: Floats) -> None:
    space, point, layout = coordinates.space, coordinates.point, coordinates.kept
    decode(coordinates, genes, layout)
    x, y, gap = layout.x, layout.y, mean_gap(variation, layout.count)
    mutant = next_mutant(rng, gap, -1)
    while mutant < layout.count:
        if variation.mutation == GAUSSIAN:
            point[0] = x[mutant] + variation.step * normal(rng)
            point[1] = y[mutant] + variation.step * normal(rng)
            if len(space.zoning) or len(space.rows):
                snap_for(space, layout, mutant, x[mutant], y[mutant], point)
        else:
            sample_for(space, rng, layout, mutant, x[mutant], y[mutant], point)
        x[mutant], y[mutant] = point[0], point[1]
        mutant = next_mutant(rng, gap, mutant)
    if variation.mutation_rate != 0:
        if len(space.rows) and layout.count > 0:
            _mutate_rows(space, rng, layout, variation.step)
        while space.choices > 1 and layout.count > 0 and uniform(rng) < RETYPE_CHANCE:
            mutant = random_index(rng, layout.count)
            layout.kind[mutant] = another_type(rng, space.choices, layout.kind[mutant])
        if space.min_count < space.max_count and uniform(rng) <= RECOUNT_CHANCE:
            _recount(coordinates, rng, layout)
    encode(coordinates, layout, genes)


def continuous_genome(space: Space) -> Genome:
    kept, given, crowded_out = (empty_layout(space.max_count) for _ in range(3))
    coordinates = Coordinates(space=space, kept=kept, given=given, crowded_out=crowded_out, point=np.zeros(2))
    return Genome(
        length=1
        + (2 + (space.choices > 1) + space.linked + len(space.tethers)) * space.max_count
        + len(space.rows),
        keeps_links=space.linked,
        **methods_of(coordinates, randomize, cross, mutate, repair, decode, encode),
    )
