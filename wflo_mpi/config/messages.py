"""Turning pydantic's errors into one message that names the file, the key, the value and what is allowed."""

import difflib
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, Tag, ValidationError
from pydantic_core import ErrorDetails

from wflo_mpi.config.schema.base import key_meanings
from wflo_mpi.errors import InputError

Key = tuple[Any, ...]
Model = TypeVar("Model", bound=BaseModel)
MOST_PROBLEMS = 5
WRONG_KIND = {
    "model_type": "a mapping of keys",
    "dict_type": "a mapping of keys",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text",
    "int_from_float": "a whole number",
    **dict.fromkeys(("int_type", "int_parsing"), "a whole number"),
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
}
UNKNOWN_KEY = ("extra_forbidden", "invalid_key")


def validated(model: type[Model], data: Any, where: str | Callable[[Key], str]) -> Model:
    """`where` is the name of the file, or a function that gives it for each key."""
    try:
        checked = model.model_validate(data)
    except ValidationError as error:
        found = _by_key(error.errors(include_url=False), data)
        problems = {key: _describe(model, key, found[key]) for key in list(found)[:MOST_PROBLEMS]}
        more = [f"and {len(found) - len(problems)} more"] if len(found) > len(problems) else []
    else:
        problems, more = dict(_flags_taken_as_numbers(data, checked)), []
        if not problems:
            return checked
    lines = [f"{where if isinstance(where, str) else where(key)}: {text}" for key, text in problems.items()]
    raise InputError("\n".join(lines + more))


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def suggestion(word: Any, choices: Iterable[str]) -> str:
    """A clause that offers the nearest choice, or nothing."""
    by_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_case, n=1)
    return f" (did you mean {by_case[close[0]]}?)" if close else ""


def _flags_taken_as_numbers(given: Any, checked: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Pydantic reads true as 1, which nobody means."""
    if isinstance(given, bool) and not isinstance(checked, bool):
        yield key, f"{dotted(key)} is {str(given).lower()}; it must be a number"
    elif isinstance(given, Mapping) and isinstance(checked, BaseModel):
        for name, value in checked:
            yield from _flags_taken_as_numbers(given.get(name), value, (*key, name))
    elif isinstance(given, list) and isinstance(checked, list | tuple):
        for index, (entry, value) in enumerate(zip(given, checked, strict=False)):
            yield from _flags_taken_as_numbers(entry, value, (*key, index))


def _by_key(errors: list[ErrorDetails], data: Any) -> dict[Key, list[ErrorDetails]]:
    grouped: dict[Key, list[ErrorDetails]] = {}
    for error in errors:
        grouped.setdefault(_key_in(data, error), []).append(error)
    # Of a union's alternatives, the one that got furthest into the value is the one that was meant.
    parents = {key[:length] for key in grouped for length in range(len(key))}
    # A misspelt key also leaves the right one missing; that needs no line of its own.
    misspelt = {key[:-1] for key, found in grouped.items() if found[0]["type"] in UNKNOWN_KEY}
    return {
        key: found
        for key, found in grouped.items()
        if key not in parents and not (found[0]["type"] == "missing" and key[:-1] in misspelt)
    }


def _key_in(data: Any, error: ErrorDetails) -> Key:
    """The error's location, less the names that pydantic gives to the members of a union."""
    key = []
    for position, part in enumerate(error["loc"], 1):
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            key.append(part)
            data = data[part]
        elif error["type"] == "missing" and position == len(error["loc"]):
            key.append(part)
    return tuple(key)


def _describe(model: type[BaseModel], key: Key, errors: list[ErrorDetails]) -> str:
    first, name = errors[0], dotted(key)
    if first["type"] == "missing":
        section = _fields_at(model, first["loc"][:-1]).get(str(key[-1]))
        meaning = section and key_meanings(section).get(str(key[-1]))
        return f"{name} is missing" + (f". {meaning}" if meaning else "")
    if first["type"] in UNKNOWN_KEY:
        allowed = list(_fields_at(model, first["loc"][:-1]))
        hint = " (a decimal comma?)" if str(key[-1]).isdigit() else suggestion(key[-1], allowed)
        return f"unknown key {name}{hint}; the keys allowed there are {', '.join(allowed) or 'none'}"
    # Where the value is of the right kind for one alternative, only that one has anything to say.
    telling = [e for e in errors if e["type"] not in (*WRONG_KIND, "literal_error")] or errors
    wanted = list(dict.fromkeys(_wanted(model, error) for error in telling))
    if first["loc"][-1:] == ("[key]",):
        return f"unknown key {name}; it must be {wanted[0]}"
    if telling[0]["type"] == "value_error" and isinstance(first["input"], Mapping):
        return f"{name}: {wanted[0]}" if name else wanted[0]
    value = "empty" if first["input"] is None else reprlib.repr(first["input"])
    if telling[0]["type"] == "value_error":
        return f"{name or 'the content'} is {value}; {wanted[0]}"
    choices = [c for e in telling if e["type"] == "literal_error" for c in _wanted(model, e).split("'")[1::2]]
    return f"{name or 'the content'} is {value}{suggestion(first['input'], choices)}; it must be " + (
        ", or ".join(wanted)
    )


def _wanted(model: type[BaseModel], error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "model_type" and (fields := _fields_at(model, error["loc"])):
        return f"a mapping with keys from {', '.join(fields)}"
    if kind == "too_short":
        return f"a list of at least {context['min_length']}"
    if kind == "too_long":
        return f"a list of at most {context['max_length']}"
    return WRONG_KIND.get(kind) or error["msg"].removeprefix("Value error, ").removeprefix("Input should be ")


def _fields_at(model: type[BaseModel], location: Key) -> dict[str, type[BaseModel]]:
    """The keys allowed at one of pydantic's locations, each with the section that has it."""
    models: list[tuple[str, type[BaseModel]]] = [("", model)]
    for part in location:
        fields = [m.model_fields[part] for _, m in models if part in m.model_fields]
        if tagged := [(tag, m) for tag, m in models if part in (tag, m.__name__)]:
            models = tagged
        elif fields:
            models = [found for field in fields for found in _models_in(field.annotation)]
    return {name: m for _, m in models for name in m.model_fields}


def _models_in(annotation: Any, tag: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    if get_origin(annotation) is Annotated:
        tag = next((note.tag for note in annotation.__metadata__ if isinstance(note, Tag)), tag)
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield tag, annotation
    for argument in get_args(annotation):
        yield from _models_in(argument, tag)
