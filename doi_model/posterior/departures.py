"""A subgroup's effects, from its own outcomes.

The model pools whatever it was not told might differ, so its average over a subgroup is sure of the others' effect.
Here each draw's residuals are regressed, inside the subgroup, on own treatment and the plain exposure, and that fit
is added to the draw with the noise of its sandwich variance. The model still gives the spillover's shape and the
covariates' part. What the subgroup cannot show, as when it is tiny or none of it was treated, is taken from everyone,
give or take about a residual SD.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.estimands.contrasts import prepare
from doi_model.estimands.linear import LinearContrasts
from doi_model.estimands.worlds import Contrast, World
from doi_model.estimators.regression import fixed_effects
from doi_model.model.model import Model
from doi_model.sampler.draws import Draws
from doi_model.stats import variances

_RESIDUAL_DRAWS = 100
_BORROWED_UNITS = 10  # how many units' worth of everyone's residual variance a subgroup's own leans on
_FEWEST_BLOCKS = 20  # to cluster on
_ATOMS = 50_000
_NOT_OF_UNITS = ("groups", "ties", "weights", "equal_units")  # regressors that are made of the treatments


@dataclass(frozen=True, eq=False)
class _Regression:
    """Its coefficients are `loadings` times the residuals. `unseen` is their variance from what it cannot show."""

    loadings: Array
    residuals: Array
    sd: float
    unseen: Array


class Departures:
    """Subgroups are weights over the sampler's units that add up to 1."""

    def __init__(self, model: Model, draws: Draws) -> None:
        self.model, self.draws, self.y = model, pooled(model, draws), model.experiment.y[model.rows]
        problem, treatment, lead = model.problem, model.experiment.treatment, model.blueprint.lead
        self.residuals, self._blocks = residuals_of(model, self.draws), blocks_of(model)
        self._effects = np.vstack(
            [
                np.ones(len(self.y)),
                model.arms == np.arange(1, treatment.n_arms)[:, None],
                problem.columns[model.n_fixed : model.n_shared_columns],
                problem.columns[model.n_shared_columns :][lead],
            ]
        )
        exposures = list({model.blueprint.parts[place].exposure for place in lead})
        expected = np.vstack([model.experiment.assignment().chance, model.expected[exposures]])[:, model.rows]
        self._expected = expected[np.ptp(expected, axis=1) > 1e-9 * np.abs(expected).max(axis=1)]

    def within(self, contrasts: Sequence[Contrast], subgroup: Array, less: Array | None = None) -> Array:
        """Draws by contrasts: the average over the subgroup, less that over another if there is one."""
        sides = [subgroup] if less is None else [subgroup, -less]
        fits = [self._regression(np.abs(side)) for side in sides]
        loadings = np.vstack([fit.loadings for fit in fits])
        rng = np.random.default_rng(zlib.crc32(np.packbits(subgroup > 0).tobytes()))
        noise = rng.standard_normal((len(self.draws), len(loadings)))
        noise = (noise - noise.mean(axis=0)) @ self._root_of_covariance(fits, sides).T
        found = []
        for contrast in contrasts:
            by_model = prepare(self.model, [contrast], np.sum(sides, axis=0), atoms=_ATOMS).average(
                self.draws
            )
            change = np.concatenate([self._change(contrast, side) for side in sides])
            fitted = prepare(self.model, [_as_happened(self.model)], change @ loadings).average(self.draws)
            found.append((by_model - fitted)[:, 0] + change @ loadings @ self.y + noise @ change)
        return np.column_stack(found)

    def _change(self, contrast: Contrast, weights: Array) -> Array:
        """How much each of the regression's columns differs between the contrast's two worlds."""
        model = self.model
        linear, parts = (
            LinearContrasts(model, [contrast], weights, _ATOMS),
            np.zeros(len(model.blueprint.parts)),
        )
        parts[linear.varying] = linear.totals
        arms, doses = linear.shared[0, model.intercepts], linear.shared[0, model.dose_slopes]
        return np.concatenate([[arms.sum()], arms[1:], doses, parts[model.blueprint.lead]])

    def _in_blocks(self, values: Array, weights: Array) -> tuple[Array, int]:
        """Members' values less their blocks' levels, and how many those are. Barely filled blocks are ignored."""
        members, rest = weights > 0, values.copy()
        factors = [np.unique(codes[members], return_inverse=True)[1] for codes in self._blocks]
        factors = [codes for codes in factors if codes.max() < len(codes) / 2]
        rest[..., members] = variances.demeaned(values[..., members], factors, weights[members])
        return rest, sum(int(codes.max()) for codes in factors)

    def _instruments(self, columns: Array, weights: Array) -> Array:
        return np.vstack([columns[0], self._in_blocks(columns[1:], weights)[0]]) * weights

    def _regression(self, subgroup: Array) -> _Regression:
        members, everyone, n_effects = subgroup > 0, self.model.unit_weights, len(self._effects)
        columns = np.vstack([self._effects, self._expected - (self._expected @ subgroup)[:, None]])
        sizes = np.sqrt(np.square(columns).mean(axis=1, keepdims=True)).clip(1e-300)
        columns, n_members = columns / sizes, members.sum()
        of_all, of_own = (
            self._instruments(columns, everyone),
            n_members * self._instruments(columns, subgroup),
        )
        common = np.linalg.pinv(of_all @ columns.T, 1e-10) @ of_all
        rest = self.residuals - common @ self.residuals @ columns
        others = self._in_blocks(rest, everyone)[0]
        # Each departure's prior SD, in residual SDs: 1, and then wide enough for what that found. The level is free.
        prior, spread = np.append(1e4, np.ones(len(columns) - 1)), others.std() or 1.0
        prior = np.hypot(
            prior, np.linalg.solve(of_own @ columns.T + np.diag(prior**-2), of_own @ rest) / spread
        )
        inverse = np.linalg.inv(of_own @ columns.T + np.diag(prior**-2))
        own = inverse @ of_own
        left, n_levels = self._in_blocks(rest - own @ rest @ columns, subgroup)
        spare = max(n_members - n_levels - np.trace(own @ columns.T), 1)
        sd = np.sqrt(
            (np.square(left[members]).sum() + _BORROWED_UNITS * spread**2) / (spare + _BORROWED_UNITS)
        )
        loadings = (own + common - own @ columns.T @ common) / sizes
        unseen = (sd * inverse / prior / sizes)[:n_effects]
        residuals = np.where(members, left * np.sqrt(n_members / spare), others)
        return _Regression(loadings[:n_effects], residuals, float(sd), unseen @ unseen.T)

    def _root_of_covariance(self, fits: list[_Regression], sides: list[Array]) -> Array:
        """In each direction the largest of the sandwiches, and of what equal noise and shocks would give.

        That floor is all there is to go on where a subgroup lies in a few groups.
        """
        groups, even = self.model.groups, np.vstack([fit.sd * fit.loadings for fit in fits])
        residuals = np.where(sides[0] > 0, fits[0].residuals, fits[-1].residuals)
        floor, unseen = even @ even.T, scipy.linalg.block_diag(*(fit.unseen for fit in fits))
        if len(groups):
            shared = variances.intraclass_correlation(residuals, groups)
            floor = (1 - shared) * floor + shared * variances.clustered(even, groups)
        scale = np.sqrt(np.diag(floor + unseen))
        root = scale[:, None] * np.linalg.cholesky(
            (floor + unseen) / np.outer(scale, scale) + 1e-9 * np.eye(len(scale))
        )
        for sandwich in self._sandwiches(np.vstack([fit.loadings for fit in fits]) * residuals):
            inverse = np.linalg.inv(root)
            factors, directions = np.linalg.eigh(inverse @ (sandwich + unseen) @ inverse.T)
            root = root @ (directions * np.sqrt(np.maximum(factors, 1))) @ directions.T
        return np.asarray(root)

    def _sandwiches(self, scores: Array) -> Iterator[Array]:
        model, experiment = self.model, self.model.experiment
        levels = [level.codes[model.rows] for level in experiment.dependence.levels]
        yield scores @ scores.T
        for codes in levels + [codes for codes in self._blocks if codes.max() >= _FEWEST_BLOCKS]:
            yield variances.clustered(scores, codes)
        if (model.blueprint.network_ratio or 1) > 1:
            of_all, along = np.zeros((len(scores), experiment.n_units)), experiment.dependence.along_ties
            of_all[:, model.rows] = scores
            yield np.array(
                [[(along(one + other) - along(one - other)) / 4 for other in of_all] for one in of_all]
            )


