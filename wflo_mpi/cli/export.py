"""Write a folder's layout for a GIS, Google Earth or another wind farm program.

geojson and kml hold the turbines, the buildable area and any substations, cables, roads, receptors and zones,
in longitude and latitude (WGS84).
windio holds the whole wind energy system: site, depth, wind, turbines, wake model, layout and cables.

example:
  wflo-mpi export runs/a --format geojson
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from wflo_mpi.cli import options
from wflo_mpi.errors import InputError, warn

FILE_NAMES = {"geojson": "layout.geojson", "kml": "layout.kml", "windio": "layout.windio.yaml"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder of a run, or of `evaluate --out`")
    parser.add_argument("--format", required=True, type=str.lower, choices=FILE_NAMES, help="what to write")
    parser.add_argument("--out", metavar="FILE", help=f"by default in DIR: {', '.join(FILE_NAMES.values())}")
    parser.add_argument("--layout", metavar="LAYOUT", help="another layout, such as one from pareto.csv")
    parser.add_argument("--crs", metavar="CRS", help="the site's coordinate system, if the run had none")
    options.add_plugins(parser)


def execute(arguments: Namespace) -> None:
    import numpy as np
    import shapely

    from wflo_mpi.config.schema.nsga2 import ParetoSettings
    from wflo_mpi.config.turbine_types import load_typed_layout
    from wflo_mpi.formats.maps.crs import check_site_crs
    from wflo_mpi.measures.cables import RoutedNetwork
    from wflo_mpi.problem.problem import Problem
    from wflo_mpi.report.export import export_layout
    from wflo_mpi.store.folder import load_result
    from wflo_mpi.store.own_files import own_file
    from wflo_mpi.store.result import UNFINISHED

    folder = Path(arguments.folder)
    result = load_result(folder)
    path = Path(arguments.out or folder)
    path = path / FILE_NAMES[arguments.format] if path.is_dir() else path
    files = own_file(path, "export")
    files.require()
    farm = result.farm
    if arguments.crs:
        if farm.site.crs not in (None, arguments.crs):
            raise InputError(
                f"--crs is {arguments.crs}, but the run has site.crs {farm.site.crs}; leave it out"
            )
        check_site_crs(arguments.crs, np.array(shapely.from_wkb(farm.site.buildable).centroid.coords))
        farm = replace(farm, site=replace(farm.site, crs=arguments.crs))
    other = arguments.layout and load_typed_layout(_in_reach(arguments.layout, folder), farm)
    xy, kinds, names, modes = other or (result.xy, result.kinds, result._names, result._modes)
    if not len(xy):
        raise InputError(f"{folder}: the run has no layout yet")
    result._require_wakes()
    # An export holds no objective, so a user's own need not be registered here.
    problem = Problem(result.config.model_copy(update={"objective": "aep", "pareto": ParetoSettings()}), farm)
    if farm.cables:  # the router's effort is the run's, so that the network is the one that it reported
        problem.cables = RoutedNetwork(result.config, farm, problem.zones)
        if result.summary.get("stopped_by") in UNFINISHED and len(result.config.objectives) == 1:
            problem = problem.draft
    evaluation = problem.evaluate(xy, kinds, names, modes)
    if violations := evaluation.violations:
        warn(f"the layout is not feasible: {'; '.join(violations)}")
    with files.writing() as draft:
        export_layout(problem, evaluation, arguments.format, draft / path.name)
    print(path)


def _in_reach(layout: str, folder: Path) -> Path:
    """pareto.csv gives paths relative to the run's folder."""
    return Path(layout) if Path(layout).exists() or not (folder / layout).exists() else folder / layout
