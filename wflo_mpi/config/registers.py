"""From a list of turbines, or a whole country's register, to those that stand near the site."""

import datetime
import re
from collections import Counter

import numpy as np
import shapely

from wflo_mpi.arrays import Floats2
from wflo_mpi.config.placing import placed, read_source
from wflo_mpi.config.schema.site import ExistingSettings
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Site
from wflo_mpi.formats.maps.crs import transform
from wflo_mpi.formats.maps.features import Features
from wflo_mpi.formats.maps.point_table import COORDINATES
from wflo_mpi.formats.tables.column_names import listed, look_alikes
from wflo_mpi.formats.tables.positions import DIAMETER, HUB_HEIGHT, REMOVAL_DATE, STATUS

KEY = "site.existing"
WITHIN_M = 50_000.0
SIZES_M = (1.0, 1000.0)  # registers write 0 or -9999 for unknown
LIKELY_SIZES_M = (15.0, 300.0)
NO_SIZE = (
    r"id\b|^z\b|\b(?:n[or]?|turbine|wtg|wea|name|label|type|model|age|k ?w|m ?w|[gmk] ?wh|db ?a?)$"
    r"|num|index|elev|alti|ground|terrain|depth|slope|power|capac|sound|noise|year|move|dist|dir"
)


def standing_nearby(source: ExistingSettings, site: Site) -> Features:
    """In the site's coordinates. Turbines that the config lists itself all count."""
    features, boundary = read_source(source, KEY, site.crs), boundary_shape(site.boundary)
    if source.file is None or isinstance(source.type, list):
        return placed(features, boundary, site.crs)
    _require_one_status(features, source)
    features = _not_removed(features, source)
    xy = shapely.get_coordinates(shapely.centroid(features.geometry))
    if features.crs and site.crs:  # a far island may have no place on the site's map
        xy = np.nan_to_num(transform(xy, features.crs, site.crs), posinf=1e12, neginf=-1e12)
    within = source.within or WITHIN_M
    near = shapely.dwithin(boundary.convex_hull, shapely.points(xy), within)
    near |= shapely.get_num_geometries(features.geometry) > 1
    if not near.any():
        features = placed(features, boundary, site.crs)  # a wrong coordinate system is the likelier cause
        if source.within:
            raise InputError(f"{features.source}: no turbine lies within {within:g} m; raise {KEY}.within")
        return features
    if not near.all():
        far = f"{(~near).sum():,} of {len(near):,} turbines, over {within / 1000:g} km away"
        note(features.source, left_out=far)
        if source.within is None:
            warn(f"{features.source}: {far}, are left out; {KEY}.within sets that distance")
    return placed(features.subset(near), boundary, site.crs)


def _status_names(features: Features) -> list[str]:
    names = features.names()
    if STATUS.name in features.chosen:
        return [name for name in [features.attribute(STATUS)] if name]
    return [names[index] for index in STATUS.candidates(names)]


def _is_chosen_by_status(features: Features, source: ExistingSettings) -> bool:
    return bool({name.casefold() for name in _status_names(features)} & set(map(str.casefold, source.where)))


def _require_one_status(features: Features, source: ExistingSettings) -> None:
    """A register also lists turbines that are gone or only planned, in words that only its user knows."""
    for name in [] if _is_chosen_by_status(features, source) else _status_names(features):
        counts = Counter(features.attributes[name])
        statuses = listed([f"{text or 'null'} ({count:,})" for text, count in counts.most_common()])
        if len({text.casefold() for text in counts}) > 1:
            raise InputError(
                f"{features.source}: its turbines have the statuses {statuses}. Choose those that stand with "
                f"{KEY}.where, as in {{{name}: [...]}}"
            )
        note(features.source, status=statuses)


def _not_removed(features: Features, source: ExistingSettings) -> Features:
    years = [re.search(r"(19|20)\d\d", date) for date in features.texts(REMOVAL_DATE)]
    gone = np.array([year is not None and int(year[0]) <= datetime.date.today().year for year in years])
    if _is_chosen_by_status(features, source) or not gone.any():
        return features
    found = f"{features.source}: {gone.sum():,} of {len(gone):,} turbines have a date of removal"
    if gone.all():
        raise InputError(f"{found}; to count them all the same, set {KEY}.columns.decommissioned to ''")
    warn(f"{found}, and are left out")
    return features.subset(~gone)


def sizes_of(features: Features, are_typed: bool) -> Floats2:
    """Each one's diameter and hub height, or NaN. Unless types tell them, no likely column is passed over."""
    sizes = np.column_stack([features.numbers(DIAMETER), features.numbers(HUB_HEIGHT)])
    sizes[~((SIZES_M[0] <= sizes) & (sizes <= SIZES_M[1]))] = np.nan
    read = {column: features.attribute(column) for column in (DIAMETER, HUB_HEIGHT)}
    lacking = [
        column.name for column, name in read.items() if not name and column.name not in features.chosen
    ]
    names = features.names()
    if lacking and not are_typed and "aep_gwh" not in names:  # a layout.csv has a column for each raster
        known = {*read.values(), *features.chosen.values(), *look_alikes(names, NO_SIZE)}
        known |= {names[index] for column in COORDINATES for index in column.candidates(names)}
        if unread := [name for name in names if name not in known and _may_be_sizes(features, name)]:
            raise InputError(
                f"{features.source}: no column is known as {' or '.join(lacking)}, and {listed(unread)} are "
                f"not read. Name each size's column in {KEY}.columns, as in {{{lacking[0]}: ...}}, or give "
                "'' there to take the size of the turbines' type"
            )
    return sizes


def _may_be_sizes(features: Features, name: str) -> bool:
    found = [re.fullmatch(r"([1-9]\d*)(?:[.,]\d*)? ?(?:m|ft)?", text) for text in features.attributes[name]]
    values = [int(number[1]) for number in found if number]
    return bool(values) and LIKELY_SIZES_M[0] <= float(np.median(values)) <= LIKELY_SIZES_M[1]
