"""Whether what a unit's own outcome says of its cluster may be used to choose it.

A mixture fits skewed or wild noise with clusters too, and gives each effects of its own. But where effects do differ
between units, the outcome's spread changes with own treatment or exposure, and under noise alone it does not.
"""

from dataclasses import replace

import numpy as np
import scipy

from doi_model.base.arrays import Array
from doi_model.model.model import Model
from doi_model.posterior.departures import blocks_of
from doi_model.posterior.stored_draws import StoredDraws
from doi_model.sampler.draws import Draws
from doi_model.stats.least_squares import LeastSquares
from doi_model.stats.variances import demeaned

_SURPRISE = 0.01
_FEWEST_UNITS = 20


class Blinded(StoredDraws):
    """Each draw's clusters are dealt out at random. Blocks keep their kinds, which many outcomes show."""

    def __init__(self, kept: StoredDraws) -> None:
        super().__init__(kept.run)
        self._seeing, self._dealt = kept, dict[int | None, Draws]()

    def draws(self, most: int | None = None) -> Draws:
        if most not in self._dealt:
            draws, rng = self._seeing.draws(most), np.random.default_rng(0)
            labels = [draws.shuffled_labels(draw, own, rng) for draw, own in enumerate(draws.labels)]
            self._dealt = {most: replace(draws, labels=np.array(labels, dtype=draws.labels.dtype))}
        return self._dealt[most]


def clusters_are_noise(model: Model) -> bool:
    """Whether, on the outcome's scale or the latent one, residuals are not normal and yet spread alike throughout."""
    if not model.family.has_spread or len(model.rows) < _FEWEST_UNITS:
        return False
    y = model.experiment.y[model.rows]
    scales = [y] if model.family.is_linear else [y, model.family.working(y)]
    residuals = (demeaned(model.plain_residuals(values), blocks_of(model)) for values in scales)
    return any(
        np.ptp(each) and scipy.stats.normaltest(each).pvalue < _SURPRISE and not _spread_changes(model, each)
        for each in residuals
    )


def _spread_changes(model: Model, residuals: Array) -> bool:
    """Levene's test, as a regression of squares on own treatment and exposure. The wildest few are cut back."""
    squares = np.minimum(residuals**2, np.quantile(residuals**2, 0.97))
    exposures = sorted({model.blueprint.parts[place].exposure for place in model.blueprint.lead})
    own = model.arms - model.experiment.assignment().chance[model.rows]
    columns = [own, *(model.observed - model.expected)[exposures][:, model.rows]]
    fitted = LeastSquares(squares, columns, model.groups if len(model.groups) else None)
    chances = [fitted.interval(int(place)).p_value for place in np.flatnonzero(fitted.kept)]
    return any(chance < _SURPRISE / len(chances) for chance in chances)
