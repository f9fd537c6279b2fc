"""What all sections share."""

import ast
import inspect
import itertools
import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator, WithJsonSchema

from wflo_mpi.formats.limits import FARTHEST_COORDINATE


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def key_meanings(section: type[BaseModel]) -> dict[str, str]:
    """The docstrings of its keys. Pydantic could read them too, but would do so at every start."""
    meanings = {}
    for owner in reversed(section.__mro__[: section.__mro__.index(BaseModel)]):
        [definition] = ast.parse(inspect.getsource(owner)).body
        for pair in itertools.pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    meanings[key] = inspect.cleandoc(text)
    return meanings


def _code_as_text(value: Any) -> Any:
    return f"EPSG:{value}" if type(value) is int else value


Crs = Annotated[str, BeforeValidator(_code_as_text, json_schema_input_type=str | int)]


def _checked_plugin(name: str) -> str:
    if not (name.endswith(".py") or all(map(str.isidentifier, name.split(".")))):
        raise ValueError("a plugin is a file whose name ends in .py, or the name of a module")
    return name


Plugin = Annotated[str, AfterValidator(_checked_plugin)]

UNITS = {"d": "D"} | dict.fromkeys(("th", "tip", "tipheight", "tipheights"), "TH")


def _checked_length(value: Any) -> float | str:
    unit = ""
    if isinstance(value, str):
        letters = re.search(r"[A-Za-z_ ]*$", value)
        assert letters is not None
        if unit := UNITS.get(re.sub("[_ ]", "", letters[0]).lower(), ""):
            value = value[: letters.start()]
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(value, bool) or not 0 <= number < math.inf:
        raise ValueError(
            "a length is a number of metres, of rotor diameters as in 4D or of tip heights as in 1.5TH, and "
            "not negative"
        )
    if number > FARTHEST_COORDINATE:
        raise ValueError(f"a length is at most {FARTHEST_COORDINATE:g}")
    return f"{number!r}{unit}" if unit else number


def _checked_step(length: float | str) -> float | str:
    if str(length).endswith("TH"):
        raise ValueError("a step of the search is a number of metres, or of rotor diameters as in 4D")
    return length


Length = Annotated[
    float | str,
    PlainValidator(_checked_length, json_schema_input_type=float | str),
    WithJsonSchema(
        {"type": ["number", "string"], "minimum": 0, "pattern": r"^[0-9.eE+ -]+([Dd]|TH|th|tip.*)$"}
    ),
]
Step = Annotated[Length, AfterValidator(_checked_step)]


def metres(length: float | str, diameter: float, tip_height: float | None = None) -> float:
    """Only a `Step` needs no tip height."""
    if not isinstance(length, str):
        return length
    if length.endswith("D"):
        return float(length[:-1]) * diameter
    assert tip_height is not None
    return float(length[:-2]) * tip_height
