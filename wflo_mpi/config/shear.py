"""From the height of the wind data to those of the hubs."""

from collections.abc import Callable, Sequence

from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.wind.data import WindData
from wflo_mpi.formats.wind.heights import (
    SAME_HEIGHT,
    fitted_shear,
    listed_heights,
    missing_shear,
    nearest,
    plausible_shear,
)


def data_height(settings: WindSettings, data: WindData, source: str) -> float | None:
    if settings.height and data.height and abs(settings.height - data.height) > SAME_HEIGHT:
        if len(data.heights) > 1:
            raise InputError(
                f"{source}: wind.height is {settings.height:g}; it must be one of "
                f"{listed_heights(data.heights)}"
            )
        warn(f"{source}: states a height of {data.height:g} m; using wind.height, {settings.height:g} m")
    height = settings.height or data.height
    others = f", of {listed_heights(data.heights)}" * (len(data.heights) > 1)
    note(source, height=f"{height:g} m{others}" if height else "not stated, so taken to be the hub's")
    return height


def speed_factors(
    settings: WindSettings, data: WindData, hubs: Sequence[float], own: int, source: str
) -> tuple[float, list[float]]:
    """What the data's speeds are multiplied by, and each hub's free speed over the result.

    The result holds at the first hub. Where hubs differ, `wind.speeds` favours none of them: the wind then
    stays at its own height. Only the first `own` hubs are those of new turbines, and need a shear.
    """
    height = data.height or hubs[0]
    if profile := _profile(settings, data, source):
        level = height if settings.speeds and max(hubs) > min(hubs) else hubs[0]
        return profile(level) / profile(height), [profile(hub) / profile(level) for hub in hubs]
    if any(abs(hub - height) > SAME_HEIGHT for hub in hubs[:own]):
        cause = f"the wind is for {height:g} m" if data.height else "wind.height is not given"
        raise missing_shear(source, cause, *hubs[:own])
    if max(hubs) - min(hubs) > SAME_HEIGHT:
        note(source, shear="not known, so other farms' hubs get the wind of the new turbines")
    return 1.0, [1.0] * len(hubs)


def _profile(settings: WindSettings, data: WindData, source: str) -> Callable[[float], float] | None:
    """The mean speed by height, on any scale. None if the shear is not known."""
    if isinstance(shear := settings.shear, float):
        if shear and data.height is None:
            raise InputError(
                f"{source}: wind.shear is {shear:g}, but the data states no height; set wind.height"
            )
        note(source, shear=shear)
        return lambda height: height**shear
    if shear == "fit" and len(data.heights) < 2:
        raise InputError(
            f"{source}: wind.shear is fit, which needs speeds at two or more stated heights, as under the "
            "headers ws_80m and ws_100m; give a number instead, such as 0.14"
        )
    means = {height: mean for height, mean in data.means.items() if mean > 0}
    if len(means) < 2:
        return None

    def profile(height: float) -> float:
        level, exponent = nearest(means, height), fitted_shear(means, height) or 0.0
        if height != level:
            note(source, shear=f"{plausible_shear(exponent, source):.3f}, fitted")
        return means[level] * (height / level) ** exponent

    return profile
