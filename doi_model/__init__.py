"""Direct and spillover effects in network experiments, by the Degree of Interference method.

What this package exports, and `doi_model.mu`, is the public interface. The rest may change.
"""

from doi_model import mu
from doi_model.base.errors import InputError
from doi_model.case_studies.bogota import bogota
from doi_model.case_studies.insurance import insurance
from doi_model.case_studies.stereolithography import stereolithography
from doi_model.checks.check import Check
from doi_model.checks.comparison import compare
from doi_model.checks.design_based import design_estimates
from doi_model.checks.randomisation import randomisation_test
from doi_model.checks.saturations import saturation_effects
from doi_model.checks.sensitivity import sensitivity
from doi_model.designs import (
    Bernoulli,
    FixedNumber,
    Given,
    GraphClusters,
    Levels,
    NormalDoses,
    Stratified,
    Targeted,
    TwoStage,
    UniformDoses,
    WholeGroups,
)
from doi_model.experiment.experiment import Experiment
from doi_model.exports.kinds import export
from doi_model.fitting import Fit, fit, load
from doi_model.model.priors import PRESETS as PRIOR_PRESETS
from doi_model.model.priors import Priors
from doi_model.mu import Mu
from doi_model.planning.drawing import assign
from doi_model.planning.plan import Plan, plan
from doi_model.population.network.specs import Coordinates, Groups, Hypergraph, Ties
from doi_model.posterior.effect import Curve, Effect
from doi_model.readers.experiment_files import read_network, read_units
from doi_model.simulation.coverage import CoverageStudy
from doi_model.simulation.generator import Recipe, generate
from doi_model.simulation.samples import sample
from doi_model.simulation.study import Simulation, simulate
from doi_model.targeting.choice import Choice

__all__ = [
    "PRIOR_PRESETS",
    "Bernoulli",
    "Check",
    "Choice",
    "Coordinates",
    "CoverageStudy",
    "Curve",
    "Effect",
    "Experiment",
    "Fit",
    "FixedNumber",
    "Given",
    "GraphClusters",
    "Groups",
    "Hypergraph",
    "InputError",
    "Levels",
    "Mu",
    "NormalDoses",
    "Plan",
    "Priors",
    "Stratified",
    "Targeted",
    "Ties",
    "TwoStage",
    "UniformDoses",
    "WholeGroups",
    "Recipe",
    "assign",
    "plan",
    "bogota",
    "generate",
    "insurance",
    "read_network",
    "read_units",
    "sample",
    "stereolithography",
    "Simulation",
    "saturation_effects",
    "sensitivity",
    "simulate",
    "export",
    "compare",
    "design_estimates",
    "fit",
    "load",
    "mu",
    "randomisation_test",
]
