"""How treatment is assigned: the rules that users state, and the distributions that those stand for.

The designs are imported when first used, so that the command line can read `fields` without NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from doi_model.designs.clusters import GraphClusters
    from doi_model.designs.doses import Levels, NormalDoses, UniformDoses
    from doi_model.designs.rules import (
        Bernoulli,
        Design,
        FixedNumber,
        Given,
        Stratified,
        Targeted,
        TwoStage,
        WholeGroups,
    )

__all__ = [
    "Bernoulli",
    "Design",
    "FixedNumber",
    "Given",
    "GraphClusters",
    "Levels",
    "NormalDoses",
    "Stratified",
    "Targeted",
    "TwoStage",
    "UniformDoses",
    "WholeGroups",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (importlib.import_module(f"{__name__}.{each}") for each in ("rules", "doses", "clusters"))
    return next(getattr(module, name) for module in modules if hasattr(module, name))
