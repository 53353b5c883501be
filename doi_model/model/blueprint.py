"""The model that a run was fitted with, in full. A saved run keeps it, whatever later defaults would choose."""

from dataclasses import dataclass, field

from doi_model.base.arrays import Array
from doi_model.families.family import Family

NONE = -1  # in place of an index


@dataclass(frozen=True, eq=False)
class Regressor:
    """A column whose coefficient all clusters share. It enters as (values − centre) / spread.

    `kind` is its term's (specification.py), and `source` the user's column that it came from, if any. With a
    `prior_sd` of its own, it stands for noise that may pass for an effect.
    """

    name: str
    values: Array
    centre: float = 0.0
    spread: float = 1.0
    by_arm: bool = False
    prior_sd: float = 0.0
    kind: str = "covariate"
    source: str = ""

    @property
    def is_noise(self) -> bool:
        return self.prior_sd > 0


@dataclass(frozen=True)
class DosePowers:
    """Powers of (dose − centre) / spread, each then shifted and divided by its own pair in `scales`."""

    centre: float = 0.0
    spread: float = 1.0
    scales: list[list[float]] = field(default_factory=list)


@dataclass(frozen=True)
class Feature:
    """A coefficient that each cluster has. `spread` and `size` are its column's SD and root mean square.

    role: "level", "slope", "direct" (a cluster's own direct effect), "arm" (what an arm adds to a slope) or "trait"
    (what a covariate adds). It is in while its `term` of μ and its `switch` are. `sd` is the prior SD of the last two
    roles, on the sampler's scale.
    """

    name: str
    role: str
    term: int = NONE
    spread: float = 1.0
    size: float = 1.0
    switch: int = NONE
    sd: float = 0.0


@dataclass(frozen=True)
class Part:
    """A column that a feature multiplies: one of μ's exposures, or else 1, for the units of one arm or of all.

    It is multiplied by a `trait`, if it has one.
    """

    feature: int
    exposure: int = NONE
    arm: int = NONE
    trait: int = NONE


@dataclass(frozen=True)
class Switch:
    """An indicator that lets some features in, with its prior odds."""

    name: str
    odds: float


@dataclass(frozen=True, eq=False)
class Shocks:
    """A factor with a normal level for each code, and a first estimate of its share of the residual variance that
    earlier factors leave.

    kind: "shocks" (the groups that share them), "groups" (others within which units covary), "blocks" (the design's),
    "categories" (a covariate's), "communities" (the network's), or "kinds" (blocks that are there only to have kinds).
    """

    codes: Array
    name: str
    share: float
    kind: str = "shocks"


@dataclass(frozen=True)
class Blocking:
    """Blocks whose units share a kind: the levels of one of the blueprint's factors.

    form: "groups", "communities", "categories" or "bands". `name` is the column behind them. odds: that kinds differ in
    spillover. stay: the chance that a band keeps the kind of the one before. has_rest: whether the last block only
    gathers the units that are in no community.
    """

    form: str
    name: str = ""
    factor: int = NONE
    odds: float = 1.0
    stay: float = 0.0
    has_rest: bool = False


@dataclass(frozen=True, eq=False)
class Blueprint:
    """Arrays are over all units, in the experiment's order.

    exposures: the places, among μ's bound columns, of those in use. observed, expected: their values under the
    assignment that happened, and averaged over the design. form_sets: the terms that are in under each model.
    floor: a share of the residual variance, which leaves out the shocks. lead: the parts of the plain form of μ
    that least squares favours. network_ratio: how many times the variance of the spillover is raised for correlation
    along the network; None while widening is still to be measured. left_out: notes on the forms of μ that were passed
    over. resamples_groups: whether calibration draws its noise by group, as it did for runs without widening.
    checks_subgroups: whether a subgroup's effect is corrected by its own residuals. levels: the factors that are
    absorbed beside the shocks. seeks_kinds: whether kinds that follow blocks were looked for; if any are worth
    sampling, they follow `blocking`, and the last features are theirs. thins_counts: whether effects are averaged
    over knots, where a unit has many neighbours.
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
    switches: list[Switch] = field(default_factory=list)
    traits: list[Array] = field(default_factory=list)
    shocks: Shocks | None = None
    lead: list[int] = field(default_factory=list)
    network_ratio: float | None = 1.0
    checks_subgroups: bool = False
    left_out: list[str] = field(default_factory=list)
    resamples_groups: bool = False
    levels: list[Shocks] = field(default_factory=list)
    seeks_kinds: bool = False
    blocking: Blocking | None = None
    thins_counts: bool = False

    @property
    def factors(self) -> list[Shocks]:
        return [self.shocks, *self.levels] if self.shocks else self.levels