def _as_happened(model: Model) -> Contrast:
    return World(model.experiment.treatment.values, model.observed), None


def blocks_of(model: Model) -> list[Array]:
    return [codes[model.rows] for codes in fixed_effects(model.experiment)]


def residuals_of(model: Model, draws: Draws) -> Array:
    """Each of the sampler's units' outcome less its mean over some of the draws, up to a constant."""
    some = draws.take(evenly_spaced(len(draws), _RESIDUAL_DRAWS))
    fitted = prepare(model, [_as_happened(model)], np.ones(len(model.rows))).by_unit(some)
    return np.asarray(model.experiment.y[model.rows] - fitted.mean(axis=0))


def pooled(model: Model, draws: Draws) -> Draws:
    """The draws without what was fitted to units' own outcomes: that would hide a departure from the residuals.

    Everyone has the clusters' mean coefficients, though blocks keep their kinds. There are no shocks, calibration
    or widening.
    """
    theta = draws.theta.copy()
    for column, regressor in enumerate(model.blueprint.regressors, 1):
        if regressor.kind in _NOT_OF_UNITS:
            theta[:, model.parameter_of[:, column]] = 0
    first_of_kind, shares = (
        draws.first_row[draws.draw_of_row] + draws.kind_of_row,
        draws.cluster_sizes / len(model.rows),
    )
    coefficients = np.zeros(draws.coefficients.shape)
    np.add.at(coefficients, first_of_kind, shares[:, None] * draws.coefficients)
    return replace(
        draws,
        coefficients=coefficients,
        theta=theta,
        labels=draws.labels % draws.n_kinds[:, None].astype(draws.labels.dtype),
        shocks=0 * draws.shocks,
        correction=0 * draws.correction,
    )
