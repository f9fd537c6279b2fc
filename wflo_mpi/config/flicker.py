"""From `flicker.receptors` to the places at which shadows are counted."""

import numpy as np
import shapely

from wflo_mpi.config.receptors import (
    _height_column,
    _listening_points,
    _names,
    _own_or,
    _points_and_polygons,
)
from wflo_mpi.config.schema.flicker import FlickerSettings
from wflo_mpi.config.schema.noise import HIGHEST_RECEPTOR_M
from wflo_mpi.config.site import load_features
from wflo_mpi.errors import InputError
from wflo_mpi.farm.flicker import ShadowReceptors
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Site
from wflo_mpi.formats.maps.crs import transform, true_north
from wflo_mpi.formats.maps.features import WGS84, single_parts


def load_shadow_receptors(settings: FlickerSettings, site: Site) -> ShadowReceptors:
    if site.crs is None:
        raise InputError(
            "flicker: the sun's path needs the site's place on the globe, and its coordinates have no "
            "system; give site.crs, such as EPSG:32632"
        )
    features = _points_and_polygons(load_features(settings.receptors, site, "flicker.receptors"))
    parts = [single_parts(shape) for shape in features.geometry]
    xy, area = _listening_points(np.concatenate(parts), site)
    owner, names = np.repeat(np.arange(len(parts)), [len(own) for own in parts])[area], _names(features)
    heights = _own_or(settings.receptors.height, features, _height_column(features), HIGHEST_RECEPTOR_M)
    centre = shapely.get_coordinates(boundary_shape(site.boundary).centroid)
    longitude, latitude = transform(centre, site.crs, WGS84)[0].tolist()
    return ShadowReceptors(
        tuple(names[index] for index in owner),
        xy,
        heights[owner],
        area,
        longitude,
        latitude,
        true_north(site.crs, centre),
    )
