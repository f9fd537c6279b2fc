"""An evaluated layout as the features of a map: the plant, its receptors and its ground."""

import math
from collections.abc import Iterator
from typing import Any

import shapely

from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.raster import DEPTH
from wflo_mpi.formats.maps.crs import EDGE_STEP_M
from wflo_mpi.plots.wording import without_paths
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.problem import Problem

Feature = tuple[shapely.Geometry, dict[str, Any]]


def map_features(problem: Problem, evaluation: Evaluation) -> list[Feature]:
    """In the site's coordinates. The attribute `feature` says what each is."""
    farm = problem.farm
    parts = {
        "turbine": _turbines(farm, evaluation),
        "substation": _substations(problem, evaluation),
        "cable": _cables(evaluation),
        "road": _roads(evaluation),
        "receptor": _receptors(evaluation),
        "zone": _zones(farm, evaluation),
        "buildable": _buildable(farm),
    }
    return [
        (shape, record | {"feature": part}) for part, features in parts.items() for shape, record in features
    ]


def _turbines(farm: Farm, evaluation: Evaluation) -> Iterator[Feature]:
    priced = [each.column for each in farm.site.rasters if each.prices is not None and each.key != DEPTH]
    left_out = ("id", "longitude", "latitude", *priced)  # such a raster may hold the prices themselves
    columns = {name: column for name, column in evaluation.layout_columns().items() if name not in left_out}
    for index, label in enumerate(evaluation.labels("T")):
        turbine = farm.types[evaluation.kinds[index]]
        record = {name: _plain(column[index]) for name, column in columns.items() if _is_known(column[index])}
        sizes = {
            "turbine": without_paths(turbine.name),
            "diameter": turbine.diameter,
            "hub_height": turbine.hub_height,
        }
        yield shapely.Point(evaluation.xy[index]), {"name": label} | record | sizes


def _substations(problem: Problem, evaluation: Evaluation) -> Iterator[Feature]:
    if network := evaluation.network:
        named = list(zip(network.substation_names, network.substations.tolist(), strict=True))
    else:
        named = [(zone.name, zone.substation) for zone in problem.farm.site.zones if zone.substation]
        shared = problem.shared_substations.tolist()
        named += [(f"S{number}", place) for number, place in enumerate(shared, 1)]
    for name, (x, y) in named:
        yield shapely.Point(x, y), {"name": name, "x": x, "y": y}


def _cables(evaluation: Evaluation) -> Iterator[Feature]:
    if not (network := evaluation.network):
        return
    columns, labels = network.columns(), evaluation.labels("T")
    for index, path in enumerate(network.paths):
        end = columns["to"][index]
        ends = {"from": labels[index], "to": end if isinstance(end, str) else labels[end - 1]}
        record = {name: columns[name][index] for name in ("turbines", "length_m", "cost")}
        yield (
            shapely.LineString(path),
            {"name": " to ".join(ends.values()), **ends, **record, "cable_type": columns["type"][index]},
        )


def _roads(evaluation: Evaluation) -> Iterator[Feature]:
    labels = evaluation.labels("T")
    for number, road in enumerate(evaluation._roads, 1):
        record = {"laid_for": labels[road.turbine], "length_m": road.length_m, "cost": road.cost}
        yield shapely.LineString(road.path), {"name": f"Road {number}"} | record


def _receptors(evaluation: Evaluation) -> Iterator[Feature]:
    for row in evaluation._receptor_rows:
        yield shapely.Point(row["x"], row["y"]), {name: one for name, one in row.items() if _is_known(one)}


def _buildable(farm: Farm) -> Iterator[Feature]:
    area = shapely.from_wkb(farm.site.buildable)
    yield area.segmentize(EDGE_STEP_M), {"name": "Buildable area", "area_km2": area.area / 1e6}


def _zones(farm: Farm, evaluation: Evaluation) -> Iterator[Feature]:
    for zone in farm.site.zones:
        figures = evaluation.zones[zone.name].items()
        known = {
            name: value for name, value in figures if isinstance(value, int | float) and math.isfinite(value)
        }
        yield shapely.from_wkb(zone.geometry).segmentize(EDGE_STEP_M), {"name": zone.name} | known


def _is_known(value: Any) -> bool:
    return isinstance(value, str) or (value is not None and math.isfinite(value))


def _plain(value: Any) -> str | float:
    return str(value) if isinstance(value, str) else float(value)
