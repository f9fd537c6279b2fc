"""Teaches numba to read a struct's fields and to call its methods."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox

WORD = ir.IntType(64)


class StructType(types.Type):
    """A pointer to words of memory; `members` gives each field's name, type and offset in words."""

    def __init__(self, name: str, members: tuple[tuple[str, types.Type, int], ...]) -> None:
        self.members = members
        super().__init__(name)

    def member(self, name: str) -> tuple[types.Type, int]:
        return next((kind, offset) for field, kind, offset in self.members if field == name)


class MethodType(types.Callable):
    """The address of a compiled kernel, and of the struct that is its first argument."""

    def __init__(self, arguments: tuple[types.Type, ...], result: types.Type) -> None:
        self.arguments, self.result = arguments, result
        super().__init__(f"Method{arguments}->{result}")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if kws or len(args) != len(self.arguments) or not all(map(context.can_convert, args, self.arguments)):
            return None
        return templates.signature(self.result, *self.arguments, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [templates.signature(self.result, *self.arguments)], False

    def get_impl_key(self, sig: Any) -> type:
        return MethodType


def words_in(kind: types.Type) -> int:
    if isinstance(kind, types.Array):
        return 5 + 2 * kind.ndim
    return 2 if isinstance(kind, MethodType) else 1


register_model(StructType)(models.OpaqueModel)


@register_model(MethodType)
class _MethodModel(models.StructModel):
    def __init__(self, manager: Any, kind: MethodType) -> None:
        super().__init__(manager, kind, [("function", types.voidptr), ("owner", types.voidptr)])


@templates.infer_getattr
class _StructAttributes(templates.AttributeTemplate):
    key = StructType

    # In numba's base class this is the placeholder NotImplemented, which no method matches.
    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:  # type: ignore[override]
        return next((kind for field, kind, _ in struct.members if field == name), None)


def _field_pointer(context: Any, builder: Any, struct: Any, kind: types.Type, offset: Any) -> Any:
    word = builder.gep(builder.bitcast(struct, WORD.as_pointer()), [WORD(offset)], inbounds=True)
    return builder.bitcast(word, context.get_data_type(kind).as_pointer())


@imputils.lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct_type: StructType, struct: Any, name: str) -> Any:
    kind, offset = struct_type.member(name)
    data = builder.load(_field_pointer(context, builder, struct, kind, offset))
    return context.data_model_manager[kind].from_data(builder, data)


@imputils.lower_setattr_generic(StructType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, offset = signature.args[0].member(name)
    if not isinstance(kind, types.Number | types.Boolean):
        raise TypeError(f"kernels may assign to scalar fields only, and {name} is a {kind}")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    context.pack_value(builder, kind, value, _field_pointer(context, builder, arguments[0], kind, offset))


@lower_builtin(MethodType, MethodType, types.VarArg(types.Any))
def _call_method(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    method = cgutils.create_struct_proxy(kind)(context, builder, value=arguments[0])
    argument_types = (types.voidptr, *kind.arguments)
    function_type = context.call_conv.get_function_type(kind.result, argument_types)
    function = builder.bitcast(method.function, function_type.as_pointer())
    status, result = context.call_conv.call_function(
        builder, function, kind.result, argument_types, (method.owner, *arguments[1:])
    )
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


@unbox(StructType)
def _unbox_struct(struct_type: StructType, struct: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)
