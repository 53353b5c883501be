"""Keeping effects on the outcome's mean right when the latent model is only nearly right.

A treatment may bring in more buyers and leave purchases alone, or move only the largest values, and no one latent
shift describes that. So in each draw the residuals are regressed on the shared columns and the plain exposure, with
wild-bootstrap noise, and that fit is added to the mean. The fitted means then balance the outcomes in each arm and
along the exposure, as in Poisson regression, and the intervals hold whatever the outcome's tails are.
"""

from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array
from doi_model.estimands.curved import CurvedContrasts
from doi_model.estimands.worlds import World
from doi_model.model.model import Model
from doi_model.sampler.averages import project_residuals
from doi_model.sampler.draws import Draws

_MOST_CLUSTERS = 6


class Calibration:
    def __init__(self, model: Model) -> None:
        problem, treatment, n_units = model.problem, model.experiment.treatment, len(model.rows)
        happened = World(treatment.values, model.observed), None
        self.means, self.y = (
            CurvedContrasts(model, [happened], np.ones(n_units)),
            model.experiment.y[model.rows],
        )
        columns = np.vstack(
            [model.shared_design(problem), problem.columns[model.n_shared_columns :][model.blueprint.lead]]
        )
        columns[model.noise] = 0
        products = np.einsum("in,jn->ij", columns, columns)
        # A little ridge, so that columns that nearly repeat each other add no wild terms.
        ridge = np.diag(1e-5 * np.diag(products) + 1e-12)
        self.loadings = np.ascontiguousarray(np.einsum("ij,jn->in", np.linalg.inv(products + ridge), columns))
        self.groups = (
            model.groups if model.blueprint.resamples_groups else np.arange(n_units, dtype=np.uint32)
        )

    def _means(self, draws: Draws) -> Array:
        """Draws by units, with clusters averaged out: a unit's own would already hold much of its outcome.

        Its block's kind stays, as its group's shock does.
        """
        n_clusters = draws.n_clusters // draws.n_kinds
        kinds = (
            draws.labels % draws.n_kinds[:, None].astype(np.uint16)
            if draws.n_kinds.max(initial=1) > 1
            else None
        )
        means, covered = np.zeros(draws.labels.shape), np.zeros((len(draws), 1))
        for rank in range(min(n_clusters.max(initial=0), _MOST_CLUSTERS)):
            having = np.flatnonzero(n_clusters > rank)
            some = draws.take(having)
            first = rank * some.n_kinds
            sizes, labels = some.cluster_sizes[some.first_row[:-1] + first, None], np.empty_like(some.labels)
            labels[:] = first[:, None] if kinds is None else first[:, None] + kinds[having]
            means[having] += sizes * self.means.uncorrected(replace(some, labels=labels), True)
            covered[having] += sizes
        return means / covered

    def __call__(self, draws: Draws, lots: Array) -> Draws:
        means, noise = self._means(draws), np.empty(int(self.groups.max()) + 1)
        correction = np.empty((len(draws), len(self.loadings)))
        project_residuals(
            self.y, means, np.ascontiguousarray(lots), self.groups, self.loadings, noise, correction
        )
        return replace(draws, correction=correction)
