"""Sizes past which the product refuses, and the checks that refuse before allocating."""

import math
import numbers
from typing import Any

import psutil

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


def check_count(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"Too many {what}: {int(count):,}, and the limit is {limit:,}. {remedy}")


def check_memory(needed_bytes: float, what: str, remedy: str) -> None:
    free = psutil.virtual_memory().available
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
