"""The report's section on noise."""

from functools import partial

import numpy as np

from wflo_mpi.plots import layouts as layout_plots
from wflo_mpi.plots.layouts import Panel, map_of
from wflo_mpi.plots.wording import counted, number
from wflo_mpi.report.blocks import Block, Plot, TextTable
from wflo_mpi.store.result import Result

LOUDEST = 8


def noise_blocks(result: Result) -> list[Block]:
    best = Panel("", result.xy, result.evaluation)
    noise, levels = result.problem.noise, best.evaluation.receptor_dba
    if noise is None or levels is None:
        return []
    receptors = best.evaluation._receptors
    assert receptors is not None
    tightest = np.lexsort((-levels, receptors.limit_dba - levels))[:LOUDEST]
    site = map_of(result.problem, [best])
    rows = [
        (
            *(
                receptors.names[index],
                *(f"{place:.0f}" for place in receptors.xy[index]),
                f"{levels[index]:.2f}",
            ),
            number(receptors.limit_dba[index]) if np.isfinite(receptors.limit_dba[index]) else "none",
        )
        for index in tightest
    ]
    return [
        Plot(
            "noise",
            f"The noise of the layout, {noise.default_height:g} m above the ground.",
            partial(layout_plots.draw_noise, site=site, noise=noise, panel=best),
            layout_plots.layouts_size(site, 1, 1),
        ),
        TextTable(
            f"The {'tightest' if noise.limited else 'loudest'} of {counted(len(levels), 'receptor')}.",
            ("Receptor", "East (m)", "North (m)", "Level (dB(A))", "Limit (dB(A))"),
            rows,
        ),
    ]
