"""A digest of all that a kernel's machine code is made from.

It follows live objects and not source files. So it sees a callee however that was imported, and the values
that a factory closed over; and an edit elsewhere in a file compiles nothing again.
"""

import dis
import functools
import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.types import Type

# The code of these is no part of a digest. Their versions are part of a cache entry's name.
LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype, type(...))
LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


class UnknownValueError(Exception):
    """A kernel refers to a value whose changes could not be seen, so it must not be cached."""


def fingerprint(value: Any) -> str:
    return hashlib.sha256("\0".join(_parts(value, {})).encode()).hexdigest()


def _parts(value: Any, seen: dict[int, int]) -> Iterator[str]:
    if isinstance(value, PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(fingerprint, value)))
    elif isinstance(value, tuple | list | dict):
        yield f"{type(value).__name__}{getattr(value, '_fields', len(value))}"
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()}{value.co_exceptiontable.hex()}{value.co_names}{value.co_varnames}"
        yield from _parts(value.co_consts, seen)
    elif id(value) in seen:
        yield f"again {seen[id(value)]}"
    else:
        seen[id(value)] = len(seen)
        yield from _named_parts(value, seen)


def _named_parts(value: Any, seen: dict[int, int]) -> Iterator[str]:
    if isinstance(value, Dispatcher):
        options = {
            name: sorted(one) if isinstance(one, set) else one for name, one in value.targetoptions.items()
        }
        yield repr(sorted(options.items()))
        yield from _parts(value.py_func, seen)
    elif hasattr(value, "_defn"):  # an intrinsic
        yield from _parts(value._defn, seen)
    elif isinstance(value, Type):
        yield value.name
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, type):
        yield f"{value.__name__}{getattr(value, '_fields', '')}{getattr(value, '_numba_type_', '')}"
    elif _is_library(getattr(value, "__module__", None) or type(value).__module__):
        if not callable(value) and type(value).__module__.partition(".")[0] not in ("llvmlite", "numba"):
            raise UnknownValueError(repr(value))
        yield getattr(value, "__name__", None) or str(value)
    elif isinstance(value, FunctionType):
        for part in (value.__code__, value.__defaults__, *_referenced(value)):
            yield from _parts(part, seen)
    else:
        raise UnknownValueError(repr(value))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES


def _referenced(function: FunctionType) -> Iterator[Any]:
    """The values in a function's closure and the globals that it reads, with what it takes from modules."""
    read = _names(function.__code__, _globals)
    pending = [cell.cell_contents for cell in function.__closure__ or ()]
    pending += [function.__globals__[name] for name in read if name in function.__globals__]
    opened: set[str] = set()
    for value in pending:
        yield value
        if isinstance(value, ModuleType) and not _is_library(value.__name__) and value.__name__ not in opened:
            opened.add(value.__name__)
            attributes = _names(function.__code__, _attributes)
            pending += [vars(value)[name] for name in attributes if name in vars(value)]


@functools.cache
def _names(code: CodeType, read_by: Callable[[CodeType], list[str]]) -> tuple[str, ...]:
    names = read_by(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant, read_by)
    return tuple(dict.fromkeys(names))


def _globals(code: CodeType) -> list[str]:
    """From the raw bytes, since `dis` would slow every start. Of a name's place, a step holds seven bits."""
    steps = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    places = [argument >> 1 for operation, argument in steps if operation == LOAD_GLOBAL]
    return [name for place in places for name in code.co_names[place::128]]


def _attributes(code: CodeType) -> list[str]:
    return [one.argval for one in dis.get_instructions(code) if one.opname in ("LOAD_ATTR", "LOAD_METHOD")]
