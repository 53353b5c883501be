"""What a run shows before it ends: the effects as they settle, and clusters that keep their numbers."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from doi_model.base.arrays import Array, Span, evenly_spaced
from doi_model.inference.run import Run
from doi_model.posterior.partition import summarise_partition

_POINTS = 40
_FEWEST_DRAWS = 10
_LABELLED_DRAWS = 48
_MINOR_SHARE, _DOMINANT_SHARE = 0.05, 0.85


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
    return linear_sum_assignment(overlap - 1e-6 * np.arange(overlap.shape[1]), maximize=True)[1][labels]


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
        self._seen = np.empty((0, len(self._units)), dtype=np.uint16)
        self._labels = np.zeros(len(self._units), dtype=np.int64)
        self._done = 0

    def clusters(self, run: Run) -> pd.Series:
        """For each of the experiment's units: its cluster, from 1, or NaN if it is not followed."""
        if run.done != self._done and len(self._units):
            labels = summarise_partition(self._recent(run)).labels
            # With one main cluster there is no order to keep, so take the one that the finished fit will have.
            was_split = np.bincount(self._labels).max() <= _DOMINANT_SHARE * len(labels)
            self._labels = renumbered(labels, self._labels) if was_split else self._in_order(labels)
            self._done = run.done
        numbers = np.full(run.model.experiment.n_units, np.nan)
        numbers[self._rows] = self._labels + 1
        return pd.Series(numbers)

    def _recent(self, run: Run) -> Array:
        """Kept draws, or in warm-up, which stores none, where the chains stood at the last few looks."""
        if run.kept >= _FEWEST_DRAWS:
            stored = [draw for blocks in run.blocks for block in blocks for draw in block.labels]
            return np.array(
                [stored[draw][self._units] for draw in evenly_spaced(len(stored), _LABELLED_DRAWS)]
            )
        now = [chain.state.labels[self._units] for chain in run.chains]
        self._seen = np.vstack([self._seen, *now])[-_LABELLED_DRAWS:]
        return self._seen

    def _in_order(self, labels: Array) -> Array:
        """As `Clusters` numbers them, with residuals standing in for the DoI."""
        sizes = np.bincount(labels)
        minor, dominant = sizes < _MINOR_SHARE * len(labels), sizes > _DOMINANT_SHARE * len(labels)
        order = np.lexsort((np.bincount(labels, self._residuals) / sizes, -sizes * minor, minor, ~dominant))
        return np.argsort(order)[labels]
