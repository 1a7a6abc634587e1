"""Functions that only other loops call, and that become machine code only as part of those.

numba optimises each function together with all that it calls, and makes machine code of the whole. A function
five calls deep is then compiled five times. Here a subroutine stays as LLVM's intermediate code, and the work
is done once, for the loop that Python calls. If that loop is in the cache, nothing is done at all.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import codegen, compiler, registry
from numba.core.targetconfig import ConfigStack
from numba.core.typing import templates
from numba.extending import lower_builtin


class _Library(codegen.JITCodeLibrary):
    """The code of one function, with all that it calls."""

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                # The loops are a few turns long. Left to itself, LLVM would copy them into their callers,
                # unroll them and turn them into gathers and scatters, at a loss.
                function.attributes.add("noinline")
                function.attributes.add("optsize")
                function.attributes.add("noimplicitfloat")
        super().add_ir_module(ir_module)


class _Part(_Library):
    """The code of a subroutine, which is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(_Library):
    """The code of a loop that Python calls."""

    def _optimize_final_module(self) -> None:
        # An array is nine arguments. Once LLVM knows all of a subroutine's callers, it drops the unused ones.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class Compiler(compiler.Compiler):
    """The `pipeline_class` of a loop that Python calls."""

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.library = _Whole(state.targetctx.codegen(), func.__name__)
        state.library.enable_object_caching()
        return super().compile_extra(func)


def register(function: Callable[..., Any], signature: tuple[Any, ...] | None) -> None:
    """Let compiled code call `function`.

    Args:
        function: Python that numba can compile.
        signature: The types of its arguments. If ``None``, it takes any, and is inlined where it is called.
    """
    inline = signature is None

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            given = tuple(types.unliteral(argument) for argument in args)
            return _translated(function, signature or given, inline).signature

    def emit(context: Any, builder: Any, called_as: Any, arguments: Any) -> Any:
        result = _translated(function, called_as.args, inline)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, called_as, arguments)

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(emit)


@functools.cache
def _translated(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    flags.no_rewrites = True
    flags.error_model = "numpy"
    flags.forceinline = inline
    typing = registry.cpu_target.typing_context
    target: Any = registry.cpu_target.target_context
    library = _Part(target.codegen(), function.__name__)
    with ConfigStack().enter(flags.copy()):
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)
