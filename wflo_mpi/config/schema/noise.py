"""The `noise` section."""

from wflo_mpi.config.schema.base import Section


class NoiseSettings(Section):
    limit_dba: float | None = None
