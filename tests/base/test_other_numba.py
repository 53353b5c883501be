"""Compiled code still runs on a numba whose private parts are not those that it was tried on."""

import subprocess
import sys

import pytest

_PROGRAM = """
from typing import NamedTuple
import numba, numba.core.caching, numba.core.compiler, numpy as np

numba.njit(lambda: 0)()  # numba has then loaded all that it needs itself
{change}
from doi_model.base import compiled
from doi_model.base.references import by_reference

class Held(NamedTuple):
    values: np.ndarray

@compiled.small
def first(held):
    return held.values[0]

@compiled.step
def doubled(held):
    return 2 * first(held)

@compiled.entry
def outer(held):
    return doubled(by_reference(held))

print(outer(Held(np.array([21.0]))), compiled._INNER)
"""


@pytest.mark.parametrize("change", ["numba.__version__ = '0.99.0'", "del numba.core.caching.FunctionCache"])
def test_the_plain_compiler_takes_over(change):
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM.format(change=change)], capture_output=True, text=True
    )
    assert done.stdout.split() == ["42.0", "{}"], done.stderr
