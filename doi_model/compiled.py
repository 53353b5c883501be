"""How compiled functions are built and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_VECTOR_MATH = {"contract", "reassoc", "nsz", "nnan", "ninf"}


def _cache_folder() -> str:
    """A folder for this version of the sources: numba alone misses a change to a function in another file."""
    sources = sorted([Path(__file__), *(_PACKAGE / "sampler").glob("*.py")])
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    return str(Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("doi-model")) / digest)  # type: ignore[attr-defined]


_CACHE_FOLDER = _cache_folder()


def entry(function: Function) -> Function:
    """Callable from Python, cached on disk, without the GIL. With numba's runtime off it cannot allocate."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(
            function
        )  # type: ignore
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


def _inner(function: Function, **options: Any) -> Function:
    bare = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**bare, **options)(function)  # type: ignore


def step(function: Function) -> Function:
    """Callable only from compiled code."""
    return _inner(function, fastmath=False)


def small(function: Function) -> Function:
    """A step that is inlined, since passing the sampler's tuples would cost more than its work."""
    return _inner(function, fastmath=False, forceinline=True)


def vector(function: Function) -> Function:
    """A step on finite numbers whose sums may be reordered, so that its loops use SIMD."""
    return _inner(function, fastmath=_VECTOR_MATH, forceinline=True)


def vector_loop(function: Function) -> Function:
    """The same for a whole loop, which stays a function of its own."""
    return _inner(function, fastmath=_VECTOR_MATH)
