"""The `wake` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from wflo_mpi.config.schema.base import Section
from wflo_mpi.physics.wakes.registry import BUILT_IN, build_wake, is_known


class WakeSettings(Section):
    model: str = Field("jensen", examples=list(BUILT_IN))
    """jensen, park2, bastankhah, niayifar, turbopark, iea37, gecco, duque, or one from `register_wake`."""
    k: float | None = Field(None, gt=0, le=1)
    """Wake expansion per metre downwind: by default as `site.surface` says, or 0.0324555 for a Gaussian."""
    roughness: float | None = Field(None, gt=0)
    """Instead of k, for top hats: the roughness length z0 in metres. Each type then has k = 0.5 / ln(hub
    height / z0)."""
    overlap: Literal["area", "hub", "half"] | None = None
    """`area` takes a wake's mean over the rotor, and is the default for jensen, park2, niayifar and
    turbopark. `hub` takes its value at the hub, and is the only choice for iea37 and gecco. `half` counts a
    top hat in full if it covers over half of the rotor."""
    start_radius: Literal["rotor", "expanded"] = "rotor"
    """The radius of a jensen wake just behind the rotor."""

    @property
    def stated(self) -> dict[str, Any]:
        """The keys for the model itself."""
        return self.model_dump(exclude_defaults=True, exclude={"model"})

    @property
    def usual_k(self) -> dict[str | None, float]:
        """By surface, if the expansion is left to that."""
        is_open = self.k is None and self.roughness is None and self.model in BUILT_IN
        return BUILT_IN[self.model].usual_k if is_open else {}

    def over(self, surface: str | None) -> Self:
        return self.model_copy(update={"k": self.usual_k[surface]}) if surface in self.usual_k else self

    @model_validator(mode="after")
    def _used_by_the_model(self) -> Self:
        if self.k is not None and self.roughness is not None:
            raise ValueError(f"k is {self.k:g} and roughness is {self.roughness:g}; give only one of them")
        if is_known(self.model):  # a stored run opens even where its model is not registered
            build_wake(self.model, self.stated)
        return self


class CustomWakeSettings(WakeSettings):
    """A model that the user registered. Its other keys are its own."""

    model_config = ConfigDict(extra="allow")


def _tag(wake: Any) -> str:
    name = wake.get("model", "jensen") if isinstance(wake, dict) else getattr(wake, "model", "jensen")
    return "registered" if isinstance(name, str) and name not in BUILT_IN else "built in"


AnyWake = Annotated[
    Annotated[WakeSettings, Tag("built in")] | Annotated[CustomWakeSettings, Tag("registered")],
    Discriminator(_tag),
]
OneOrMoreWakes = Annotated[
    Annotated[AnyWake, Tag("one")] | Annotated[list[AnyWake], Field(min_length=1), Tag("several")],
    Discriminator(lambda wake: "several" if isinstance(wake, list) else "one"),
]
