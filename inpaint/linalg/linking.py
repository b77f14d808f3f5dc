"""Make numba optimise a kernel once, whole.

Left alone, numba optimises and assembles every function that a kernel calls, and does it all again inside each caller.
That is slow. It also leaves two copies of a callee, which round differently: a fresh kernel calls one, and a cached
kernel the other. Here a callee stays plain IR until the function that Python calls links it in, as a private copy.
"""

import gc
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_WRAPPER = "_ZN7cpython"  # How the name of a function that Python calls begins.
_RUNTIME = "NRT_"  # Reference counting, which numba prunes by name.
_MANY_CALLEES = 10  # In a kernel so large, unrolling loops takes a third of LLVM's time and gains nothing.


class _Library(JITCodeLibrary):
    """Machine code if Python calls it, and otherwise only IR to link."""

    @property
    def _is_called_by_python(self) -> bool:
        return any(function.name.startswith(_WRAPPER) for function in self._final_module.functions)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self._is_called_by_python:
            for function in self._final_module.functions:
                if function.linkage == llvm.Linkage.linkonce_odr and not function.name.startswith(_RUNTIME):
                    function.linkage = llvm.Linkage.internal
            self._run_passes()

    def _run_passes(self) -> None:
        passes = self._codegen._module_pass_manager()
        if not isinstance(passes, tuple):  # LLVM's old pass manager, before numba 0.62.
            passes.run(self._final_module)
            return
        manager, builder = passes
        if len(set(self._linking_libraries)) > _MANY_CALLEES:
            options = llvm.create_pipeline_tuning_options(speed_level=3)
            options.loop_vectorization, options.loop_unrolling = True, False
            builder = llvm.create_pass_builder(self._codegen._tm, options)
            manager = builder.getModulePassManager()
            manager.add_refprune_pass()
        manager.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._is_called_by_python:
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        return super().get_pointer_to_function(name) if self._is_called_by_python else 0

    @property
    def codegen(self) -> Any:
        """IR has no address at which numba could note its environment."""
        return self._codegen if self._is_called_by_python else SimpleNamespace(set_env=lambda *_: None)


class WholeKernelCompiler(Compiler):
    """Compile a kernel and all that it calls in this way. numba holds its lock, so nobody else's code is affected."""

    def compile_extra(self, func: Any) -> Any:
        codegen, was_collecting = self.state.targetctx.codegen(), gc.isenabled()
        before, codegen._library_class = codegen._library_class, _Library
        gc.disable()  # numba makes millions of objects, and few are garbage until it has finished.
        try:
            return super().compile_extra(func)
        finally:
            codegen._library_class = before
            if was_collecting:
                gc.enable()
