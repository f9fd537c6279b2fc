"""The sections of a run's report that show the farm: its layout, wind, noise and Pareto front."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wflo_mpi.errors import InputError, warn
from wflo_mpi.plots import layouts as layout_plots
from wflo_mpi.plots import wind as wind_plots
from wflo_mpi.plots.layouts import Panel, map_of
from wflo_mpi.plots.maps import SiteMap
from wflo_mpi.plots.wind_data import commonest_wakes, rose
from wflo_mpi.plots.wording import (
    capitalised,
    counted,
    energy,
    is_money,
    money,
    near_best,
    number,
    objective_name,
    with_unit,
)
from wflo_mpi.problem.front import Front
from wflo_mpi.problem.problem import Problem
from wflo_mpi.report import plant_sections
from wflo_mpi.report.blocks import Block, Map, Plot, TextTable
from wflo_mpi.report.flicker_and_roads import flicker_blocks, road_blocks
from wflo_mpi.report.ground_section import resource_blocks, terrain_blocks
from wflo_mpi.report.noise_section import noise_blocks
from wflo_mpi.report.rows_and_changes import change_blocks, row_blocks
from wflo_mpi.report.tables import narrow, receptor_table, turbine_table
from wflo_mpi.report.vector_map import drawing_of
from wflo_mpi.store.result import Result

FRONT_LETTERS = "ABCDEF"
# By heading: what a measure shows beyond its figures and columns. Each gives no blocks where it has no part.
MEASURE_SECTIONS: dict[str, Callable[[Result], list[Block]]] = {
    "Noise": noise_blocks,
    "Shadow flicker": flicker_blocks,
    "Roads": road_blocks,
}


def starting_panel(result: Result) -> Panel | None:
    if (start := result.farm.start) is None:
        return None
    try:
        evaluation = result.problem.evaluate(start, result.farm.start_kinds, result.farm.start_names or None)
        return Panel("Starting layout", start, evaluation)
    except InputError as error:  # the search repairs a start that cannot be evaluated
        warn(f"the report leaves out layout.start: {error}")
        return None


def sections(result: Result, start: Panel | None) -> dict[str, list[Block]]:
    best = Panel("Best layout" if result._is_run else "Layout", result.xy, result.evaluation)
    panels = [best, start] if start else [best]
    site = map_of(result.problem, panels)
    turbines, still = turbine_table(result), site_map(site, panels)
    return {
        "Layout": [
            Map(drawing_of(site, panels, turbines), still.name, still.caption, still),
            *change_blocks(result),
            *row_blocks(result),
            *narrow(turbines),
        ],
        "Energy": plant_sections.energy_blocks(result),
        "Cost": plant_sections.cost_blocks(result),
        "Number of turbines": _counts(result),
        "Pareto front": _front(result.problem, result.front) if result.front else [],
        "Wind and wakes": _wind(result, SiteMap(result.farm, best.xy)) + resource_blocks(result),
        "Terrain": terrain_blocks(result),
        **{heading: blocks(result) for heading, blocks in MEASURE_SECTIONS.items()},
        "Receptors": receptor_table(result),
    }


def site_map(site: SiteMap, panels: list[Panel]) -> Plot:
    titled = [
        panel._replace(title=f"{panel.title}: {energy(panel.evaluation.net_aep_gwh)}") for panel in panels
    ]
    crs = f" Coordinates are in {site.farm.site.crs}." if site.farm.site.crs else ""
    return Plot(
        "site_map",
        f"North is up and the map is to scale; the turbines' markers are not.{crs}",
        partial(layout_plots.draw_layouts, site=site, panels=titled, columns=len(panels)),
        layout_plots.layouts_size(site, len(panels), len(panels)),
    )


def _counts(result: Result) -> list[Block]:
    if len(result.counts) < 2:
        return []
    draw = partial(layout_plots.draw_counts, rows=result.counts, objective=result.problem.objectives[0])
    caption = (
        f"{near_best(result.counts)} Each other count had a short search of its own, from the best layout."
    )
    return [Plot("counts", caption, draw, (10, 3.4))]


def _wind(result: Result, site: SiteMap) -> list[Block]:
    direction, speed_edges, probability = rose(result.farm.wind, result.xy)
    draw_rose = partial(
        wind_plots.draw_rose, direction=direction, speed_edges=speed_edges, probability=probability
    )
    field = commonest_wakes(result.problem, result.xy, site, result.kinds)
    draw_field = partial(wind_plots.draw_wake_field, site=site, xy=result.xy, field=field)
    return [
        Plot(
            "wind_rose", "How often the wind comes from each direction, at hub height.", draw_rose, (5, 4.3)
        ),
        Plot("wake_field", "The wakes of the layout, in a prevailing wind.", draw_field, (5, 4.3)),
    ]


def _front(problem: Problem, front: Front) -> list[Block]:
    marked = dict(zip(FRONT_LETTERS, _spread_along(front), strict=False))
    panels = []
    for letter, index in marked.items():
        pairs = zip(front.objectives, front.values[index].tolist(), strict=True)
        values = [
            " ".join(
                (
                    money(value) if is_money(item.name) else number(value, 4),
                    item.unit or objective_name(item.name),
                )
            )
            for item, value in pairs
        ]
        title = f"{letter}: {', '.join(values[:2])}" + "".join(f",\n{value}" for value in values[2:])
        panels.append(Panel(title, front.layouts[index], front.evaluations[index]))
    site, columns = map_of(problem, panels), min(len(panels), 3)
    letters = {index: letter for letter, index in marked.items()}
    names = [with_unit(capitalised(objective_name(item.name)), item.unit) for item in front.objectives]
    rows = [
        (f"{letters.get(i, '')} {i + 1}".strip(), *map(number, row))
        for i, row in enumerate(front.values.tolist())
    ]
    return [
        Plot(
            "pareto_front",
            f"{counted(len(front), 'layout')} that no other beats all round. A is the best layout.",
            partial(layout_plots.draw_front, front=front, marked=marked),
        ),
        Plot(
            "pareto_layouts",
            "The layouts that are marked on the front.",
            partial(layout_plots.draw_layouts, site=site, panels=panels, columns=columns),
            layout_plots.layouts_size(site, len(panels), columns),
        ),
        TextTable(
            "Every layout of the front, in the order of pareto.csv", ("Layout", *names), rows, (), folded=True
        ),
    ]


def _spread_along(front: Front) -> list[int]:
    """Both ends, and layouts at even distances between them."""
    scaled = front.values / np.where(np.ptp(front.values, axis=0) > 0, np.ptp(front.values, axis=0), 1)
    along = np.append(0, np.linalg.norm(np.diff(scaled, axis=0), axis=1).cumsum())
    wanted = np.linspace(0, along[-1], len(FRONT_LETTERS))
    return np.unique(np.abs(along - wanted[:, None]).argmin(axis=1)).tolist()
