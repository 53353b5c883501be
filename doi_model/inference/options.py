"""How an experiment is to be fitted."""

from dataclasses import dataclass
from typing import Any

from doi_model.estimators.adjustments import Adjust
from doi_model.experiment.experiment import Experiment
from doi_model.inference.run import Run, Settings, default_thin, start_run
from doi_model.model.model import Model
from doi_model.model.widening import widened


@dataclass(frozen=True)
class FitOptions:
    """The arguments of `doi.fit`, apart from the experiment."""

    mu: Any = "auto"
    priors: Any = "auto"
    adjust: Adjust = True
    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    seed: int = 1
    thin: int | None = None

    def start(self, experiment: Experiment) -> Run:
        model = widened(Model(experiment, self.mu, self.priors, self.adjust))
        thin = default_thin(model) if self.thin is None else self.thin
        return start_run(model, Settings(self.chains, self.warmup, self.draws, self.seed, thin))

    @classmethod
    def of(cls, run: Run) -> "FitOptions":
        model, settings = run.model, run.settings
        return cls(
            model.given_mu,
            model.given_priors,
            model.adjust,
            settings.chains,
            settings.warmup,
            settings.draws,
            settings.seed,
            settings.thin,
        )
