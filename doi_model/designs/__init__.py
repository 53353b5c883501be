"""How treatment is assigned: the rules that users state, and the distributions that those stand for."""

from doi_model.designs.rules import (
    Bernoulli,
    Design,
    FixedNumber,
    Given,
    Levels,
    NormalDoses,
    Stratified,
    Targeted,
    TwoStage,
    UniformDoses,
    WholeGroups,
)

__all__ = [
    "Bernoulli",
    "Design",
    "FixedNumber",
    "Given",
    "Levels",
    "NormalDoses",
    "Stratified",
    "Targeted",
    "TwoStage",
    "UniformDoses",
    "WholeGroups",
]
