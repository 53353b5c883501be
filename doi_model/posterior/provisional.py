"""What a run shows before it ends: the effects as they settle, and clusters that keep their numbers."""

import numpy as np
import pandas as pd
import scipy

from doi_model.base.arrays import Array, Span, evenly_spaced
from doi_model.inference.run import Run
from doi_model.model.blockings import KIND_SLOPE
from doi_model.model.model import Model
from doi_model.posterior.partition import DOMINANT_SHARE, Labelling, in_lasting_order, summarise_clusters
from doi_model.sampler.state import MOST_KINDS, State

_POINTS = 40
_FEWEST_DRAWS = 10
_LABELLED_DRAWS = 48


def running_estimates(run: Run, key: str) -> pd.DataFrame:
    """A traced effect's mean and 95% interval as they stood, by draw.

    After warm-up they are those of the draws kept by then. During it, those of its latest half.
    """
    values, warmup, rows = run.traces[key], run.settings.warmup, {}
    step = max(run.settings.length // _POINTS, 1)
    for end in sorted({*range(step, run.done, step), run.done}):
        start = warmup if end >= min(warmup + _FEWEST_DRAWS, run.settings.length) else end // 2
        window = values[:, start : end : 1 if end == run.done else max((end - start) // 250, 1)]
        rows[end] = (window.mean(), *np.quantile(window, [0.025, 0.975]))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "lower", "upper"])


def renumbered(labels: Array, earlier: Array) -> Array:
    """Each cluster under the number of the earlier one that it shares most units with, or else a free one."""
    overlap = np.zeros((labels.max() + 1, max(labels.max(), earlier.max()) + 1))
    np.add.at(overlap, (labels, earlier), 1)
    # The small slope gives a new cluster the lowest free number.
    return scipy.optimize.linear_sum_assignment(overlap - 1e-6 * np.arange(overlap.shape[1]), maximize=True)[
        1
    ][labels]


class ClusterTracker:
    """The summary clusters of some units, as a run goes. `rows` are their rows in the experiment."""

    def __init__(self, run: Run, rows: Array) -> None:
        model = run.model
        self._units = np.flatnonzero(np.isin(model.rows, rows))
        self._rows = model.rows[self._units]
        span = Span(len(self._units))
        for column in (model.arms, *model.problem.columns[: model.parameter_of.shape[1]]):
            span.add(column[self._units])
        self._residuals = span.residual(model.experiment.y[self._rows])
        self._seen: list[Labelling] = []
        self._labels = np.zeros(len(self._units), dtype=np.int64)
        self._done = 0

    def clusters(self, run: Run) -> pd.Series:
        """For each of the experiment's units: its cluster, from 1, or NaN if it is not followed."""
        if run.done != self._done and len(self._units):
            labels = summarise_clusters(self._recent(run)).partition.labels
            # With one main cluster there is no order to keep, so take the one that the finished fit will have.
            was_split = np.bincount(self._labels).max() <= DOMINANT_SHARE * len(labels)
            # Residuals stand in for the DoI.
            in_order = np.argsort(in_lasting_order(labels, self._residuals))[labels]
            self._labels = renumbered(labels, self._labels) if was_split else in_order
            self._done = run.done
        numbers = np.full(run.model.experiment.n_units, np.nan)
        numbers[self._rows] = self._labels + 1
        return pd.Series(numbers)

    def _recent(self, run: Run) -> Labelling:
        """Kept draws, or in warm-up, which stores none, where the chains stood at the last few looks."""
        if run.kept >= _FEWEST_DRAWS:
            stored = [
                (block, draw) for blocks in run.blocks for block in blocks for draw in range(len(block))
            ]
            chosen = (stored[at] for at in evenly_spaced(len(stored), _LABELLED_DRAWS))
            parts = [
                Labelling.of(run.model, block.take(np.array([draw])), self._units) for block, draw in chosen
            ]
            return Labelling.join(parts, _LABELLED_DRAWS)
        now = [self._of_state(run.model, chain.state) for chain in run.chains]
        self._seen = [Labelling.join(self._seen + now, _LABELLED_DRAWS)]
        return self._seen[0]

    def _of_state(self, model: Model, state: State) -> Labelling:
        labels, n_kinds, slopes = state.labels[self._units], 1, np.zeros(MOST_KINDS)
        if model.blueprint.blocking and state.kind_switches[KIND_SLOPE]:
            kinds = state.kinds[model.problem.groups[model.blueprint.blocking.factor, self._units]]
            labels, n_kinds, slopes = (
                labels * MOST_KINDS + kinds,
                MOST_KINDS,
                state.kind_normals[:, KIND_SLOPE],
            )
        return Labelling(labels[None], np.array([n_kinds]), slopes[None])
