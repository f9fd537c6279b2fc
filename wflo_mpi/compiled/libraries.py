"""Spares numba the parts of a compilation that no kernel needs."""

from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler


class Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As numba's, which also builds a whole pass pipeline for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def serialize_using_object_code(self) -> Any:
        """numba adds the bitcode, for callers to link. Ours link a `Callee`, so its names alone will do."""
        functions = [one.name for one in self._final_module.functions if not one.is_declaration]
        names = llvm.parse_assembly("".join(f'@"{name}" = global i8 0\n' for name in functions))
        return self.name, "object", (self._get_compiled_object(), names.as_bitcode())


class CalleeLibrary(Library):
    """Optimised, and then only ever linked into others: it needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        """One round will do, as every caller adds two. A hot loop is vectorised here, so it gets both."""
        if "prefer-vector-width" in str(self._final_module):
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class Pipeline(compiler.Compiler):
    def __init__(self, typing_context: Any, context: Any, library: Any, *rest: Any) -> None:
        if library is None:
            library = Library(context.codegen(), "kernel")
            library.enable_object_caching()
        super().__init__(typing_context, context, library, *rest)


@dataclass(frozen=True, eq=False)
class Callee:
    """A kernel as other kernels call it, without the wrapper through which Python would."""

    library: CalleeLibrary
    fndesc: Any
    signature: Any

    @classmethod
    def compiled(cls, dispatcher: Any, arguments: tuple[Any, ...]) -> "Callee":
        flags: Any = compiler.Flags()
        context = dispatcher.targetctx
        dispatcher.targetdescr.options.parse_as_flags(flags, dispatcher.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        library = CalleeLibrary(context.codegen(), dispatcher.py_func.__name__)
        result = compiler.compile_extra(
            dispatcher.typingctx, context, dispatcher.py_func, arguments, None, flags, {}, library
        )
        library.finalize()
        return cls(library, result.fndesc, result.signature)

    def _reduce(self) -> tuple[Any, ...]:
        """Named as for numba's own results, so that one cache serves both."""
        self.fndesc.typemap = self.fndesc.calltypes = None
        return self.library._final_module.as_bitcode(), self.fndesc, self.signature

    @classmethod
    def _rebuild(cls, context: Any, bitcode: bytes, fndesc: Any, signature: Any) -> "Callee":
        library = CalleeLibrary(context.codegen(), fndesc.qualname)
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return cls(library, fndesc, signature)
