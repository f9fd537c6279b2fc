"""Builds the compiled space of layouts for a problem."""

import math

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2, Floats3, Ints
from wflo_mpi.compiled.struct import Method
from wflo_mpi.config.schema.base import metres
from wflo_mpi.config.schema.layout import MOST_TURBINES, GridSettings
from wflo_mpi.errors import InfeasibleError, InputError, warn
from wflo_mpi.farm.site import Circle
from wflo_mpi.geometry import cells as on_cells
from wflo_mpi.geometry import region as in_region
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.geometry.rasterize import rasterize
from wflo_mpi.geometry.region import Region
from wflo_mpi.geometry.rows import IN_LINE_M, Rows
from wflo_mpi.geometry.spacing import TOLERANCE_M
from wflo_mpi.measures.constraints import score_within_limits
from wflo_mpi.measures.fitness import CABLE_COST, COST, EXCESS, POWER, QUANTITIES, score_layout
from wflo_mpi.measures.measure import Scope
from wflo_mpi.physics.term import empty_layout, layout_of
from wflo_mpi.problem.calibration import calibrate_capacity_factor
from wflo_mpi.problem.objectives import wanted_quantities
from wflo_mpi.problem.problem import Problem
from wflo_mpi.problem.scorer import Scorer
from wflo_mpi.problem.space import Space
from wflo_mpi.problem.tethering import build_tethers

MOST_CELLS = 1_000_000
LEAST_SPACING_M = 0.1  # with no spacing asked for, turbines still may not coincide


def build_space(problem: Problem) -> tuple[Space, Cells | Region]:
    """The space, and the ground on which its turbines stand."""
    settings, farm = problem.config.layout, problem.farm
    buildable, margin = _roundable_area(problem), settings.rounding_m
    fewest, most = settings.count_range()
    spacings = np.array(
        [one.at_least(LEAST_SPACING_M).widened(2 * margin).to_unit_circle() for one in problem.spacings]
    )
    tethers = build_tethers(problem, buildable, spacings)
    fewest = max([fewest, *(len(one.reach) for one in tethers)])
    cells = (
        _lay_cells(problem, settings.grid, buildable, spacings)
        if settings.grid and settings.genome == "grid"
        else None
    )
    ground = cells or rasterize(buildable)
    kernels = on_cells if cells else in_region
    if cells and fewest > len(cells.x):
        raise InfeasibleError(
            f"layout.grid has {len(cells.x)} usable cells, so about {len(cells.x)} turbines fit at most, and "
            f"layout.turbines asks for {fewest}. Ask for fewer, or use smaller cells"
        )
    room = (
        len(cells.x)
        if cells
        else max(_packing_bound(buildable, matrix) for matrix in spacings[: farm.choices])
    )
    most = max(fewest, min(most or MOST_TURBINES, room))
    if farm.cables and not problem.zones:
        most = int(min(most, farm.cables.room(farm.cables.shared_count)))
    most = problem.constraints.affordable(fewest, most)
    west, south, east, north = buildable.bounds
    scorer = build_scorer(problem, most, cells)
    space = Space(
        scorer=scorer,
        snap=Method(kernels.snap, ground),
        sample=Method(kernels.sample, ground),
        to_unit_circle=spacings[0],
        spacings=spacings if farm.mixed else spacings[:1],
        choices=farm.choices,
        linked=_follows(scorer, CABLE_COST),
        zoning=(problem.zones.zoning,) if problem.zones else (),
        rows=_rows(problem, ground),
        tethers=tethers,
        one_type=settings.one_type and farm.choices > 1,
        existing=layout_of(farm.existing, farm.existing_kinds),
        min_count=fewest,
        max_count=most,
        extent=math.hypot(east - west, north - south),
        area=buildable.area,
        resolution=min(cells.width, cells.height) if cells else 0.0,
        diameter=farm.turbine.diameter,
        move_effort=0.35 + sum(one.move_effort((fewest + 2 * most) / 3) for one in problem.measures),
    )
    calibrate_capacity_factor(problem, space.but(rows=(), one_type=False))
    warn_of_unused_types(problem)
    return space, ground


def _roundable_area(problem: Problem) -> shapely.Geometry:
    """The buildable area, less the rim from which rounding could take a turbine off it or its zone."""
    buildable, margin = shapely.from_wkb(problem.farm.site.buildable), problem.config.layout.rounding_m
    if not margin:
        return buildable
    if problem.zones:
        return shapely.union_all(problem.zones.buildable)
    if (area := buildable.buffer(-margin, join_style="mitre")).is_empty:
        raise InfeasibleError(
            f"layout.round_to may move a turbine {margin:.3g} m, and no buildable area is that far from its "
            "edge; round more finely"
        )
    return area


def _rows(problem: Problem, ground: Cells | Region) -> tuple[Rows, ...]:
    if problem.rows is None:
        return ()
    assert isinstance(ground, Region)
    if problem.zones and problem.rows.is_lattice:
        raise InputError(
            "layout.rows: each zone has its own lattice, so they share no lanes; use genome: continuous"
        )
    spacing = problem.rows.spacing + 2 * problem.config.layout.rounding_m + 10 * IN_LINE_M
    bearing = math.nan if problem.rows.bearing is None else problem.rows.bearing
    return (Rows(region=ground, spacing=spacing, bearing=bearing),)


