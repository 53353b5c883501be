"""The model that a run was fitted with, in full. A saved run keeps it, whatever later defaults would choose."""

from dataclasses import dataclass, field

from doi_model.base.arrays import Array
from doi_model.families.family import Family

NONE = -1  # in place of an index


@dataclass(frozen=True, eq=False)
class Regressor:
    """A column whose coefficient all clusters share. It enters as (values − centre) / spread."""

    name: str
    values: Array
    centre: float = 0.0
    spread: float = 1.0
    by_arm: bool = False


@dataclass(frozen=True)
class DosePowers:
    """Powers of (dose − centre) / spread, each then shifted and divided by its own pair in `scales`."""

    centre: float = 0.0
    spread: float = 1.0
    scales: list[list[float]] = field(default_factory=list)


@dataclass(frozen=True)
class Feature:
    """A coefficient that each cluster has. `spread` and `size` are its column's SD and root mean square.

    role: "level" or "slope". term: the term of μ that must be in for it to be.
    """

    name: str
    role: str
    term: int = NONE
    spread: float = 1.0
    size: float = 1.0


@dataclass(frozen=True)
class Part:
    """A column that a feature multiplies: one of μ's exposures, or else 1, for the units of one arm or of all."""

    feature: int
    exposure: int = NONE
    arm: int = NONE


@dataclass(frozen=True, eq=False)
class Blueprint:
    """Arrays are over all units, in the experiment's order.

    exposures: the places, among μ's bound columns, of those in use. observed, expected: their values under the
    assignment that happened, and averaged over the design. form_sets: the terms that are in under each model.
    floor: a share of the residual variance.
    """

    family: Family
    residual_sd: float
    floor: float
    regressors: list[Regressor]
    doses: DosePowers
    exposures: list[int]
    observed: Array
    expected: Array
    features: list[Feature]
    parts: list[Part]
    form_sets: list[list[int]]
    form_prior: list[float]
    notes: list[str]
