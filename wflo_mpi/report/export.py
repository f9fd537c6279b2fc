"""Writing a layout in the formats that other programs read."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.errors import InputError
from wflo_mpi.farm.wind import WeibullSectors
from wflo_mpi.formats.maps.crs import to_lon_lat
from wflo_mpi.formats.maps.geojson import geojson_text
from wflo_mpi.formats.maps.kml import kml_text
from wflo_mpi.formats.windio.writer import write_system
from wflo_mpi.formats.windio.writing_farms import Design
from wflo_mpi.physics.directions import spread_sectors
from wflo_mpi.physics.wakes.base import SpreadingWake
from wflo_mpi.plots.wording import without_paths
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.problem import Problem
from wflo_mpi.report.map_features import map_features

MAP_WRITERS = {"geojson": geojson_text, "kml": kml_text}


def export_layout(problem: Problem, evaluation: Evaluation, kind: str, path: Path) -> None:
    """`kind` is geojson, kml or windio."""
    if kind in MAP_WRITERS:
        shapes, attributes = zip(*map_features(problem, evaluation), strict=True)
        in_degrees = shapely.transform(shapes, lambda xy: _degrees(problem, xy, kind))
        path.write_text(MAP_WRITERS[kind](in_degrees, attributes), encoding="utf-8")
        return
    first, *others = (replace(each, name=without_paths(each.name)) for each in problem.farm.types)
    farm = replace(problem.farm, turbine=first, other_types=tuple(others))
    wake, own, speeds = problem.energy.wake, _own_settings(problem), []
    if isinstance(wake, SpreadingWake):  # it may follow from a roughness
        wake = replace(wake, k=float(wake.expansion(first.hub_height)))
    if isinstance(rose := farm.wind, WeibullSectors) and farm.turbulence and len(farm.turbulence.speed) > 1:
        # The turbulence needs an axis of speeds, and WIFA then computes only the states that are listed.
        speeds = np.unique(problem.energy.states.speed.round(4)).tolist()
        farm = replace(farm, wind=_spread(rose, len(problem.energy.states.direction)))
        exact = {"direction": rose.direction, "frequency": rose.frequency, "A": rose.scale, "k": rose.shape}
        own["wind"]["sectors"] = {key: values.tolist() for key, values in exact.items()}
    design = Design(
        evaluation.xy,
        evaluation.kinds,
        evaluation.labels("T"),
        speeds,
        problem.shared_substations,
        evaluation.turbine_zones,
        evaluation.network,
    )
    write_system(path, farm, design, wake.windio_analysis(), _spacing(problem), own)


def _spread(rose: WeibullSectors, count: int) -> WeibullSectors:
    direction, share = spread_sectors(rose.direction, max(count, len(rose.direction)))
    sector = share.argmax(axis=1)
    return WeibullSectors(direction, share @ rose.frequency, rose.scale[sector], rose.shape[sector])


def _degrees(problem: Problem, xy: Floats2, kind: str) -> Floats2:
    crs = problem.farm.site.crs
    if crs is None:
        raise InputError(
            f"{kind} holds longitude and latitude, but this site has no site.crs to place it on the earth. "
            "Give its coordinate system, as in --crs EPSG:32632, or use --format windio"
        )
    lon_lat = to_lon_lat(xy, crs)
    if not np.isfinite(lon_lat).all():
        raise InputError(f"the layout lies outside the map of {crs}; check the crs")
    return lon_lat


def _spacing(problem: Problem) -> dict[str, float]:
    spacing = problem.spacing
    if spacing.along == spacing.across:
        return {"radius": spacing.along}
    turn = 0 if spacing.along > spacing.across else 90
    minor, major = sorted((spacing.along, spacing.across))
    return {"major_axis": major, "minor_axis": minor, "orientation": (spacing.direction + turn) % 360}


def _own_settings(problem: Problem) -> dict[str, Any]:
    wind, wakes = problem.config.wind, problem.config.wakes
    options = wind.model_dump(
        include={"directions", "speeds", "hours_per_year", "interpolation"}, exclude_defaults=True
    )
    # The farm's wind is final: whatever rescaling and turning were asked for have been done.
    own: dict[str, Any] = {"wind": options | {"normalize": False}, "site": {"turn_wind": False}}
    own["site"] |= problem.config.site.model_dump(include={"surface"}, exclude_none=True)
    if problem.farm.type_names:  # each pair's own rotors set its spacing
        own["layout"] = problem.config.layout.model_dump(mode="json", include={"min_spacing"})
        if isinstance(ellipse := own["layout"]["min_spacing"], dict):
            ellipse["direction"] = problem.spacing.direction % 360  # from the map's north, as the wind now is
    first = wakes[0]
    # A roughness gives each hub height its own expansion.
    beyond_windio = first.overlap == "half" or first.start_radius != "rotor" or first.roughness
    if len(wakes) == 1 and problem.energy.wake.in_windio and not beyond_windio:
        return own
    stated = [wake.model_dump(exclude_defaults=True) for wake in wakes]
    return own | {"wake": without_paths(stated if len(stated) > 1 else stated[0])}
