"""The report's section on noise: the modes, and for each period a map and its tightest receptors."""

from collections import Counter
from functools import partial

import numpy as np

from wflo_mpi.measures.noise import Noise, Period
from wflo_mpi.plots import layouts as layout_plots
from wflo_mpi.plots.layouts import Panel, map_of
from wflo_mpi.plots.wording import counted, number
from wflo_mpi.report.blocks import Block, Plot, TextTable
from wflo_mpi.store.result import Result

LOUDEST = 8


def noise_blocks(result: Result) -> list[Block]:
    noise, best = result.problem.noise, Panel("", result.xy, result.evaluation)
    if noise is None:
        return []
    site = map_of(result.problem, [best])
    blocks: list[Block] = [_modes(noise, result)] if noise.settings.periods else []
    for index, (name, period) in enumerate(result.evaluation._noise_periods.items()):
        when = f" in the period {name}" * bool(name)
        plot = Plot(
            f"noise_{index + 1}" if index else "noise",
            f"The noise of the layout{when}, {noise.default_height:g} m above the ground.",
            partial(layout_plots.draw_noise, site=site, noise=noise, panel=best, period=name),
            layout_plots.layouts_size(site, 1, 1),
        )
        blocks += [plot, _tightest(period, when)]
    return blocks


def _modes(noise: Noise, result: Result) -> TextTable:
    rows = []
    for name, settings in noise.settings.periods.items():
        counts = sorted(Counter(result.evaluation.columns[f"mode_{name}"]).items())
        modes = ", ".join(
            f"{count} in mode {mode}" if mode else f"{count} at full power" for mode, count in counts
        )
        rows.append((name, number(settings.hours), modes))
    loss = result.evaluation.figures["noise_loss_gwh"]
    caption = f"These modes lose {loss:,.3f} GWh a year. The table of turbines has each one's."
    return TextTable(caption, ("Period", "Hours a day", "Turbines"), rows)


def _tightest(period: Period, when: str) -> TextTable:
    receptors, levels = period.receptors, period.levels
    limited = np.isfinite(receptors.limit_dba)
    rows = [
        (
            receptors.names[index],
            *(f"{place:.0f}" for place in receptors.xy[index]),
            f"{levels[index]:.2f}",
            number(receptors.limit_dba[index]) if limited[index] else "none",
        )
        for index in np.lexsort((-levels, receptors.limit_dba - levels))[:LOUDEST]
    ]
    return TextTable(
        f"The {'tightest' if limited.any() else 'loudest'} of {counted(len(levels), 'receptor')}{when}.",
        ("Receptor", "East (m)", "North (m)", "Level (dB(A))", "Limit (dB(A))"),
        rows,
    )
