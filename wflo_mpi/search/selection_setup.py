"""The compiled form of a deme's `selection` settings."""

import numpy as np

from wflo_mpi.config.schema.operators import SelectionSettings
from wflo_mpi.errors import warn
from wflo_mpi.search.selection import SELECTIONS, Selection

METHOD_OF_KEY = dict.fromkeys(("size", "final_size", "ramp_generations"), "tournament") | {
    "share": "truncation"
}


def build_selection(settings: SelectionSettings, members: int) -> Selection:
    for key, method in METHOD_OF_KEY.items():
        if settings.method != method and getattr(settings, key) != getattr(SelectionSettings(), key):
            warn(f"demes: selection.{key} is not used by {settings.method}; it belongs to {method}")
    return Selection(
        method=SELECTIONS[settings.method],
        first_size=settings.size,
        final_size=settings.final_size or settings.size,
        ramp_generations=settings.ramp_generations,
        share=settings.share,
        cumulative=np.zeros(members),
    )
