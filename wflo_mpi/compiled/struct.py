"""Structs: named arrays, scalars and methods that Python and kernels share through one pointer.

A `Method` field is a kernel bound to a struct of any class. It is how a search calls a wake model that
it knows nothing of, and why each is compiled once rather than once for every pairing.
"""

import hashlib
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self, dataclass_transform

import numba
import numpy as np
from numba import types

from wflo_mpi.compiled.jit import COMPILING, request
from wflo_mpi.compiled.struct_types import MethodType, StructType, words_in


class Method:
    """A kernel with its first argument fixed. Fields that hold one are annotated as `Callable`."""

    def __init__(self, function: Any, owner: "Struct") -> None:
        self.function, self.owner = function, owner

    def __call__(self, *arguments: Any) -> Any:
        return self.function(self.owner, *arguments)

    def bind(self, declared: MethodType, words: np.ndarray) -> None:
        """Put the addresses of the kernel and of its struct into a field's two words."""
        arguments, words[1] = (self.owner._numba_type_, *declared.arguments), self.owner._address
        if COMPILING:
            request(self.function, arguments, lambda: words.put(0, self._address(declared, arguments)))

    def _address(self, declared: MethodType, arguments: tuple[types.Type, ...]) -> int:
        compiled = self.function.overloads[arguments]
        if types.unliteral(compiled.signature.return_type) != declared.result:
            raise TypeError(
                f"{self.function} returns {compiled.signature.return_type}, not {declared.result}"
            )
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def methods_of(owner: "Struct", *functions: Any) -> dict[str, Any]:
    """Kernels bound to one struct, under their own names: the fields of an interface."""
    return {function.__name__: Method(function, owner) for function in functions}


def _numba_type(annotation: Any) -> types.Type:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return types.Array(numba.from_dtype(np.dtype(arguments[1])), arguments[2], "C")
    if origin is tuple:
        return types.Array(_numba_type(arguments[0]), 1, "C")
    if origin is Callable:
        return MethodType(tuple(map(_numba_type, arguments[0])), _numba_type(arguments[1]))
    scalars = {float: types.float64, int: types.int64, bool: types.boolean, None: types.none}
    return scalars.get(None if annotation is type(None) else annotation) or annotation._numba_type_


def _array_words(array: np.ndarray) -> list[int]:
    # Numba's array header. The first two words, its owners, stay null: the struct keeps the array alive.
    return [0, 0, array.size, array.itemsize, array.ctypes.data, *array.shape, *array.strides]


class _Field:
    """Keeps a Python attribute and its words in the struct's memory in step."""

    def __init__(self, name: str, kind: types.Type, offset: int) -> None:
        self.name, self.kind, self.offset = name, kind, offset
        self.is_scalar = kind in (types.float64, types.int64, types.boolean)

    def __get__(self, struct: "Struct", owner: type) -> Any:
        if not self.is_scalar:
            return struct._held[self.name][0]
        value = (struct._reals if self.kind is types.float64 else struct._words).item(self.offset)
        return bool(value) if self.kind is types.boolean else value

    def __set__(self, struct: "Struct", value: Any) -> None:
        kind, storage = self.kind, None
        if self.is_scalar:
            (struct._reals if kind is types.float64 else struct._words)[self.offset] = value
            return
        if isinstance(kind, MethodType):
            value.bind(kind, struct._words[self.offset : self.offset + 2])
            words = []
        elif isinstance(kind, StructType):
            words = [self._address_of(value, kind)]
        elif not isinstance(kind, types.Array):
            raise TypeError(f"{self.name} is a {kind}, which a struct cannot hold")
        elif isinstance(kind.dtype, StructType):
            storage = np.array([self._address_of(item, kind.dtype) for item in value], dtype=np.int64)
            words = _array_words(storage)
        else:
            value = np.require(value, dtype=kind.dtype.name, requirements=["C", "A"])
            if value.ndim != kind.ndim:
                raise TypeError(f"{self.name} needs {kind.ndim} axes, not {value.ndim}")
            words = _array_words(value)
        struct._words[self.offset : self.offset + len(words)] = words
        struct._held[self.name] = (value, storage)

    def _address_of(self, value: "Struct", kind: StructType) -> int:
        if value._numba_type_ != kind:
            raise TypeError(f"{self.name} needs a {kind}, not a {value._numba_type_}")
        return value._address


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass it like a dataclass.

    A field is a float, an int, a bool, an array from `wflo_mpi.arrays`, another struct, a
    `tuple[SomeStruct, ...]` or a `Callable[[...], ...]`. Kernels may assign to scalar fields only. A subclass
    adds its fields after its parent's, and is a type of its own.
    """

    _numba_type_: ClassVar[StructType]
    _defaults: ClassVar[dict[str, Any]] = {}
    _size: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        if len(parents := [base for base in cls.__bases__ if issubclass(base, Struct)]) > 1:
            raise TypeError(f"{cls.__name__} extends several structs; allowed is one")
        annotations = inspect.get_annotations(cls, eval_str=True)
        fields = [] if parents[0] is Struct else list(parents[0]._numba_type_.members)
        if repeated := [name for name, _, _ in fields if name in annotations or name in vars(cls)]:
            raise TypeError(f"{cls.__name__} repeats the inherited fields {repeated}")
        cls._defaults = cls._defaults | {name: vars(cls)[name] for name in annotations if name in vars(cls)}
        for name, annotation in annotations.items():
            kind = _numba_type(annotation)
            fields.append((name, kind, cls._size))
            setattr(cls, name, _Field(name, kind, cls._size))
            cls._size += words_in(kind)
        # The digest puts the memory layout into the signature of every cached kernel that takes this class.
        digest = hashlib.sha256(repr(fields).encode()).hexdigest()[:10]
        cls._numba_type_ = StructType(f"{cls.__name__}_{digest}", tuple(fields))

    def __init__(self, **values: Any) -> None:
        values = self._defaults | values
        if wrong := values.keys() ^ {name for name, _, _ in self._numba_type_.members}:
            raise TypeError(f"{type(self).__name__} has missing or unknown fields: {sorted(wrong)}")
        self._words = np.zeros(self._size, dtype=np.int64)
        self._reals = self._words.view(np.float64)
        self._address = self._words.ctypes.data
        self._held: dict[str, tuple[Any, Any]] = {}
        for name, value in values.items():
            setattr(self, name, value)

    def but(self, **changes: Any) -> Self:
        """A struct that differs in these fields, and shares the others."""
        return type(self)(**{name: getattr(self, name) for name, _, _ in self._numba_type_.members} | changes)

    def __reduce__(self) -> Any:
        raise TypeError("a struct holds addresses, so it cannot be copied or pickled")
