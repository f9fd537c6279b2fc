"""From `noise.receptors` to the places at which noise is judged."""

import math

import numpy as np
import shapely

from wflo_mpi.arrays import Floats
from wflo_mpi.config.schema.base import metres
from wflo_mpi.config.schema.noise import HIGHEST_RECEPTOR_M, LOUDEST_DB, NoiseSettings
from wflo_mpi.config.site import load_features
from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.receptors import Receptors
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Site
from wflo_mpi.formats.checks import Places, require_between
from wflo_mpi.formats.features import LINE, Features, features_of, single_parts
from wflo_mpi.formats.headers import METRES, Column

MOST_RECEPTORS = 100_000
NAME = Column("name", ("receptor", "receiver", "label", "id"))
HEIGHT = Column("height", ("receptor height", "receiver height", "h"), METRES)
LIMIT = Column(
    "limit_dba", ("limit", "limit db", "noise limit", "noise limit dba", "noise limit db", "max dba")
)


def load_receptors(settings: NoiseSettings, site: Site, diameter: float) -> Receptors:
    """A point is a receptor, and so is the centroid of a polygon such as a building."""
    source = settings.receptors
    if source.boundary_spacing is not None:
        features = _along_boundary(site, metres(source.boundary_spacing, diameter))
    else:
        features = load_features(source, site, "noise.receptors")
    parts = [single_parts(shape) for shape in features.geometry]
    owner = np.repeat(np.arange(len(parts)), [len(own) for own in parts])
    shapes = np.concatenate(parts)
    used = shapely.get_dimensions(shapes) != LINE
    if not 1 <= used.sum() <= MOST_RECEPTORS:
        raise InputError(
            f"{features.source}: holds {used.sum():,} points and polygons; noise.receptors needs from 1 to "
            f"{MOST_RECEPTORS:,}"
        )
    if not used.all():
        warn(f"{features.source}: its {(~used).sum()} lines are no receptors; choose features with where")
    owner, names = owner[used], features.texts(NAME)
    limit = math.inf if settings.limit_dba is None else settings.limit_dba
    return Receptors(
        names=tuple(names[index] or f"receptor {features.numbers_in_source[index]}" for index in owner),
        xy=shapely.get_coordinates(shapely.centroid(shapes[used])),
        height=_own_or(source.height, features, HEIGHT, HIGHEST_RECEPTOR_M)[owner],
        limit_dba=_own_or(limit, features, LIMIT, LOUDEST_DB)[owner],
    )


def _own_or(default: float, features: Features, column: Column, most: float) -> Floats:
    values = features.numbers(column)
    require_between(np.nan_to_num(values), 0, most, column.name, Places(features.source, features.place))
    return np.where(np.isnan(values), default, values)


def _along_boundary(site: Site, spacing: float) -> Features:
    rings = shapely.get_rings(shapely.get_parts(boundary_shape(site.boundary)))
    least = shapely.length(rings).sum() / MOST_RECEPTORS
    if spacing < least:
        raise InputError(
            f"noise.receptors.boundary_spacing is {spacing:g} m; on this boundary it must be at least "
            f"{least:.3g} m, which gives {MOST_RECEPTORS:,} receptors"
        )
    counts = np.maximum(np.ceil(shapely.length(rings) / spacing - 1e-9), 1)
    points = [
        shapely.line_interpolate_point(ring, np.arange(count) / count, normalized=True)
        for ring, count in zip(rings, counts, strict=True)
    ]
    return features_of("noise.receptors", np.concatenate(points))
