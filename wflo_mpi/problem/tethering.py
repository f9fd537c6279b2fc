"""From `max_move` to the tethers that a search follows. Turbines that cannot keep theirs are named."""

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.errors import InfeasibleError, InputError, first_few
from wflo_mpi.geometry.feasibility import site_violations
from wflo_mpi.geometry.spacing import spacing_report
from wflo_mpi.geometry.tethers import Tethers
from wflo_mpi.geometry.zones import NO_ZONE
from wflo_mpi.problem.problem import Problem


def build_tethers(problem: Problem, area: shapely.Geometry, spacings: Floats3) -> tuple[Tethers, ...]:
    """One, or none if no turbine has a bound. The area and the spacings are those of the search."""
    changes, farm = problem.changes, problem.farm
    if changes is None or not len(bounded := changes.bounded):
        return ()
    xy, kinds, bounds = changes.start[bounded], farm.start_kinds[bounded], changes.bounds[bounded]
    names, pinned = np.array(changes.start_names, object)[bounded], bounds == 0
    rounding = problem.config.layout.rounding_m
    reach = np.where(pinned, 0.0, bounds - rounding)
    _refuse_unsuited(problem, names[~pinned & (reach <= 0)], len(bounded))
    faults = _faults_of_pins(problem, xy[pinned], kinds[pinned], list(names[pinned])) if pinned.any() else []
    fixed = np.vstack([xy[pinned], farm.existing]), np.append(kinds[pinned], farm.existing_kinds)
    free, refuge = _clear_of(area, *fixed, spacings, farm.choices), xy.copy()
    stuck, rows = [], problem.rows
    for turbine in np.flatnonzero(~pinned):
        home = shapely.Point(xy[turbine])
        places = free.intersection(_line_through(xy[turbine], rows.bearing, area)) if rows else free
        if (distance := np.inf if places.is_empty else places.distance(home)) <= reach[turbine]:
            refuge[turbine] = _refuge(places, home, reach[turbine])
            continue
        nearest = f"{distance + rounding:.1f} m away" if distance < np.inf else "nowhere"
        stuck.append(
            f"turbine {names[turbine]} may move {bounds[turbine]:g} m, and the nearest place"
            f"{' in its row' if rows else ''} that keeps the setbacks and the spacing is {nearest}"
        )
    faults += [first_few(stuck)] if stuck else []
    if rows and (broken := rows.violations(rows.find(xy), list(names))):
        raise InfeasibleError(
            f"layout.max_move keeps each turbine on its line of layout.start, and those break {broken[0]}. "
            "Leave their max_move blank, or give the bearing of their rows"
        )
    if faults:
        raise InfeasibleError(f"layout.max_move: {'. '.join(faults)}. Let these turbines move further")
    kinds = np.where(kinds < farm.choices, kinds, 0)
    return (Tethers(xy=xy, reach=reach, kind=kinds, refuge=refuge, seen=np.zeros(len(xy), np.int64)),)


def _line_through(place: Floats, bearing: float | None, area: shapely.Geometry) -> shapely.Geometry:
    assert bearing is not None
    furthest = shapely.hausdorff_distance(shapely.Point(place), area)
    along = furthest * np.array([np.sin(bearing), np.cos(bearing)])
    return shapely.LineString([place - along, place + along])


def _refuge(places: shapely.Geometry, home: shapely.Point, reach: float) -> Floats:
    """Well within the places that are in reach, which are an area or a line."""
    room = places.intersection(home.buffer(reach))
    if room.length == 0:
        return shapely.get_coordinates(shapely.shortest_line(places, home))[0]
    widest = max(shapely.get_parts(room), key=shapely.length)
    return shapely.get_coordinates(room.point_on_surface() if room.area else widest.centroid)[0]


def _refuse_unsuited(problem: Problem, too_short: np.ndarray, bounded: int) -> None:
    layout = problem.config.layout
    if layout.genome != "continuous":
        raise InputError(
            "layout.start has turbines with a max_move, which a search cannot keep with the "
            f"{layout.genome} genome; use layout.genome: continuous"
        )
    if len(too_short):
        raise InputError(
            f"layout.round_to may move a turbine {layout.rounding_m:.3g} m, which is beyond the max_move of "
            f"turbine {too_short[0]}; pin it, allow it more, or round more finely"
        )
    if bounded > (most := layout.count_range()[1] or bounded):
        raise InputError(
            f"layout.turbines allows {most}, but {bounded} turbines of layout.start have a max_move, and so "
            "must stay; leave it blank for those that may go, or remove them"
        )


def _faults_of_pins(problem: Problem, xy: Floats2, kinds: Ints, names: list[str]) -> list[str]:
    farm, zones = problem.farm, problem.zones
    faults = site_violations(farm.site, xy, names) + problem.types.violations(kinds)
    faults += spacing_report(problem.spacings, xy, kinds, farm, names)[1]
    if zones and (NO_ZONE in (found := zones.of(xy)) or (zones.held(found) > zones.counts).any()):
        faults += zones.violations(found, names)
    return [f"pinned turbines break {fault}" for fault in faults]


def _clear_of(
    area: shapely.Geometry, xy: Floats2, kinds: Ints, spacings: Floats3, choices: int
) -> shapely.Geometry:
    """The area without what these turbines' spacing takes, whichever type stands beside them."""
    circle = shapely.get_coordinates(shapely.Point(0, 0).buffer(1, quad_segs=64))
    ellipses = circle @ np.linalg.inv(spacings).transpose(0, 2, 1)
    least = int(np.abs(np.linalg.det(spacings[:choices])).argmax())
    taken = [
        shapely.Polygon(place + ellipses[one])
        for place, kind in zip(xy, kinds, strict=True)
        for one in {kind, least}
    ]
    return area.difference(shapely.union_all(taken)) if taken else area
