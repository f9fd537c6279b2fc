"""Checks a routed network against the exact geometry, with none of the router's own tests."""

from collections.abc import Sequence

import numpy as np
import shapely

from wflo_mpi.farm.cables import CableSystem, Network
from wflo_mpi.farm.site import Exclusion
from wflo_mpi.networks.barriers import GRACE_M, core

ONLY_ENDS_MEET = "FF*F*****"  # in the nine-intersection model


def first_fault(
    network: Network, system: CableSystem, walls: Sequence[Exclusion], labels: Sequence[object] = ()
) -> str | None:
    """A rule that the network breaks. A cable through a turbine meets that turbine's own cable."""
    labels = labels or range(1, len(network.parent) + 1)
    if (load := network.load.max()) > system.capacity:
        return f"the cable of turbine {labels[int(network.load.argmax())]} carries {load} turbines"
    feeders = np.bincount(-1 - network.parent[network.parent < 0])
    if system.max_feeders and feeders.max() > system.max_feeders:
        return f"substation {network.substation_names[feeders.argmax()]} has {feeders.max()} feeders"
    laid = np.flatnonzero(network.length_m > 0)
    lines = np.array([shapely.LineString(network.paths[turbine]) for turbine in laid], dtype=object)
    tree = shapely.STRtree(lines)
    pairs = tree.query(lines, "intersects")
    pairs = pairs[:, pairs[0] < pairs[1]]
    for one, other in laid[pairs[:, ~shapely.relate_pattern(*lines[pairs], ONLY_ENDS_MEET)]].T:
        return f"the cables of turbines {labels[one]} and {labels[other]} cross"
    for wall in walls:
        parts, gap = core(wall)
        for turbine in laid[tree.query(parts, "dwithin", gap - GRACE_M / 2)[1]]:
            return f"the cable of turbine {labels[turbine]} crosses {wall.name}"
    return None
