"""A windIO energy resource, as the `wind` section of a config."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.limits import MOST_TURBULENCE, entries_of
from wflo_mpi.formats.tables.units import DEGREES, METRES, SHARES, SPEED_UNITS
from wflo_mpi.formats.wind.data import state_table
from wflo_mpi.formats.wind.heights import fitted_shear, mean_of_sectors, nearest
from wflo_mpi.formats.wind.quantities import turbulence_by_speed
from wflo_mpi.formats.windio.document import Node, field_data, read_document

DIRECTION, SPEED = "wind_direction", "wind_speed"
FRACTIONS = SHARES | dict.fromkeys(("1", "-", "none", "dimensionless"), 1.0)
UNITS = {SPEED: SPEED_UNITS, "weibull_a": SPEED_UNITS, DIRECTION: DEGREES, "x": METRES, "y": METRES}
UNITS |= dict.fromkeys(("probability", "sector_probability", "turbulence_intensity"), FRACTIONS)
GAP = -999.0  # a config holds no NaN; such records are counted and dropped when the series is binned
SUM_TOLERANCE = 0.01

Source = tuple[str, dict[str, NDArray], float]  # the key in `wind`, its data, and the mean speed


def read_resource_file(path: str | Path, hub_height: float) -> dict[str, Any]:
    document = read_document(path).within("site", "energy_resource")
    section = wind_section(document.child("wind_resource"), hub_height)
    document.warn_of_unread()
    return section


def wind_section(resource: Node, hub_height: float) -> dict[str, Any]:
    """Of several heights, the one nearest to the hub is taken, with the shear that they show."""
    readers = {"probability": _states, "weibull_a": _weibull, "time": _series}
    if not (read := next((read for key, read in readers.items() if key in resource), None)):
        raise InputError(f"{resource.place('')} needs probability, weibull_a and weibull_k, or time")
    fields, section = _Fields(resource), dict[str, Any]()
    if "shear" in resource:
        shear = resource.child("shear")
        section = {"height": shear.number("h_ref", units=METRES), "shear": shear.number("alpha")}
    if "reference_height" in resource:
        section["height"] = resource.number("reference_height", units=METRES)
    if "height" in resource and set(fields.dims("height")) <= {"height"}:
        heights = resource.quantity("height", METRES).ravel().tolist() or [hub_height]
        if len(heights) > 1:
            means = {height: read(_Fields(resource, level))[2] for level, height in enumerate(heights)}
            section.setdefault("shear", fitted_shear(means, hub_height))
        section["height"] = nearest(heights, hub_height)
        fields = _Fields(resource, heights.index(section["height"]))
    key, data, _ = read(fields)
    section[key] = {name: values.tolist() for name, values in data.items()}
    if key == "states" and abs(data["probability"].sum() - 1) <= SUM_TOLERANCE:
        section["normalize"] = False  # other readers of windIO take a table as it stands
    if "density" in resource:
        density = fields.over("density", *(dim for dim in fields.dims("density") if dim != "height"))
        section["air_density"] = float(density[density > 0].mean()) if (density > 0).any() else None
    return section | _turbulence(fields)


@dataclass(frozen=True)
class _Fields:
    resource: Node
    level: int = 0

    def axis(self, name: str) -> NDArray[np.float64]:
        values = np.atleast_1d(self.resource.quantity(name, UNITS.get(name)))
        if values.ndim != 1 or not values.size:
            raise InputError(f"{self.resource.place(name)} must be a list of numbers")
        return values

    def dims(self, name: str) -> list[str]:
        entry = self.resource.data.get(name)
        if not isinstance(entry, dict):  # a plain list is an axis, a series, or a value for each direction
            is_record = name in (SPEED, DIRECTION, "density") and "time" in self.resource
            axis = "time" if is_record else name if name in (SPEED, "height") else DIRECTION
            return [axis] * isinstance(entry, list)
        dims = entry.get("dims") or []
        return [self._axis_name(dim) for dim in (dims if isinstance(dims, list) else [dims])]

    def over(self, name: str, *axes: str) -> NDArray[np.float64]:
        """The field with just these axes, in this order, and repeated along those that it lacks."""
        values, dims = self.resource.quantity(name, UNITS.get(name)), self.dims(name)
        if others := [dim for dim in dims if dim not in (*axes, "height")]:
            raise InputError(
                f"{self.resource.place(name)} varies with {' and '.join(others)}, which is not modelled; "
                f"it may vary with {', '.join(axes)} and height"
            )
        if values.shape != (wanted := tuple(map(self._length, dims))) or len(set(dims)) < len(dims):
            found = f"{self.resource.place(name)} has the shape {values.shape}"
            raise InputError(f"{found}, but its dims {dims} make {wanted}")
        lacking = [axis for axis in ("height", *axes) if axis not in dims]
        values = values.reshape(values.shape + (1,) * len(lacking))
        levels = values.transpose([[*dims, *lacking].index(axis) for axis in ("height", *axes)])
        return np.broadcast_to(levels[self.level if "height" in dims else 0], [*map(self._length, axes)])

    def _length(self, axis: str) -> int:
        values = field_data(self.resource.value(axis))
        return len(values) if isinstance(values, list) else 1

    def _axis_name(self, dim: Any) -> str:
        """Some files give the lengths of the axes in place of their names."""
        fitting = [
            name for name, axis in self.resource.data.items() if isinstance(axis, list) and len(axis) == dim
        ]
        return fitting[0] if len(fitting) == 1 else str(dim)


def _states(fields: _Fields) -> Source:
    if any(dim not in (name, "height") for name in (DIRECTION, SPEED) for dim in fields.dims(name)):
        # Flow cases that each have their own speed or direction.
        axes = [dim for dim in fields.dims("probability") if dim not in ("height", "x", "y", "wind_turbine")]
        direction, speed, share = (fields.over(n, *axes).ravel() for n in (DIRECTION, SPEED, "probability"))
        table = state_table(direction, speed, share, entries_of(fields.resource.place("probability")))
        direction, speed, probability = table.direction, table.speed, table.probability
    else:
        direction, speed = fields.axis(DIRECTION), fields.axis(SPEED)
        probability = fields.over("probability", DIRECTION, SPEED)
        if "sector_probability" in fields.resource:
            share = fields.over("sector_probability", DIRECTION)
            # Beside the sectors' own probabilities, the table may be conditional on the sector, or joint.
            if not np.allclose(probability.sum(axis=1), share, rtol=SUM_TOLERANCE):
                probability = probability * share[:, None]
    mean = probability.sum(axis=0) @ speed / (probability.sum() or 1)
    return "states", {"direction": direction, "speed": speed, "probability": probability}, mean


def _weibull(fields: _Fields) -> Source:
    fields.resource.value(SPEED, None)  # only the speeds at which other programs sample the distributions
    names = {"frequency": "sector_probability", "A": "weibull_a", "k": "weibull_k"}
    nodes = ("x", "y") if any({"x", "y"} & set(fields.dims(name)) for name in names.values()) else ()
    data = {key: fields.over(name, *nodes, DIRECTION) for key, name in names.items()}
    axes = {axis: fields.axis(axis) for axis in nodes} | {"direction": fields.axis(DIRECTION)}
    return "grid" if nodes else "sectors", axes | data, mean_of_sectors(*data.values())


def _series(fields: _Fields) -> Source:
    direction, speed = (
        np.nan_to_num(fields.over(name, "time"), nan=GAP, posinf=GAP, neginf=GAP)
        for name in (DIRECTION, SPEED)
    )
    time = np.array(field_data(fields.resource.value("time")), dtype=object, ndmin=1).astype(str)
    mean = speed[speed >= 0].mean() if (speed >= 0).any() else 0.0
    return "series", {"time": time, "direction": direction, "speed": speed}, mean


def _turbulence(fields: _Fields) -> dict[str, Any]:
    """A field that cannot be used is left out, and a wake model that needs it then asks for it."""
    if (name := "turbulence_intensity") not in fields.resource:
        return {}
    try:
        if "time" in fields.dims(name):
            records = fields.over(name, "time"), fields.over(SPEED, "time")
            deviation = turbulence_by_speed(*records, deviation=True)
            return {"turbulence": turbulence_by_speed(*records), "turbulence_deviation": deviation}
        axes = {axis: fields.axis(axis) for axis in (DIRECTION, SPEED) if axis in fields.dims(name)}
        intensity = fields.over(name, *axes)
        if not (intensity.min() >= 0 and intensity.max() <= MOST_TURBULENCE and 0 < intensity.mean() < 1):
            raise InputError(
                f"{fields.resource.place(name)} averages {intensity.mean():g}, which is no fraction"
            )
    except InputError as error:
        warn(f"{error}. The turbulence is left out")
        return {}
    if np.ptp(intensity) == 0:
        return {"turbulence": float(intensity.flat[0])}
    table = {}
    for index, (axis, values) in enumerate(axes.items()):
        values, first = np.unique(values % 360, return_index=True)  # a rose may list north twice
        table[axis.removeprefix("wind_")], intensity = values.tolist(), intensity.take(first, index)
    return {"turbulence": table | {"intensity": intensity.tolist()}}