def warn_of_unused_types(problem: Problem) -> None:
    farm = problem.farm
    used = {*range(farm.choices), *farm.existing_kinds, *farm.start_kinds}
    unused = [name for kind, name in enumerate(farm.type_names) if kind not in used]
    if unused and problem.config.layout.types is None and not len(farm.existing):
        warn(f"turbine_types: the search does not use {', '.join(unused)}; name its choices in layout.types")


def build_scorer(problem: Problem, most: int, cells: Cells | None = None) -> Scorer:
    """A scorer for up to `most` turbines, which stand at the centres of `cells` if those are given."""
    quantities, wanted = np.zeros(QUANTITIES), wanted_quantities(problem.config)
    scope = Scope(problem.fitness.min_count, most, cells, wanted, quantities)
    scorer = Scorer(
        layout=empty_layout(most + 1),
        terms=tuple(term for measure in problem.measures for term in measure.terms(scope)),
        reported=np.zeros(QUANTITIES),
        quantities=quantities,
        fitness=Method(score_layout, problem.fitness),
        score=np.zeros(1 + len(problem.objectives)),
    )
    if problem.constraints.given or _follows(scorer, EXCESS):
        scorer.fitness = Method(score_within_limits, problem.constraints.limits())
    return scorer


def power_scorer(problem: Problem, most: int) -> Scorer:
    """A scorer whose one cost is the power, negated, with the turbines anywhere."""
    quantities = np.zeros(QUANTITIES)
    return Scorer(
        layout=empty_layout(most + 1),
        terms=tuple(problem.power.terms(Scope(1, most, None, frozenset(), quantities))),
        reported=np.zeros(QUANTITIES),
        quantities=quantities,
        fitness=Method(score_layout, problem.fitness.but(objectives=np.array([POWER]), signs=-np.ones(1))),
        score=np.zeros(2),
    )


def _follows(scorer: Scorer, quantity: int) -> bool:
    return any(quantity in term.fills for term in scorer.terms)


def promising_counts(problem: Problem, space: Space) -> Ints:
    """The turbine counts worth trying: all that are allowed, unless the objective rises in steps.

    A price such as one substation for every 30 turbines makes the counts just before each step the best.
    They show in the objective's formula alone, so finding them evaluates no layout.
    """
    counts, scorer = np.arange(space.min_count, space.max_count + 1), space.scorer
    measures, score, costs = (
        np.zeros_like(scorer.quantities),
        np.zeros_like(scorer.score),
        np.zeros(len(counts)),
    )
    for place, count in enumerate(counts.tolist()):
        measures[POWER] = count * min(problem.farm.turbine.rated_kw, 1000.0)
        scorer.fitness(count, measures, score)
        costs[place] = score[COST]
    change = np.diff(costs)
    before_step = np.flatnonzero((change[:-1] < 0) & (change[1:] > 1e-6 * np.abs(costs[2:]))) + 1
    return np.union1d(counts[before_step], counts[[0, -1]]) if len(before_step) > 1 else counts


def _packing_bound(buildable: shapely.Geometry, matrix: Floats2) -> int:
    """Oler's bound on the points that fit, with the spacing ellipse mapped to a circle."""
    parts = shapely.get_parts(shapely.transform(buildable, lambda xy: xy @ matrix.T))
    return int(np.sum(2 / math.sqrt(3) * shapely.area(parts) + shapely.length(parts) / 2 + 1))


def _lay_cells(problem: Problem, grid: GridSettings, buildable: shapely.Geometry, spacings: Floats3) -> Cells:
    boundary, turbine = problem.farm.site.boundary, problem.farm.turbine
    if isinstance(boundary, Circle):
        west, south = boundary.x - boundary.radius, boundary.y - boundary.radius
        east, north = boundary.x + boundary.radius, boundary.y + boundary.radius
    else:
        west, south, east, north = shapely.from_wkb(boundary).bounds
    if grid.rows and grid.columns:
        width, height = (east - west) / grid.columns, (north - south) / grid.rows
    else:
        sides = grid.cell if isinstance(grid.cell, tuple) else (grid.cell or 0.0,) * 2
        width, height = (metres(side, turbine.diameter, turbine.tip_height) for side in sides)
    if min(width, height) < 1 or (east - west) * (north - south) > 1.001 * MOST_CELLS * width * height:
        raise InputError(
            f"layout.grid: cells of {width:g} by {height:g} m are too small. A cell is at least 1 m wide, "
            f"and a grid has at most {MOST_CELLS:,}; use larger cells, or genome: continuous"
        )
    columns, rows = math.ceil((east - west) / width - 1e-9), math.ceil((north - south) / height - 1e-9)
    x, y = np.meshgrid(west + (np.arange(columns) + 0.5) * width, south + (np.arange(rows) + 0.5) * height)
    usable = shapely.intersects_xy(buildable, x, y)
    for (at_x, at_y), kind in zip(problem.farm.existing, problem.farm.existing_kinds, strict=True):
        apart = np.linalg.norm(np.tensordot(spacings, [x - at_x, y - at_y], 1), axis=1) >= 1 - TOLERANCE_M**2
        usable &= apart[kind] & apart[: problem.farm.choices].any(axis=0)
    if not usable.any():
        raise InfeasibleError("layout.grid: no cell has its centre in the buildable area; use smaller cells")
    index = np.where(usable, np.cumsum(usable).reshape(usable.shape) - 1, -1)
    return Cells(x=x[usable], y=y[usable], index=index, west=west, south=south, width=width, height=height)
