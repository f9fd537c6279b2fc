"""The wind as its source gives it: a file, by its ending, or the data in the config itself."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from wflo_mpi.config.schema.sources import DIALECT_KEYS
from wflo_mpi.config.schema.wind import ResourceGridSettings, WindSettings
from wflo_mpi.errors import InputError
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, WeibullSectors, Wind
from wflo_mpi.formats.limits import Places, entries_of
from wflo_mpi.formats.tables.reading import read_table, table_from
from wflo_mpi.formats.text import TABLES, ending, naming_formats
from wflo_mpi.formats.wind.data import (
    ReadingOptions,
    WindData,
    even_rose,
    first_repeat,
    grid_data,
    state_table,
)
from wflo_mpi.formats.wind.netcdf import NETCDF_ENDINGS, netcdf_columns
from wflo_mpi.formats.wind.series import bin_series
from wflo_mpi.formats.wind.stamps import parse_stamps
from wflo_mpi.formats.wind.table import COLUMNS, wind_in_table
from wflo_mpi.formats.wind.wasp import read_lib, read_tab
from wflo_mpi.formats.wind.wasp_grid import read_resource_grid

TEXT_KEYS = ("sheet", *DIALECT_KEYS)
SERIES_KEYS = ("stuck", "partial_year", "angles")
TABLE_KEYS = ("columns", "where", "speed_unit", "missing", *SERIES_KEYS, *TEXT_KEYS)
GRID_ENDINGS = (".wrg", ".rsf")
FORMATS = (
    f"Wind is read from {TABLES}, which covers ERA5, NASA POWER, .srw, Vortex, NRG and windPRO text; from "
    "netCDF (.nc); from WAsP's .tab, .lib, .wrg and .rsf; and from windIO's .yaml"
)


def read_source(
    settings: WindSettings, source: str, hubs: Sequence[float], area: shapely.Geometry | None
) -> WindData:
    options = ReadingOptions(
        hubs,
        area,
        settings.height,
        None if settings.shear == "fit" else settings.shear,
        settings.directions if "directions" in settings.model_fields_set else None,
        {"probability" if name == "frequency" else name: header for name, header in settings.columns.items()},
        **settings.model_dump(include={"where", "speed_unit", "missing", *SERIES_KEYS}),
    )
    paths = [Path(file) for file in settings.files]
    endings = {ending(path) for path in paths}
    if settings.roughness is not None and endings != {".lib"}:
        raise InputError(
            f"{source}: wind.roughness chooses within a .lib file; for the wakes, set wake.roughness"
        )
    if len(paths) > 1 and not endings <= set(GRID_ENDINGS):
        raise InputError(f"{source}: wind.file may list several files only if they are .wrg or .rsf grids")
    if paths and not endings & {".tab", ".lib", *GRID_ENDINGS}:
        return _read_table(paths[0], settings, options)
    is_series = settings.series and settings.angles != "cartesian"
    _refuse_keys(settings, [key for key in TABLE_KEYS if not (is_series and key in SERIES_KEYS)], source)
    if endings == {".tab"}:
        return read_tab(paths[0])
    if endings == {".lib"}:
        return read_lib(paths[0], settings.roughness, options.wanted_height)
    if paths:
        return read_resource_grid(paths, options)
    if settings.grid:
        return grid_data(_inline_grid(settings.grid, entries_of(source)))
    return WindData(_inline(settings, source, options))


def _read_table(path: Path, settings: WindSettings, options: ReadingOptions) -> WindData:
    if ending(path) in NETCDF_ENDINGS:
        _refuse_keys(settings, TEXT_KEYS, str(path))
        columns, legends = netcdf_columns(path, options)
        table = table_from(columns, path, *COLUMNS, legends=legends, key="wind", chosen=options.columns)
        return wind_in_table(table, replace(options, where={}))
    with naming_formats(path, FORMATS):
        dialect = settings.dialect(settings.sheet)
        return wind_in_table(
            read_table(path, *COLUMNS, dialect=dialect, key="wind", chosen=options.columns), options
        )


def _refuse_keys(settings: WindSettings, keys: Sequence[str], source: str) -> None:
    for key in keys:
        if getattr(settings, key):
            raise InputError(f"{source}: wind.{key} applies only to a table, such as a CSV file; remove it")


def _inline(settings: WindSettings, source: str, options: ReadingOptions) -> Wind:
    places = entries_of(source)
    if rose := settings.sectors:
        direction, frequency, scale, shape = np.array([rose.direction, rose.frequency, rose.A, rose.k])
        return even_rose(WeibullSectors(direction, frequency, scale, shape), places)
    if states := settings.states:
        direction, speed = np.meshgrid(states.direction, states.speed, indexing="ij")
        rows = Places(source, lambda index: f"{source}, row {index // speed.shape[1] + 1}")
        return state_table(direction.ravel(), speed.ravel(), np.ravel(states.probability), rows)
    if histogram := settings.histogram:
        fields = histogram.direction, histogram.speed_edges, histogram.probability
        return even_rose(BinnedSectors(*map(np.array, fields)), places)
    series = settings.series
    assert series is not None
    stamps = parse_stamps(np.array(series.time, object)) if series.time else None
    return bin_series(np.array(series.direction), np.array(series.speed), stamps, places, options)[0]


def _inline_grid(grid: ResourceGridSettings, places: Places) -> ResourceGrid:
    x, y = np.array(grid.x), np.array(grid.y)
    for name, axis in (("x", x), ("y", y)):
        if (repeat := first_repeat(axis)) is not None:
            raise InputError(f"{places.source}: {name} lists {axis[repeat]:g} again; each may appear once")
    order = np.ix_(x.argsort(), y.argsort())
    fields = np.array(grid.frequency)[order], np.array(grid.A)[order], np.array(grid.k)[order]
    return even_rose(ResourceGrid(np.sort(x), np.sort(y), np.array(grid.direction), *fields), places)
