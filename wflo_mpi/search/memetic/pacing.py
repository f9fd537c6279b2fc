"""How briskly and how warmly a layout relaxes, given the work for it."""

import math

# A short relaxation has no time to cool again, so its heat grows with its work beyond this.
COLD_WORK, HEAT_PER_WORK, MOST_HEAT = 22, 0.005, 0.33
BRISK_WORK = 70  # a longer relaxation can afford shorter steps, which stir the layout less
# Strides have steps to spare. They do best to stir by long steps, at little heat, and to slow down further.
BOLD_PACE, BOLD_HEAT = 2.3, 0.1


def warm(work: float) -> tuple[float, float]:
    """The pace, as a share of the usual one, and the heat, as a share of the roughness."""
    return min(math.sqrt(BRISK_WORK / work), 1.0), min(HEAT_PER_WORK * max(work - COLD_WORK, 0), MOST_HEAT)


def bold(vigour: float = 1.0) -> tuple[float, float]:
    """The same for strides. At full vigour, little of a layout stays but its pattern of rows."""
    return vigour * BOLD_PACE, vigour * BOLD_HEAT
