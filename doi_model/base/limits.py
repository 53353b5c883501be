"""Sizes past which the product refuses, and the checks that refuse before allocating."""

import ctypes
import itertools
import math
import numbers
from contextlib import suppress
from pathlib import Path
from typing import Any

from doi_model.base.errors import InputError

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 4_000_000_000
CELLS = 500_000_000
UNITS = 5_000_000
TIES = 50_000_000
COVARIATE_COLUMNS = 200
EXPOSURE_COLUMNS = 100
LEVELS = 20
CHAINS = 64
DRAWS = 1_000_000
THIN = 1_000
CHAIN_SETTINGS = {
    "chains": (1, CHAINS),
    "warmup": (0, DRAWS),
    "draws": (1, DRAWS),
    "seed": (0, 2**64),
    "thin": (1, THIN),
}

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# Where each version of Linux's control groups keeps the limit, the use, and the part of that use that is only cache.
_MEMORY_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def check_count(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"Too many {what}: {int(count):,}, and the limit is {limit:,}. {remedy}")


def free_memory() -> int:
    """In bytes: the machine's, or what a container's or a batch job's limit leaves, if that is less."""
    import psutil  # the command line checks its options with this module, and must start quickly

    free, places = psutil.virtual_memory().available, {Path()}
    with suppress(OSError):
        own = [Path(line.split(":", 2)[-1].lstrip("/")) for line in _OWN_CGROUPS.read_text().splitlines()]
        places |= {place for path in own for place in (path, *path.parents)}
    for (root, limit, usage, cache), place in itertools.product(_MEMORY_FILES, places):
        folder = _CGROUPS / root / place
        with suppress(OSError, ValueError):  # no such group, or its limit is "max"
            left = int((folder / limit).read_text()) - int((folder / usage).read_text())
            figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            free = min(free, max(left + int(figures.get(cache, 0)), 0))
    return int(free)


def release_memory(n_units: int) -> None:
    """Before a step on large data. glibc holds on to what was freed, which can be hundreds of megabytes."""
    if n_units > 200_000:
        with suppress(OSError, AttributeError, TypeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def check_memory(needed_bytes: float, what: str, remedy: str) -> None:
    if needed_bytes < 1e7:
        return
    free = free_memory()
    if needed_bytes > 0.8 * free:
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {remedy}"
        )


def whole_number(value: Any, name: str, lowest: int, highest: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not lowest <= int(value) <= highest
    ):
        raise InputError(f"{name} is {value!r}. Give a whole number from {lowest:,} to {highest:,}.")
    return int(value)


def finite_number(value: Any, name: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
    usable = isinstance(value, numbers.Real) and math.isfinite(value) and lowest <= float(value) <= highest
    if not usable:
        bounds = f" from {lowest:g} to {highest:g}" if math.isfinite(highest) else ""
        bounds = bounds or (f" of at least {lowest:g}" if math.isfinite(lowest) else "")
        raise InputError(f"{name} is {value!r}. Give a number{bounds}.")
    return float(value)


def probability(value: Any, name: str = "The probability") -> float:
    return finite_number(value, name, 0, 1)
