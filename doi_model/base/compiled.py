"""How compiled functions are built and cached."""

import contextlib
import copy
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from doi_model.base.folders import PACKAGE

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # its type stubs leave out the settings used here
_VECTOR_MATH = {"nsz", "nnan", "ninf"}  # none that changes rounding: see lanes.py


def hashed_sources() -> list[Path]:
    """Every file whose code may be compiled into a function of another file."""
    shared = [Path(__file__).with_stem(name) for name in ("compiled", "lanes", "references")]
    return sorted([*shared, *(PACKAGE / "sampler").rglob("*.py")])


def _cache_folder() -> str:
    """A folder for this version of the sources: numba alone misses a change to a function in another file."""
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in hashed_sources())).hexdigest()[:16]
    return str(Path(_numba.config.CACHE_DIR or platformdirs.user_cache_dir("doi-model")) / digest)


_CACHE_FOLDER = _cache_folder()


class _ForgivingCache(FunctionCache):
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


def entry(function: Function) -> Function:
    """Callable from Python, without the GIL, and cached on disk if there is anywhere to write."""
    compiled: Any = _compile(function, nogil=True, fastmath=False)
    usual, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        cache = _ForgivingCache(function)
        # Numba falls back on folders that know nothing of the sources' hash, and could be stale.
        if cache.cache_path.startswith(_CACHE_FOLDER):
            compiled._cache = cache
    except RuntimeError:
        pass
    finally:
        _numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def _compile(function: Function, **options: Any) -> Function:
    """With numba's runtime off, compiled code cannot allocate, and counts no references."""
    compiled: Function = _numba.njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(
        function
    )
    return compiled


class _InnerCompiler(Compiler):
    """Leaves optimising and machine code to the entry that calls the function.

    Numba does both for every function with all that it calls, so a leaf is done once for each level above it.
    This reaches into numba, and so is used only with the versions that it was tested on.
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


_INNER = {"pipeline_class": _InnerCompiler} if numba.__version__.startswith("0.68.") else {}


def _inner(function: Function, **options: Any) -> Function:
    return _compile(function, no_cpython_wrapper=True, **_INNER, **options)


def step(function: Function) -> Function:
    """Callable only from compiled code."""
    return _inner(function, fastmath=False)


def small(function: Function) -> Function:
    """A step that is inlined, since passing the sampler's tuples would cost more than its work."""
    return _inner(function, fastmath=False, forceinline=True)


def vector(function: Function) -> Function:
    """An inlined step on finite numbers, so that its comparisons and loops use SIMD."""
    return _inner(function, fastmath=_VECTOR_MATH, forceinline=True)


def vector_loop(function: Function) -> Function:
    """The same for a whole loop, which stays a function of its own."""
    return _inner(function, fastmath=_VECTOR_MATH)
