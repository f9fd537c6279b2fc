"""From `site.depth` and `site.rasters` to a site that knows their values, and keeps off what they forbid."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.config.depth import DEPTH_NAMES, as_depth, unit_in_metres
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.rasters import DepthSettings, RasterSettings, RasterSource, TerrainSettings
from wflo_mpi.errors import InfeasibleError, InputError, note, warn
from wflo_mpi.farm.contours import forbidden_by
from wflo_mpi.farm.raster import DEPTH, Raster
from wflo_mpi.farm.shapes import boundary_shape
from wflo_mpi.farm.site import Site
from wflo_mpi.formats.rasters.cropping import cropped
from wflo_mpi.formats.rasters.grid import Grid
from wflo_mpi.formats.rasters.reading import open_raster

SAMPLES = 300  # along each side of the site, to say how much of it a value covers
TERRAIN_MARGIN_M = 3000.0  # houses that hear or see a turbine, and the roads that lead to it
FILL_VALUES = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, 99999)
TAKEN_NAMES = {
    "x",
    "y",
    "id",
    "name",
    "type",
    "zone",
    "longitude",
    "latitude",
    "aep_gwh",
    "wake_loss",
    "depth_m",
}


def with_rasters(site: Site, config: Config) -> Site:
    settings, foundation = config.site, config.cost.foundation
    if foundation and not settings.depth:
        raise InputError("cost.foundation prices by depth, which needs site.depth, such as {file: depth.nc}")
    names = [entry.name for entry in settings.rasters]
    if clashes := [name for name in names if name.lower() in TAKEN_NAMES or names.count(name) > 1]:
        raise InputError(f"site.rasters: the name {clashes[0]!r} is another column's; choose a new one")
    places, rasters = _places(site), []
    if settings.terrain:
        terrain = _terrain(settings.terrain, site, places)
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
            values = raster.at(places)
            raise InfeasibleError(
                f"{raster.key}: on the site it runs from {values.min():.4g} to {values.max():.4g}, so its "
                "min "
                "and max leave no buildable area, and 0 turbines fit"
            )
    return replace(site, buildable=buildable.wkb, rasters=tuple(rasters))


def _places(site: Site) -> Floats2:
    """Evenly spread over the buildable area, with one in each of its parts however small."""
    area = shapely.from_wkb(site.buildable)
    low, high = np.reshape(area.bounds, (2, 2))
    x, y = np.meshgrid(*np.linspace(low, high, 2 * SAMPLES + 1)[1::2].T)
    inside = shapely.intersects_xy(area, x, y)
    others = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(area)))
    return np.vstack([np.column_stack([x[inside], y[inside]]), others])


def _depth(settings: DepthSettings, prices: Floats2 | None, site: Site, places: Floats2) -> list[Raster]:
    in_use = prices is not None or settings.min is not None or settings.max is not None
    try:
        grid, raster = _read(settings, DEPTH, site, places, in_use, DEPTH_NAMES)
        raster = as_depth(raster, grid, settings, places[raster.known_at(places)])
    except InputError as error:
        if in_use or not settings.optional:
            raise
        warn(f"{error}. Nothing depends on the depth, so it is left out")
        return []
    least = 0.0 if in_use and settings.min is None else settings.min
    if least != settings.min and (dry := float(np.mean(raster.at(places) < 0))):
        warn(
            f"{grid.source}: {_share(dry)} of the site is dry land, and is excluded; site.depth.min overrules"
        )
    raster = replace(raster, column="depth_m", least=least, prices=prices)
    return [_described(raster, grid, places, "cost.foundation")]


def _terrain(settings: TerrainSettings, site: Site, places: Floats2) -> Raster:
    key = "site.terrain"
    grid = open_raster(settings.file, settings.variable, settings.band, None)
    grid = replace(grid, crs=settings.crs or grid.crs, y=grid.y[::-1] if settings.flip_y else grid.y)
    bounds = boundary_shape(site.boundary).envelope.buffer(TERRAIN_MARGIN_M).bounds
    raster = cropped(grid, key, bounds, site.crs, np.atleast_1d(settings.no_data).tolist())
    covered = raster.known_at(places).mean()
    if not covered or (covered < 1 and settings.gaps == "refuse"):
        raise InputError(
            f"{grid.source}: {_share(1 - covered)} of the site lies on no-data cells or beyond the grid. "
            f"Check {key}.crs and site.crs; to fill gaps, set {key}.gaps to nearest"
        )
    return replace(raster, values=raster.values * unit_in_metres(grid, settings.unit), column="elevation_m")


def _other(settings: RasterSettings, key: str, site: Site, places: Floats2) -> Raster:
    table = settings.price
    in_use = table is not None or settings.min is not None or settings.max is not None
    if not in_use:
        warn(f"{key} ({settings.name}) has no min, max or price, so it only adds a column to layout.csv")
    grid, raster = _read(settings, key, site, places, in_use, None)
    if settings.slope:
        rises = np.gradient(raster.values * unit_in_metres(grid, None), raster.height, raster.width)
        raster = replace(raster, values=np.degrees(np.arctan(np.hypot(*rises))))
    prices = np.column_stack([table.value, table.price]) if table else None
    return _described(replace(raster, column=settings.name, prices=prices), grid, places, f"{key}.price")


def _read(
    settings: RasterSource, key: str, site: Site, places: Floats2, in_use: bool, usual: re.Pattern[str] | None
) -> tuple[Grid, Raster]:
    grid = open_raster(settings.file, settings.variable, settings.band, usual)
    grid = replace(grid, crs=settings.crs or grid.crs)
    marks, bounds = np.atleast_1d(settings.no_data).tolist(), boundary_shape(site.boundary).bounds

    def crop(flipped: bool, no_data: list[float]) -> Raster:
        return cropped(replace(grid, y=grid.y[::-1]) if flipped else grid, key, bounds, site.crs, no_data)

    def advice(no_data: list[float]) -> str:
        if not crop(not settings.flip_y, no_data).known_at(places).mean() > 0.99 > 0.95 > covered:
            return ""
        return (
            ". Upside down, its data would cover the site: if its y runs opposite to its rows, set "
            f"{key}.flip_y to {str(not settings.flip_y).lower()}"
        )

    raster = crop(settings.flip_y, marks)
    if not (covered := raster.known_at(places).mean()):
        raise InputError(
            f"{grid.source}: the whole site lies on no-data cells or beyond the grid, which covers x "
            f"{grid.x.min():.7g} to {grid.x.max():.7g} and y {grid.y.min():.7g} to {grid.y.max():.7g} in "
            f"{(grid.crs or 'the coordinates of the site')[:60]}. Check {key}.crs and site.crs{advice(marks)}"
        )
    excluding = in_use and settings.gaps == "exclude"
    if covered < 1:
        effect = (
            f"no turbine may stand there, unless {key}.gaps is nearest"
            if excluding
            else "it takes the nearest value"
        )
        warn(
            f"{grid.source}: {_share(1 - covered)} of the site lies on no-data cells or beyond the grid; "
            f"{effect}{advice(marks)}"
        )
    if (fill := _likely_fill(raster)) is not None:
        before, covered = covered, crop(settings.flip_y, [*marks, fill]).known_at(places).mean()
        if covered < before:
            warn(
                f"{grid.source}: {_share(before - covered)} of the site has the value {fill:g}, far from all "
                f"others. If that means no data, set {key}.no_data to {fill:g}{advice([*marks, fill])}"
            )
    return grid, replace(raster, least=settings.min, most=settings.max, needs_data=excluding)


def _likely_fill(raster: Raster) -> float | None:
    """A highest or lowest value that is a usual mark, or a plateau far from a spread of other values."""
    values = raster.values[raster.known]
    for extreme in (values.max(), values.min()):
        same = np.isclose(values, extreme, rtol=1e-9, atol=0)
        if np.rint(extreme) in FILL_VALUES or abs(extreme) > 1e19:
            return float(values[same][0])
        rest = values[~same]
        if same.mean() > 0.02 and len(np.unique(rest)) >= 8:
            # Resampling leaves some values on the slope up to the plateau.
            low, high = np.quantile(rest, [0.05, 0.95])
            if max(extreme - high, low - extreme) > (high - low) / 2:
                return float(values[same][0])
    return None


def _described(raster: Raster, grid: Grid, places: Floats2, price_key: str) -> Raster:
    values: Floats = raster.at(places[raster.known_at(places)])
    least, most = raster.limits
    allowed = values[(values >= least) & (values <= most)]
    if raster.prices is not None and len(allowed):
        first, last = raster.prices[[0, -1], 0]
        if beyond := np.mean((allowed < first) | (allowed > last)):
            warn(
                f"{price_key} runs from {first:g} to {last:g}, but {raster.key} from {allowed.min():.4g} to "
                f"{allowed.max():.4g}, so {_share(beyond)} of the site takes the price at the table's end. "
                f"Extend the table, or set {raster.key}.min or max"
            )
    note(
        f"{raster.key} ({Path(grid.source).name})",
        quantity=grid.name or None,
        crs=(grid.crs or "the site's")[:60],
        cells=f"{raster.width:.4g} by {raster.height:.4g} m",
        on_the_site=f"{values.min():.4g} to {values.max():.4g}",
        beyond_its_limits=_share(1 - len(allowed) / len(values)) if len(allowed) < len(values) else None,
    )
    return raster


def _share(fraction: float) -> str:
    return f"{100 * fraction:.3g} %"
