"""The report's sections on shadow flicker and on roads."""

from functools import partial

import numpy as np

from wflo_mpi.plots.flicker import draw_flicker
from wflo_mpi.plots.layouts import layouts_size
from wflo_mpi.plots.maps import SiteMap
from wflo_mpi.plots.wording import counted, money, percent
from wflo_mpi.report.blocks import Block, Plot, Text, TextTable
from wflo_mpi.store.result import Result


def flicker_blocks(result: Result) -> list[Block]:
    if (flicker := result.problem.flicker) is None:
        return []
    evaluation, settings = result.evaluation, flicker.settings
    columns = evaluation.receptor_columns()
    hours, minutes = np.array([columns["flicker_hours"], columns["flicker_minutes"]], float)
    over = int(((hours > settings.hours_per_year) | (minutes > settings.minutes_per_day)).sum())
    text = (
        f"If the sun always shone, the most at any receptor would be {np.nanmax(hours):.1f} h a year and "
        f"{np.nanmax(minutes):.0f} min a day. The limits are {settings.hours_per_year:g} h and "
        f"{settings.minutes_per_day:g} min, and are passed at {over or 'none'} of "
        f"{counted(int(np.isfinite(hours).sum()), 'receptor')}."
    )
    if settings.sunshine is not None and over:
        text += (
            " Once a receptor has had its minutes for the day or its hours for the year, each new turbine "
            f"stops while it would shade it. With sun for {percent(settings.sunshine)} of that time, this "
            f"takes {evaluation.figures['flicker_loss_gwh']:,.3f} GWh a year."
        )
    site = SiteMap(result.farm, result.xy, flicker.receptors.xy[flicker.within_reach])
    return [
        Text(text),
        Plot(
            "flicker",
            f"Shadow flicker {settings.receptors.height:g} m above the ground, before any stop.",
            partial(draw_flicker, site=site, flicker=flicker, evaluation=evaluation),
            layouts_size(site, 1, 1),
        ),
    ]


def road_blocks(result: Result) -> list[Block]:
    if not (stretches := result.evaluation._roads):
        return []
    labels = result.evaluation.labels()
    rows = [(labels[one.turbine], f"{one.length_m:,.0f}", money(one.cost)) for one in stretches]
    length_m, cost = np.sum([(one.length_m, one.cost) for one in stretches], axis=0)
    return [
        Text(f"The layout needs {length_m / 1e3:,.2f} km of new road, for {money(cost)}. See its map."),
        TextTable("Each stretch of new road", ("Laid for turbine", "Length (m)", "Cost"), rows, folded=True),
    ]
