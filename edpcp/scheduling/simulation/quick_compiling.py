"""Sparing numba the work on code that is never run by itself.

numba optimises every helper of a kernel and makes machine code for it. It then links the helper into the kernel, and
does both again. Leaving out the first time changes no result. This rests on private methods of numba, so it is skipped
where they are missing.
"""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

_OVERRIDDEN = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")
_ENTRIES = ("_ZN7cpython", "cfunc.")  # the beginnings of the symbols by which Python or C calls compiled code


@contextlib.contextmanager
def quick_compiling() -> Iterator[None]:
    """Compile only what can be called from outside, and put off collecting the compiler's garbage."""
    from numba.core.registry import cpu_target

    codegen, collects = cpu_target.target_context.codegen(), gc.isenabled()
    usual = getattr(codegen, "_library_class", None)
    if all(hasattr(usual, name) for name in _OVERRIDDEN):
        codegen._library_class = _sparing(usual)
    gc.disable()
    try:
        yield
    finally:
        vars(codegen).pop("_library_class", None)
        if collects:
            gc.enable()


def _sparing(usual: Any) -> type:
    class Library(usual):
        def _is_a_helper(self) -> bool:
            names = [each.name for each in self._final_module.functions if not each.is_declaration]
            return any(each.startswith("_ZN") for each in names) and not any(
                each.startswith(_ENTRIES) for each in names
            )

        def _optimize_final_module(self) -> None:
            if not self._is_a_helper():
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            if self._is_a_helper():
                self._finalized = True
                self._shared_module = self._get_module_for_linking().clone()
                for function in (each for each in self._final_module.functions if not each.is_declaration):
                    function.linkage = "available_externally"  # LLVM makes no machine code for such a function.
            super()._finalize_final_module()

    return Library
