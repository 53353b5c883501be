"""What reaches into numba's private parts. Both only save time, and `compiled.py` does without them if it must."""

import contextlib
import copy
from types import SimpleNamespace
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

INNER_COMPILER_TESTED_ON = ("0.68.",)


class ForgivingCache(FunctionCache):
    """A damaged file is compiled anew, and a full or read-only disk only costs the next start its time."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


class InnerCompiler(Compiler):
    """Leaves optimising and machine code to the entry that calls the function.

    Numba does both for every function with all that it calls, so a leaf is done once for each level above it.
    It is used only with the versions that it was tested on.
    """

    def define_pipelines(self) -> Any:
        usual = self.state.targetctx
        context = self.state.targetctx = copy.copy(usual)
        no_code = SimpleNamespace(
            get_pointer_to_function=lambda _: 0, codegen=SimpleNamespace(set_env=lambda *_: None)
        )
        context.get_executable = lambda _, *described: usual.get_executable(no_code, *described)
        library = self.state.library = context.codegen().create_library("inner")
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        return super().define_pipelines()
