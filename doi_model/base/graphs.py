"""NetworkX, imported when first used: it is slow to load, and most data never become its graphs."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx
else:

    class _NetworkX:
        def __getattr__(self, name: str) -> Any:
            return getattr(importlib.import_module("networkx"), name)

    nx = _NetworkX()

__all__ = ["is_networkx", "nx"]


def is_networkx(value: object) -> bool:
    return "networkx" in sys.modules and isinstance(value, nx.Graph)
