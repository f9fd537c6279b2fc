"""The `cost` and `constraints` sections."""

from wflo_mpi.config.schema.base import Section


class CostSettings(Section):
    weights: tuple[float, float] = (0.0, 1.0)
    """Mosetti's w1 and w2: `cost_per_power` is (w1 + w2 * cost) / kW."""


class ConstraintSettings(Section):
    pass
