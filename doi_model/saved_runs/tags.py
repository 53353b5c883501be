"""The tag under which each kind of object is stored.

Tags never change, and a field is stored under its name: to rename one, add a step to `migrations.py`. A field added
later needs a default, which files without it then get.
"""

from dataclasses import fields
from typing import Any

from doi_model import designs, mu
from doi_model.base.report import DataReport, Tally
from doi_model.experiment.experiment import Truth
from doi_model.families.amount import Amount
from doi_model.families.count import Count
from doi_model.families.gaussian import Gaussian
from doi_model.families.irregular import Irregular
from doi_model.families.ordinal import Ordinal
from doi_model.families.probit import Probit
from doi_model.inference.run import Settings
from doi_model.model.blueprint import (
    Blocking,
    Blueprint,
    DosePowers,
    Feature,
    Part,
    Regressor,
    Shocks,
    Switch,
)
from doi_model.model.priors import Priors
from doi_model.mu.bend import Bend
from doi_model.mu.layers import Through
from doi_model.mu.nearby import Nearby
from doi_model.population.network import specs
from doi_model.sampler.chain import Chain
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import State

BY_TAG: dict[str, Any] = {
    "network/groups": specs.Groups,
    "network/ties": specs.Ties,
    "network/hypergraph": specs.Hypergraph,
    "network/coordinates": specs.Coordinates,
    "network/distances": specs.Distances,
    "network/exposure": specs.Exposure,
    "term/through": Through,
    "report": DataReport,
    "report/tally": Tally,
    "truth": Truth,
    "design/coins": designs.Bernoulli,
    "design/strata": designs.Stratified,
    "design/fixed-number": designs.FixedNumber,
    "design/whole-groups": designs.WholeGroups,
    "design/two-stage": designs.TwoStage,
    "design/graph-clusters": designs.GraphClusters,
    "design/targeted": designs.Targeted,
    "design/levels": designs.Levels,
    "design/uniform-doses": designs.UniformDoses,
    "design/normal-doses": designs.NormalDoses,
    "mu": mu.Mu,
    "term/count": mu.Count,
    "term/share": mu.Share,
    "term/damped-share": mu.DampedShare,
    "term/root-count": mu.RootCount,
    "term/any": mu.AnyTreated,
    "term/majority": mu.Majority,
    "term/threshold": mu.Threshold,
    "term/fading": mu.Fading,
    "term/s-curve": mu.SCurve,
    "term/travel": mu.Travel,
    "term/bend": Bend,
    "term/nearby": Nearby,
    "term/gap": mu.Gap,
    "term/group-share": mu.GroupShare,
    "term/order-shares": mu.OrderShares,
    "term/decay": mu.Decay,
    "term/linear-in-means": mu.LinearInMeans,
    "term/hyperedges": mu.Hyperedges,
    "family/gaussian": Gaussian,
    "family/probit": Probit,
    "family/count": Count,
    "family/amount": Amount,
    "family/irregular": Irregular,
    "family/ordinal": Ordinal,
    "priors": Priors,
    "model": Blueprint,
    "model/regressor": Regressor,
    "model/doses": DosePowers,
    "model/feature": Feature,
    "model/part": Part,
    "model/switch": Switch,
    "model/shocks": Shocks,
    "model/blocking": Blocking,
    "settings": Settings,
    "chain": Chain,
    "chain/state": State,
    "draws": Draws,
}
BY_KIND = {kind: tag for tag, kind in BY_TAG.items()}
_NOT_STORED = ("findings", "_findings")  # their sentences are kept, in the report's doubts


def stored_fields(kind: Any) -> list[str]:
    names = getattr(kind, "_fields", None) or [each.name for each in fields(kind) if each.init]
    return [name for name in names if name not in _NOT_STORED]
