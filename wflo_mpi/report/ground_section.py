"""The report's maps of the terrain and of the wind resource."""

from functools import partial

from wflo_mpi.farm.wind import ResourceGrid
from wflo_mpi.plots.ground import draw_resource, draw_terrain
from wflo_mpi.plots.layouts import Panel, layouts_size, map_of
from wflo_mpi.plots.maps import SiteMap
from wflo_mpi.report.blocks import Block, Plot
from wflo_mpi.store.result import Result


def terrain_blocks(result: Result) -> list[Block]:
    if (terrain := result.farm.site.terrain) is None:
        return []
    site, feet = map_of(result.problem, [Panel("", result.xy, result.evaluation)]), terrain.at(result.xy)
    caption = f"The ground. The turbines stand at {feet.min():,.0f} to {feet.max():,.0f} m."
    draw = partial(draw_terrain, site=site, evaluation=result.evaluation, terrain=terrain)
    return [Plot("terrain", caption, draw, layouts_size(site, 1, 1))]


def resource_blocks(result: Result) -> list[Block]:
    if not isinstance(grid := result.farm.wind, ResourceGrid):
        return []
    site = SiteMap(result.farm, result.xy)
    draw = partial(draw_resource, site=site, xy=result.xy, grid=grid)
    return [Plot("resource", "The mean wind speed, without wakes.", draw, layouts_size(site, 1, 1))]
