"""How compiled functions are built and cached."""

import contextlib
import gc
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from doi_model.base.folders import PACKAGE

_hooks: Any
try:
    from doi_model.base import numba_hooks as _hooks
except Exception:  # another numba has moved what they need, so each start compiles
    _hooks = None

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # its type stubs leave out the settings used here
_VECTOR_MATH = {"nsz", "nnan", "ninf"}  # none that changes rounding: see lanes.py


def hashed_sources() -> list[Path]:
    """Every file whose code may be compiled into a function of another file."""
    shared = [Path(__file__).with_stem(name) for name in ("compiled", "lanes", "numba_hooks", "references")]
    return sorted([*shared, *(PACKAGE / "sampler").rglob("*.py")])


def _cache_folder() -> str:
    """A folder for this version of the sources: numba alone misses a change to a function in another file."""
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in hashed_sources())).hexdigest()[:16]
    return str(Path(_numba.config.CACHE_DIR or platformdirs.user_cache_dir("doi-model")) / digest)


_CACHE_FOLDER = _cache_folder()


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for garbage would add a tenth to its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def entry(function: Function) -> Function:
    """Callable from Python, without the GIL, and cached on disk if there is anywhere to write."""
    compiled: Any = _compile(function, nogil=True, fastmath=False)
    compiled.compile = _uncollected()(compiled.compile)
    usual, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, _CACHE_FOLDER
    with contextlib.suppress(Exception):  # nowhere to write, or no hooks
        cache = _hooks.ForgivingCache(function)
        # Numba falls back on folders that know nothing of the sources' hash, and could be stale.
        if cache.cache_path.startswith(_CACHE_FOLDER):
            compiled._cache = cache
    _numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def _compile(function: Function, **options: Any) -> Function:
    """With numba's runtime off, compiled code cannot allocate, and counts no references."""
    compiled: Function = _numba.njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(
        function
    )
    return compiled


_IS_TESTED = _hooks is not None and numba.__version__.startswith(_hooks.INNER_COMPILER_TESTED_ON)
_INNER = {"pipeline_class": _hooks.InnerCompiler} if _IS_TESTED else {}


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
