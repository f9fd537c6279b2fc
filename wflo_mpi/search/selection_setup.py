"""The compiled form of a deme's `selection` settings."""

import numpy as np

from wflo_mpi.config.schema.operators import SelectionSettings
from wflo_mpi.search.selection import SELECTIONS, Selection


def build_selection(settings: SelectionSettings, members: int) -> Selection:
    return Selection(
        method=SELECTIONS[settings.method],
        first_size=settings.size,
        final_size=settings.final_size or settings.size,
        ramp_generations=settings.ramp_generations,
        share=settings.share,
        cumulative=np.zeros(members),
    )
