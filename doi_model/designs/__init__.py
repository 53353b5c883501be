"""How treatment is assigned: the rules that users state, and the distributions that those stand for."""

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
