"""Direct and spillover effects in network experiments, by the Degree of Interference method.

What this package exports, and `doi_model.mu`, is the public interface. The rest may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from doi_model import mu
    from doi_model.base.errors import InputError
    from doi_model.case_studies.bogota import bogota
    from doi_model.case_studies.catalogue import case_study
    from doi_model.case_studies.insurance import insurance
    from doi_model.case_studies.stereolithography import stereolithography
    from doi_model.checks.check import Check
    from doi_model.checks.comparison import compare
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
    from doi_model.estimators.compliers import complier_effects
    from doi_model.estimators.design_based import design_estimates
    from doi_model.estimators.randomisation import randomisation_test
    from doi_model.estimators.regression import regression
    from doi_model.experiment.experiment import Experiment
    from doi_model.exports.kinds import export
    from doi_model.fitting import Fit, fit, load
    from doi_model.model.priors import PRESETS as PRIOR_PRESETS
    from doi_model.model.priors import Priors
    from doi_model.mu import Mu
    from doi_model.planning.drawing import assign
    from doi_model.planning.plan import Plan, plan
    from doi_model.population.network.specs import Coordinates, Distances, Exposure, Groups, Hypergraph, Ties
    from doi_model.posterior.effect import Curve, Effect
    from doi_model.readers.experiment_files import read_network, read_units
    from doi_model.simulation.coverage import CoverageStudy
    from doi_model.simulation.generator import Recipe, generate
    from doi_model.simulation.runner import simulate
    from doi_model.simulation.samples import sample
    from doi_model.simulation.study import Simulation
    from doi_model.targeting.choice import Choice

__all__ = [
    "PRIOR_PRESETS", "Bernoulli", "Check", "Choice", "Coordinates", "CoverageStudy", "Curve", "Distances",
    "Effect", "Experiment", "Exposure", "Fit", "FixedNumber", "Given", "GraphClusters", "Groups",
    "Hypergraph", "InputError", "Levels", "Mu", "NormalDoses", "Plan", "Priors", "Recipe", "Simulation",
    "Stratified", "Targeted", "Ties", "TwoStage", "UniformDoses", "WholeGroups", "assign", "bogota",
    "case_study", "compare", "complier_effects", "design_estimates", "export", "fit", "generate", "insurance",
    "load", "mu", "plan", "randomisation_test", "read_network", "read_units", "regression", "sample",
    "saturation_effects", "sensitivity", "simulate", "stereolithography",
]  # fmt: skip

# Each name is imported when first used, so that `doi-model --help` does not wait seconds for the numerical libraries.
_HOMES = {
    "base.errors": "InputError",
    "case_studies.bogota": "bogota",
    "case_studies.catalogue": "case_study",
    "case_studies.insurance": "insurance",
    "case_studies.stereolithography": "stereolithography",
    "checks.check": "Check",
    "checks.comparison": "compare",
    "estimators.compliers": "complier_effects",
    "estimators.design_based": "design_estimates",
    "estimators.randomisation": "randomisation_test",
    "checks.saturations": "saturation_effects",
    "checks.sensitivity": "sensitivity",
    "designs": "Bernoulli FixedNumber Given GraphClusters Levels NormalDoses Stratified Targeted TwoStage "
    "UniformDoses WholeGroups",
    "estimators.regression": "regression",
    "experiment.experiment": "Experiment",
    "exports.kinds": "export",
    "fitting": "Fit fit load",
    "model.priors": "Priors",
    "mu": "Mu",
    "planning.drawing": "assign",
    "planning.plan": "Plan plan",
    "population.network.specs": "Coordinates Distances Exposure Groups Hypergraph Ties",
    "posterior.effect": "Curve Effect",
    "readers.experiment_files": "read_network read_units",
    "simulation.coverage": "CoverageStudy",
    "simulation.generator": "Recipe generate",
    "simulation.samples": "sample",
    "simulation.runner": "simulate",
    "simulation.study": "Simulation",
    "targeting.choice": "Choice",
}
_PLACES = {name: (home, name) for home, names in _HOMES.items() for name in names.split()}
_PLACES["PRIOR_PRESETS"] = ("model.priors", "PRESETS")

if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> object:
        if name == "mu":
            return importlib.import_module(f"{__name__}.mu")
        if name not in _PLACES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name)
        home, known_as = _PLACES[name]
        return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.{home}"), known_as))


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
