"""Forms of μ, the mean of the degree of interference. Terms are combined with `+`, or in a `Mu`."""

from doi_model.mu.beyond_neighbours import (
    Custom,
    Decay,
    GroupShare,
    Hyperedges,
    LinearInMeans,
    OrderShares,
    Travel,
)
from doi_model.mu.named import NAMED
from doi_model.mu.neighbours import (
    AnyTreated,
    Count,
    DampedShare,
    Fading,
    Gap,
    Majority,
    RootCount,
    SCurve,
    Share,
    Threshold,
)
from doi_model.mu.terms import Mu, Term

__all__ = [
    "NAMED",
    "AnyTreated",
    "Count",
    "Custom",
    "DampedShare",
    "Decay",
    "Fading",
    "Gap",
    "GroupShare",
    "Hyperedges",
    "LinearInMeans",
    "Majority",
    "Mu",
    "OrderShares",
    "RootCount",
    "SCurve",
    "Share",
    "Term",
    "Threshold",
    "Travel",
]
