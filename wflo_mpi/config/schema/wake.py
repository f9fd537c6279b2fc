"""The `wake` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from wflo_mpi.config.schema.base import Section


class WakeSettings(Section):
    model: Literal["jensen", "iea37", "gecco", "duque"] = "jensen"
    """The wake model."""
    k: float | None = Field(None, gt=0, le=1)
    """Wake expansion for each metre downwind: 0.075 by default, as is usual on land; 0.0324555 for iea37."""
    roughness: float | None = Field(None, gt=0)
    """Instead of k: the surface roughness length in metres, from which k is derived. Not for iea37."""
    overlap: Literal["area", "hub", "half"] | None = None
    """A wake counts by the rotor area it covers (jensen's default), or in full over the hub or over half."""
    start_radius: Literal["rotor", "expanded"] = "rotor"
    """The radius of a jensen wake just behind the rotor."""

    @model_validator(mode="after")
    def _used_by_the_model(self) -> Self:
        if self.k is not None and self.roughness is not None:
            raise ValueError(f"k is {self.k:g} and roughness is {self.roughness:g}; give only one of them")
        if self.model == "iea37" and self.roughness is not None:
            raise ValueError(f"roughness is {self.roughness:g}, which iea37 cannot use; remove it or give k")
        if self.model in ("iea37", "gecco") and self.overlap not in (None, "hub"):
            raise ValueError(f"overlap is {self.overlap}, but {self.model} allows only hub; remove it")
        if self.model != "jensen" and self.start_radius != "rotor":
            raise ValueError(
                f"start_radius is expanded, which only jensen allows, not {self.model}; remove it"
            )
        return self
