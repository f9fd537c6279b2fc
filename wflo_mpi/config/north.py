"""Wind directions count from true north, and a map's y axis may point elsewhere."""

from dataclasses import replace
from typing import Any

import numpy as np

from wflo_mpi.errors import InputError, note
from wflo_mpi.farm.wind import BinnedSectors, ResourceGrid, StateTable, Wind
from wflo_mpi.formats.maps.crs import true_north


def wind_turn(crs: str | None, centre: np.ndarray, asked: bool | None) -> float:
    """The degrees, clockwise, that make a direction from true north one from the map's north."""
    if crs is None:
        if asked:
            raise InputError(
                "site.turn_wind is true, but without site.crs true north is unknown; give the crs"
            )
        return 0.0
    turn = round(true_north(crs, centre), 3)
    found = f"true north lies {abs(turn):.1f}° {'east' if turn > 0 else 'west'} of the map's"
    note("site", north=f"{found}; wind directions are {'not ' * (asked is False)}turned to match")
    return 0.0 if asked is False else turn


def turned(wind: Wind, degrees: float) -> Wind:
    if not degrees:
        return wind
    direction = (wind.direction + degrees) % 360
    order = np.argsort(direction)
    if isinstance(wind, StateTable | BinnedSectors):
        return replace(wind, direction=direction[order], probability=wind.probability[order])

    def sorted_anew(sectors: Any) -> Any:
        fields = {name: getattr(sectors, name)[..., order] for name in ("frequency", "scale", "shape")}
        return replace(sectors, direction=direction[order], **fields)

    if isinstance(wind, ResourceGrid):
        wind = replace(wind, others=tuple(map(sorted_anew, wind.others)))
    return sorted_anew(wind)
