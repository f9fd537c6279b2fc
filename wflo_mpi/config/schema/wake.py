"""The `wake` section."""

from typing import Literal

from pydantic import Field

from wflo_mpi.config.schema.base import Section


class WakeSettings(Section):
    model: Literal["jensen", "iea37", "gecco", "duque"] = "jensen"
    """The wake model."""
    k: float | None = Field(None, gt=0, le=1)
    """Wake expansion: metres of radius for each metre downwind."""
    roughness: float | None = Field(None, gt=0)
    """Surface roughness length in metres, from which k is derived."""
    overlap: Literal["area", "hub", "half"] = "area"
    """A wake counts by the rotor area it covers, in full if it covers the hub, or in full if over half."""
    start_radius: Literal["rotor", "expanded"] = "rotor"
    """The wake's radius just behind the rotor."""
