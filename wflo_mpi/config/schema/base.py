"""What all sections share."""

import math
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, WithJsonSchema

from wflo_mpi.formats.limits import FARTHEST_COORDINATE


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def _checked_length(value: Any) -> float | str:
    in_diameters = isinstance(value, str) and value.strip().endswith(("D", "d"))
    try:
        number = float(value.strip()[:-1] if in_diameters else value)
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(value, bool) or not 0 <= number < math.inf:
        raise ValueError("a length is a number of metres, or of rotor diameters as in 4D, and not negative")
    if number > FARTHEST_COORDINATE:
        raise ValueError(f"a length is at most {FARTHEST_COORDINATE:g}")
    return f"{number!r}D" if in_diameters else number


Length = Annotated[
    float | str,
    PlainValidator(_checked_length, json_schema_input_type=float | str),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0, "pattern": r"^[0-9.eE+ -]+[Dd]$"}),
]


def metres(length: float | str, diameter: float) -> float:
    return float(length[:-1]) * diameter if isinstance(length, str) else length
