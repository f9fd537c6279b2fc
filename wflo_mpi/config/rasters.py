"""From the site's rasters to a site that knows their values, and keeps off what they forbid."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.config.depth import DEPTH_NAMES, as_depth, unit_in_metres
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.rasters import (
    DepthSettings,
    RasterFile,
    RasterSettings,
    RasterSource,
    TerrainSettings,
)
from wflo_mpi.errors import InfeasibleError, InputError, note, warn
from wflo_mpi.farm.contours import forbidden_by
from wflo_mpi.farm.raster import DEPTH, Raster, filled
from wflo_mpi.farm.shapes import boundary_shape, places_over
from wflo_mpi.farm.site import Site
from wflo_mpi.formats.maps.crs import in_degree_range, vertical_axis
from wflo_mpi.formats.maps.features import WGS84
from wflo_mpi.formats.rasters.cropping import cropped
from wflo_mpi.formats.rasters.grid import MOST_NODES, Grid
from wflo_mpi.formats.rasters.reading import NETCDF_ENDINGS, open_raster

TERRAIN = "site.terrain"
TERRAIN_MARGIN_M = 3000.0  # for houses that hear or see a turbine
TAKEN_NAMES = re.compile("x|y|id|name|type|zone|longitude|latitude|aep_gwh|wake_loss|depth_m", re.IGNORECASE)


def with_rasters(site: Site, config: Config, roads_within: float = 0.0) -> Site:
    """The terrain is kept as far round the site as new roads may run."""
    settings, foundation = config.site, config.cost.foundation
    if foundation and not settings.depth:
        raise InputError("cost.foundation prices by depth, which needs site.depth, such as {file: depth.nc}")
    names = [entry.name for entry in settings.rasters]
    if clashes := [name for name in names if TAKEN_NAMES.fullmatch(name) or names.count(name) > 1]:
        raise InputError(f"site.rasters: the name {clashes[0]!r} is another column's; choose a new one")
    if not (settings.terrain or settings.depth or settings.rasters):
        return site
    places, rasters = places_over(shapely.from_wkb(site.buildable)), []
    if settings.terrain:
        terrain = _terrain(settings.terrain, site, places, max(TERRAIN_MARGIN_M, roads_within))
        site = replace(site, terrain=terrain, elevation=float(terrain.at(places).mean()))
    if settings.depth:
        prices = np.column_stack([foundation.depth, foundation.price]) if foundation else None
        rasters += _depth(settings.depth, prices, site, places)
    rasters += [_other(entry, f"site.rasters.{i}", site, places) for i, entry in enumerate(settings.rasters)]
    buildable = shapely.from_wkb(site.buildable)
    for raster in rasters:
        if not (forbidden := forbidden_by(raster)).is_empty:
            buildable = buildable.difference(forbidden)
        if not buildable.area:
            values, (least, most) = raster.at(places), raster.limits
            raise InfeasibleError(
                f"{raster.key}: on the site it runs from {values.min():.4g} to {values.max():.4g}, and its "
                f"min, max and prices allow {least:g} to {most:g}. No area is left, so 0 turbines fit"
            )
    return replace(site, buildable=buildable.wkb, rasters=tuple(rasters))


def _terrain(settings: TerrainSettings, site: Site, places: Floats2, margin: float) -> Raster:
    grid = replace(_grid(settings, TERRAIN), classes=False)
    raster = _read(grid, settings, TERRAIN, site, places, may_merge=True, margin=margin)
    if (covered := raster.known_at(places).mean()) < 1 and settings.gaps == "refuse":
        raise InputError(
            f"{_gaps(grid, covered)}; to give it the nearest value, set {TERRAIN}.gaps to nearest"
        )
    metres = unit_in_metres(grid, settings.unit, TERRAIN)
    return _described(replace(raster, values=metres * raster.values, column="elevation_m"), grid, places)


def _depth(settings: DepthSettings, prices: Floats2 | None, site: Site, places: Floats2) -> list[Raster]:
    in_use = prices is not None or settings.min is not None or settings.max is not None
    try:
        grid = replace(_grid(settings, DEPTH), classes=False)
        raster = _read(grid, settings, DEPTH, site, places, may_merge=not in_use)
        raster = as_depth(raster, grid, settings, places[raster.known_at(places)])
    except InputError as error:
        if in_use or not settings.optional:
            raise
        warn(f"{error}. Nothing depends on the depth, so it is left out")
        return []
    if in_use and settings.min is None:
        settings = settings.model_copy(update={"min": 0.0})
        if dry := float(np.mean(raster.at(places) < 0)):
            warn(f"{grid.source}: {_share(dry)} of the site is dry land, so excluded; {DEPTH}.min overrules")
    raster = replace(raster, column="depth_m", prices=prices)
    return [_limited(raster, grid, settings, places, "cost.foundation")]


def _other(settings: RasterSettings, key: str, site: Site, places: Floats2) -> Raster:
    table, grid = settings.price, _grid(settings, key)
    in_use = table is not None or settings.min is not None or settings.max is not None
    if not in_use:
        warn(f"{key} ({settings.name}) has no min, max or price, so it only adds a column to layout.csv")
    if settings.slope or settings.classes is not None:
        grid = replace(grid, classes=bool(settings.classes))
    raster = _read(grid, settings, key, site, places, may_merge=not in_use)
    if settings.slope:
        raster = replace(raster, values=_slope(raster, unit_in_metres(grid, settings.unit, key)))
    prices = np.column_stack([table.value, table.price]) if table else None
    raster = replace(raster, column=settings.name, prices=prices)
    return _limited(raster, grid, settings, places, f"{key}.price")


def _slope(raster: Raster, metres: float) -> Floats2:
    """In degrees. Beside a gap it comes from the side that has data, since filled cells look flat."""
    heights, rises = np.ma.masked_array(metres * raster.values, ~raster.known), []
    for rows, step in ((heights, raster.height), (heights.T, raster.width)):
        sides = np.ma.masked_all((2, *rows.shape))
        sides[0, 1:] = sides[1, :-1] = np.ma.diff(rows, axis=0) / step
        rises.append(sides.mean(axis=0).filled(0))
    return filled(np.degrees(np.arctan(np.hypot(rises[0], rises[1].T))), raster.known)


def _grid(settings: RasterFile, key: str) -> Grid:
    grid = open_raster(settings.file, settings.variable, settings.band, DEPTH_NAMES if key == DEPTH else None)
    if settings.crs and (vertical := vertical_axis(grid.crs)):  # the config corrects only x and y
        grid = replace(
            grid, unit=grid.unit or vertical.unit_name, positive=grid.positive or vertical.direction
        )
    # In metres, such a grid would be too small for a farm.
    is_tiny = np.ptp(grid.x) < 0.75 * (len(grid.x) - 1)
    in_degrees = is_tiny and in_degree_range(np.column_stack([grid.x[[0, -1]], grid.y[[0, -1]]]))
    crs = settings.crs or grid.crs or (WGS84 if in_degrees else None)
    return replace(grid, crs=crs, y=grid.y[::-1] if settings.flip_y else grid.y)


def _read(
    grid: Grid,
    settings: RasterFile,
    key: str,
    site: Site,
    places: Floats2,
    may_merge: bool,
    margin: float = 0.0,
) -> Raster:
    """Refused where the file may be upside down, or hold a mark for no data that it does not declare."""
    area = boundary_shape(site.boundary).envelope.buffer(margin, join_style="mitre")
    cell = settings.cell or (math.sqrt(2 * area.area / MOST_NODES) if may_merge else 0.0)

    def cover(grid: Grid, no_data: list[float]) -> tuple[Raster, float]:
        raster = cropped(grid, key, area.bounds, site.crs, no_data, cell)
        return raster, raster.known_at(places).mean()

    marks, doubts = np.ravel([] if settings.no_data is None else settings.no_data).tolist(), []
    raster, covered = cover(grid, marks)
    if covered and settings.no_data is None and (plateau := _plateau(raster)) is not None:
        before, marks = covered, [plateau]
        if (covered := cover(grid, marks)[1]) < before:
            doubts.append(
                f"{_share(before - covered)} of the site has the value {plateau:g}, far from all others. If "
                f"that means no data, set {key}.no_data to {plateau:g}, and otherwise to []"
            )
    # GIS programs get the order of rows right, and state a coordinate system.
    may_be_flipped = settings.flip_y is None and not grid.crs and Path(grid.source).suffix in NETCDF_ENDINGS
    if covered < 0.95 and may_be_flipped and cover(replace(grid, y=grid.y[::-1]), marks)[1] > 0.99:
        doubts.append(
            f"Its data would cover the site only upside down. If its y runs opposite to its rows, set "
            f"{key}.flip_y to true, and otherwise to false"
        )
    if doubts:
        raise InputError(f"{grid.source}: {'. '.join(doubts)}")
    if not covered:
        raise InputError(
            f"{grid.source}: the whole site lies on no-data cells or beyond the grid, which covers x "
            f"{grid.x.min():.7g} to {grid.x.max():.7g} and y {grid.y.min():.7g} to {grid.y.max():.7g} in "
            f"{(grid.crs or 'the coordinates of the site')[:60]}. Check {key}.crs and site.crs"
        )
    return raster


def _plateau(raster: Raster) -> float | None:
    """A highest or lowest value that many cells have, far from a spread of other values."""
    values = raster.values[raster.known]
    for extreme in () if raster.classes else (values.max(), values.min()):
        same = np.isclose(values, extreme, rtol=1e-9, atol=0)
        if same.mean() > 0.02 and len(np.unique(rest := values[~same])) >= 8:
            # Resampling leaves some values on the slope up to the plateau.
            low, high = np.quantile(rest, [0.05, 0.95])
            if max(extreme - high, low - extreme) > (high - low) / 2:
                return float(extreme)
    return None


def _limited(raster: Raster, grid: Grid, settings: RasterSource, places: Floats2, price_key: str) -> Raster:
    """With the config's limits, narrowed to the price table: no price is assumed beyond it."""
    raster, key = replace(raster, least=settings.min, most=settings.max), raster.key
    in_use = raster.prices is not None or np.isfinite(raster.limits).any()
    raster = replace(raster, needs_data=bool(in_use) and settings.gaps == "exclude")
    if raster.needs_data and (covered := raster.known_at(places).mean()) < 1:
        warn(f"{_gaps(grid, covered)}; no turbine may stand there, unless {key}.gaps is nearest")
    if raster.prices is not None:
        (least, most), (first, last) = raster.limits, raster.prices[[0, -1], 0].tolist()
        allowed = _allowed(raster, places)
        raster = replace(raster, least=max(least, first), most=min(most, last))
        if unpriced := len(allowed) - len(_allowed(raster, places)):
            warn(
                f"{price_key} runs from {first:g} to {last:g}, but {key} from {allowed.min():.4g} to "
                f"{allowed.max():.4g}, so no turbine may stand on {_share(unpriced / len(places))} of the "
                "site. To use that ground, extend the table"
            )
    return _described(raster, grid, places)


def _allowed(raster: Raster, places: Floats2) -> Floats:
    values = raster.at(places[raster.known_at(places)])
    return values[raster.room(values) >= 0]


def _described(raster: Raster, grid: Grid, places: Floats2) -> Raster:
    values = raster.at(places[known := raster.known_at(places)])
    beyond = float(np.mean(raster.room(values) < 0))
    note(
        f"{raster.key} ({Path(grid.source).name})",
        quantity=grid.name or None,
        crs=(grid.crs or "the site's")[:60],
        cells=f"{raster.width:.4g} by {raster.height:.4g} m" + ", read as classes" * raster.classes,
        on_the_site=f"{values.min():.4g} to {values.max():.4g}",
        without_data=None if known.all() else _share(1 - known.mean()),
        beyond_its_limits=_share(beyond) if beyond else None,
    )
    return raster


def _gaps(grid: Grid, covered: float) -> str:
    return f"{grid.source}: {_share(1 - covered)} of the site lies on no-data cells or beyond the grid"


def _share(fraction: float) -> str:
    return f"{100 * fraction:.3g} %"
