"""`functools.cached_property`, without the lock that Python 3.11 shares between all instances.

With that lock, one visitor's checks would wait for another's.
"""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:  # noqa: N801
        def __init__(self, function: Any) -> None:
            self.function, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.function.__name__, self.function(instance))


def once_each(function: Function) -> Function:
    """The same for a function of an object and plain arguments: the answer stays on the object, and goes with it."""

    @wraps(function)
    def answer(owner: Any, *arguments: Any) -> Any:
        known, key = vars(owner).setdefault("_answers", {}), (function, arguments)
        if key not in known:
            known[key] = function(owner, *arguments)
        return known[key]

    return cast(Function, answer)


__all__ = ["cached_property", "once_each"]
