"""The posterior of one effect, and of a curve of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base import limits, wording
from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.inference.diagnostics import Diagnosis, diagnose


def summarise(draws: Array, level: float = 0.95) -> pd.DataFrame:
    """Mean, SD and central interval of each column of draws."""
    tail = (1 - limits.probability(level, "The interval's level")) / 2
    lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
    sd = draws.std(axis=0, ddof=min(1, len(draws) - 1))
    return pd.DataFrame({"mean": draws.mean(axis=0), "sd": sd, "lower": lower, "upper": upper})


@dataclass(frozen=True, eq=False)
class Effect:
    """The posterior of one effect. `draws` is chains by draws, in the outcome's units. `formula` is LaTeX."""

    name: str
    draws: Array
    formula: str = ""

    @property
    def mean(self) -> float:
        """The posterior mean: the estimate."""
        return float(self.draws.mean())

    @property
    def sd(self) -> float:
        """The posterior standard deviation."""
        return float(self.draws.std(ddof=min(1, self.draws.size - 1)))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The central credible interval."""
        tail = (1 - limits.probability(level, "The interval's level")) / 2
        lower, upper = np.quantile(self.draws, [tail, 1 - tail])
        return float(lower), float(upper)

    @property
    def probability_positive(self) -> float:
        """The posterior probability that the effect is above 0."""
        return float((self.draws > 0).mean())

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """`rhat`, `ess` and `mcse` together, with a `status` that says why any is NaN."""
        return diagnose(self.draws)

    @property
    def rhat(self) -> float:
        """Rank-normalised split R-hat, which is near 1 when the chains agree."""
        return self.diagnosis.rhat

    @property
    def ess(self) -> float:
        """The bulk effective sample size: how many independent draws these are worth."""
        return self.diagnosis.ess

    @property
    def mcse(self) -> float:
        """The Monte Carlo standard error of `mean`."""
        return self.diagnosis.mcse

    def figures(self) -> dict[str, float]:
        """`mean`, `sd`, and the 95% interval's `lower` and `upper`."""
        lower, upper = self.interval()
        return {"mean": self.mean, "sd": self.sd, "lower": lower, "upper": upper}

    def __str__(self) -> str:
        return wording.estimate(self.mean, *self.interval())

    def __repr__(self) -> str:
        return f"<{self.name}: {self}>"


@dataclass(frozen=True, eq=False)
class Curve:
    """An effect at each point of `x`; `draws` is draws by points."""

    name: str
    x_name: str
    x: Array
    draws: Array

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each point: its `x`, then `mean`, `sd`, `lower` and `upper`."""
        table = summarise(self.draws, level)
        table.insert(0, self.x_name, self.x)
        return table
