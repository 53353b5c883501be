"""The tag under which each kind of object is stored, and the key of each of its fields.

Tags and keys never change. If a class or field is renamed, only its side of this table does: write "key=attribute".
A field added later needs a default, which files without its key then get.
"""

from dataclasses import dataclass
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
from doi_model.model.blueprint import Blueprint, DosePowers, Feature, Part, Regressor, Shocks, Switch
from doi_model.model.priors import Priors
from doi_model.population.network import specs
from doi_model.sampler.chain import Chain
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import State


@dataclass(frozen=True)
class Stored:
    tag: str
    kind: Any
    keys: str

    @property
    def attributes(self) -> dict[str, str]:
        """By key."""
        return {entry.partition("=")[0]: entry.rpartition("=")[2] for entry in self.keys.split()}


_SUM = "dose weighted weight_by among same within"
_BINNED = "centre scale edges cuts values examples spread"
_PRIORS = (
    "scaled intercept_sd beta_mean beta_sd gamma_mean gamma_centre_sd gamma_sd level_sd sigma_shape sigma_scale "
    "lambda_shape lambda_scale variance_floor alpha_shape alpha_scale decay_median decay_sd shock_sd"
)
_BLUEPRINT = (
    "family residual_sd floor regressors doses exposures observed expected features parts form_sets "
    "form_prior notes switches traits shocks lead network_ratio"
)
_DRAWS = "alpha model theta log_lambda labels n_clusters sizes atoms coefficients switches shocks shock_sd correction"
STORED = [
    Stored("network/groups", specs.Groups, "column"),
    Stored("network/ties", specs.Ties, "table source target weight directed shift"),
    Stored("network/hypergraph", specs.Hypergraph, "table unit group kind"),
    Stored("network/coordinates", specs.Coordinates, "columns radius floor circular geographic"),
    Stored("report", DataReport, "units ties notes doubts"),
    Stored("report/tally", Tally, "read dropped"),
    Stored("truth", Truth, "e_ate e_ase shares e_ate_curve e_ase_curve"),
    Stored("design/coins", designs.Bernoulli, "level probability"),
    Stored("design/strata", designs.Stratified, "level column probabilities"),
    Stored("design/fixed-number", designs.FixedNumber, "level n share"),
    Stored("design/whole-groups", designs.WholeGroups, "level column probability"),
    Stored("design/two-stage", designs.TwoStage, "level column saturations probabilities"),
    Stored("design/graph-clusters", designs.GraphClusters, "level size probability"),
    Stored("design/targeted", designs.Targeted, "level by share n highest"),
    Stored("design/levels", designs.Levels, "probabilities"),
    Stored("design/uniform-doses", designs.UniformDoses, "low high"),
    Stored("design/normal-doses", designs.NormalDoses, "mean sd"),
    Stored("mu", mu.Mu, "terms intercept by_arm select"),
    Stored("term/count", mu.Count, _SUM),
    Stored("term/share", mu.Share, _SUM),
    Stored("term/damped-share", mu.DampedShare, _SUM),
    Stored("term/root-count", mu.RootCount, "dose"),
    Stored("term/any", mu.AnyTreated, "dose"),
    Stored("term/majority", mu.Majority, "dose"),
    Stored("term/threshold", mu.Threshold, "dose count share"),
    Stored("term/fading", mu.Fading, "dose scale"),
    Stored("term/s-curve", mu.SCurve, "dose midpoint"),
    Stored("term/travel", mu.Travel, "dose ratio steps"),
    Stored("term/gap", mu.Gap, "dose column"),
    Stored("term/group-share", mu.GroupShare, "dose column"),
    Stored("term/order-shares", mu.OrderShares, "dose order"),
    Stored("term/decay", mu.Decay, "dose importance steps"),
    Stored("term/linear-in-means", mu.LinearInMeans, "dose powers"),
    Stored("term/hyperedges", mu.Hyperedges, "dose"),
    Stored("family/gaussian", Gaussian, "centre scale"),
    Stored("family/probit", Probit, "centre scale"),
    Stored("family/count", Count, _BINNED),
    Stored("family/amount", Amount, _BINNED),
    Stored("family/irregular", Irregular, _BINNED),
    Stored("family/ordinal", Ordinal, _BINNED),
    Stored("priors", Priors, _PRIORS),
    Stored("model", Blueprint, _BLUEPRINT),
    Stored("model/regressor", Regressor, "name values centre spread by_arm prior_sd"),
    Stored("model/doses", DosePowers, "centre spread scales"),
    Stored("model/feature", Feature, "name role term spread size switch sd"),
    Stored("model/part", Part, "feature exposure arm trait"),
    Stored("model/switch", Switch, "name odds"),
    Stored("model/shocks", Shocks, "codes name share"),
    Stored("settings", Settings, "chains warmup draws seed thin"),
    Stored("chain", Chain, "state generator is_new"),
    Stored(
        "chain/state",
        State,
        "labels slots sizes atoms n_clusters theta log_lambda alpha model switches shocks shock_sd",
    ),
    Stored("draws", Draws, _DRAWS),
]
BY_TAG = {stored.tag: stored for stored in STORED}
BY_KIND = {stored.kind: stored for stored in STORED}
