"""Horvitz-Thompson and Hájek estimates from weights, with intervals that allow for shared neighbours and groups."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from doi_model.base.arrays import Array, ratio
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Grouped
from doi_model.designs.clusters import share_inside
from doi_model.estimators.weighting import Weighting, design_of
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import exposure_level
from doi_model.population.network.reach import TieReach, membership_matrix, pattern

ADJUSTED = "Hájek, adjusted"
_MOST_PATHS = 20_000_000
_FEWEST_GROUPS = 5  # fewer say nothing of a variance, where units were drawn alone
_GROUPS_TO_A_SLOPE = 10
_FEWEST_RARE = 4  # effective units in a comparison with nobody treated


@dataclass(frozen=True)
class Interval:
    """`freedom` is the degrees of freedom of its t quantile."""

    mean: float
    sd: float
    freedom: float

    def margin(self, level: float = 0.95) -> float:
        return float(special.stdtrit(self.freedom, (1 + level) / 2) * self.sd)

    def figures(self) -> dict[str, float]:
        margin = self.margin()
        return {"mean": self.mean, "sd": self.sd, "lower": self.mean - margin, "upper": self.mean + margin}


def _less_group_means(values: Array, groups: Array) -> Array:
    return np.array([row - ratio(np.bincount(groups, row), np.bincount(groups))[groups] for row in values])


class WeightedMeans:
    """The estimates of one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, mechanism = experiment, design_of(experiment).mechanism
        self.y = np.nan_to_num(experiment.y)
        self.randomised = mechanism.groups if isinstance(mechanism, Grouped) else None
        shocks, network = experiment.shock_groups, experiment.network
        others = [
            None if shocks is None else shocks.codes,
            None if network.groups is None else network.components,
        ]
        self.groupings = [] if self.randomised is None else [self.randomised]
        for codes in others:
            is_new = codes is not None and not any(np.array_equal(codes, known) for known in self.groupings)
            if codes is not None and is_new and len(np.unique(codes)) >= _FEWEST_GROUPS:
                self.groupings.append(codes)

    @cached_property
    def _ties_cross(self) -> bool:
        """Whether ties join units that no grouping holds together."""
        network = self.experiment.network
        return network.groups is None and all(share_inside(network, codes) < 1 for codes in self.groupings)

    @cached_property
    def _two_steps(self) -> sparse.csr_array | None:
        """Units that are tied or share a neighbour, and so covary (Leung, 2022). None if they are too many."""
        network = self.experiment.network
        if np.square(network.degree).sum() > _MOST_PATHS:
            return None
        near = network.neighbours.matrix + sparse.eye_array(self.experiment.n_units)
        if np.square(near.sum(axis=0)).sum() > 2 * _MOST_PATHS:
            return None
        return pattern(sparse.csr_array(near @ near.T))

    def _along_ties(self, influence: Array) -> float:
        if self._two_steps is not None:
            return float(influence @ (self._two_steps @ influence))
        reach = self.experiment.network.neighbours
        one_step = influence @ (influence + reach.apply(influence))
        if not isinstance(reach, TieReach):
            return float(one_step)
        # Most shared neighbours are hubs, so units are grouped under their best connected one.
        ties = reach.matrix + sparse.eye_array(len(influence))
        hubs = sparse.csr_array(ties * ties.sum(axis=0)).argmax(axis=1)
        return float(max(one_step, np.square(np.bincount(hubs, influence)).sum()))

    def _across_groups(self, sums: Array, groups: Array) -> float:
        """Groups that a tie joins share treatments."""
        members = membership_matrix(np.arange(len(groups)), groups, len(groups))
        ties = members.T @ self.experiment.network.neighbours.matrix @ members
        return float(sums @ (pattern(sparse.csr_array(ties + ties.T + sparse.eye_array(len(sums)))) @ sums))

    def _exposure_is_apart(self, used: Array) -> bool:
        """In a few large groups the exposure gives away a unit's own treatment, and must not be adjusted for."""
        experiment, exposure = self.experiment, exposure_level(self.experiment)[used]
        treated = experiment.treatment.values[used] != 0
        if (
            np.ptp(exposure) < 1e-9
            or np.ptp(1 * treated) == 0
            or np.corrcoef(exposure, treated)[0, 1] ** 2 > 0.6
        ):
            return False
        neighbourhoods = experiment.n_units / (experiment.network.degree.mean() + 1)
        return bool(neighbourhoods >= 20 or (self.randomised is not None and exposure.std() > 0.1))

    def _regressors(self, weighting: Weighting) -> tuple[Array, list[Array]]:
        """Those whose part is taken out of the outcome, on a common scale, and those that only steady the slopes."""
        experiment, used = self.experiment, weighting.units
        network, chance, exposure = (
            experiment.network,
            design_of(experiment).chance,
            exposure_level(experiment),
        )
        removed = [*experiment.covariates.values.values(), network.degree, chance]
        arms = [experiment.treatment.values == arm for arm in range(experiment.treatment.n_arms)]
        by_exposure = weighting.is_direct and self._exposure_is_apart(used)
        rows = [
            row[used] - row[used].mean()
            for row in removed + [exposure] * by_exposure
            if np.ptp(row[used]) > 1e-9 * np.abs(row[used]).max()
        ]
        if by_exposure and self.randomised is None:
            # About the design's mean and not this draw's, so that it does not matter how a hub's coin fell.
            luck = exposure - ratio(network.neighbours.apply(chance), network.degree)
            rows += [(luck * arm)[used] for arm in arms[1:] if np.ptp((luck * arm)[used]) > 1e-9]
        others = np.array([row / row.std() for row in rows]).reshape(-1, used.sum())
        return others, arms + [exposure] * (not weighting.is_direct)

    def _adjusted(self, weighting: Weighting) -> tuple[Array, float]:
        """Outcomes less what least squares gives to covariates and degree, and the factor that the slopes cost.

        For a direct effect, the others' treatments are adjusted for too.
        """
        used, (others, kept) = weighting.units, self._regressors(weighting)
        columns = np.vstack([others, *(row[used] for row in kept), self.y[used] - self.y[used].mean()])
        draws = int(used.sum())
        if self.randomised is not None and not weighting.is_direct:
            count = len(np.unique(self.randomised[used]))
            if count >= _GROUPS_TO_A_SLOPE * (len(others) + 2):
                draws = count
            else:  # slopes from differences between so few groups would use them up
                columns, draws = _less_group_means(columns, self.randomised[used]), draws - count
        gram = np.einsum("in,jn->ij", columns, columns)
        ridge = 1e-9 * used.sum() * np.eye(len(gram) - 1)
        slopes = np.linalg.solve(gram[:-1, :-1] + ridge, gram[:-1, -1])
        adjusted = self.y.copy()
        adjusted[used] -= np.einsum("i,in->n", slopes[: len(others)], others)
        return adjusted, 1 + 2 * len(others) / max(draws - len(others), 1)

    def _variances(
        self, weighting: Weighting, shares: list[Array], residuals: list[Array]
    ) -> Iterator[tuple[float, float]]:
        """A variance and its degrees of freedom, for each way in which units may covary.

        Sums are scaled for their leverage, and the freedom is Satterthwaite's (Bell and McCaffrey, 2002).
        """
        signs, alone = np.array(weighting.coefficients), np.arange(self.experiment.n_units)
        for groups in (alone, *self.groupings):
            leverage = np.array([np.bincount(groups, share) for share in shares])
            sums = np.array(
                [np.bincount(groups, share * rest) for share, rest in zip(shares, residuals, strict=True)]
            )
            concentration = np.square(leverage).sum(axis=1)
            if concentration.max() > 0.95 and groups is not alone:
                if groups is self.randomised and not weighting.is_direct:
                    raise InputError(
                        "One side of the comparison is a single group, so the design alone gives no interval. That "
                        "takes at least two on each side."
                    )
                continue
            influence = signs @ (sums / np.sqrt(np.maximum(1 - leverage, 0.01)))
            parts = signs**2 * concentration
            freedom = parts.sum() ** 2 / (parts**2 / np.maximum(1 / concentration - 1, 1)).sum()
            if weighting.is_direct:  # both arms lie in the same groups
                freedom = (
                    min(freedom, max(1 / concentration.min() - 1, 1)) if groups is not alone else freedom
                )
            yield float(influence @ influence), freedom
            if self._ties_cross and groups is alone:
                yield self._along_ties(influence), freedom
            elif self._ties_cross and groups is self.randomised:
                yield self._across_groups(influence, groups), freedom

    def _widest(self, mean: float, variances: list[tuple[float, float]], factor: float = 1) -> Interval:
        found = (
            Interval(float(mean), (factor * max(variance, 0)) ** 0.5, freedom)
            for variance, freedom in variances
        )
        return max(found, key=Interval.margin)

    def _shares(self, weighting: Weighting) -> list[Array]:
        weights = [each * weighting.units for each in weighting.weights]
        if not all(each.any() for each in weights):
            raise InputError(
                "No unit with an outcome fell on one side of the comparison, so the design cannot make it."
            )
        shares = [each / each.sum() for each in weights]
        if not weighting.is_direct and max(each @ each for each in shares) > 1 / _FEWEST_RARE:
            raise InputError(
                "Too few units fell on one side of the comparison for the design alone to make it."
            )
        return shares

    def hajek(self, weighting: Weighting, adjusted: bool = True) -> Interval:
        shares = self._shares(weighting)
        values, factor = self._adjusted(weighting) if adjusted else (self.y, 1.0)
        means = np.array([share @ values for share in shares])
        residuals = [values - mean for mean in means]
        variances = list(self._variances(weighting, shares, residuals))
        if not weighting.is_direct:
            # A small side may have missed the outcome's tail, or all its events, so it borrows the others' spread.
            counts = np.array([1 / (share @ share) for share in shares])
            pooled = (
                counts
                @ [share @ rest**2 for share, rest in zip(shares, residuals, strict=True)]
                / counts.sum()
            )
            net = np.array(weighting.coefficients) @ np.array(shares)
            variances.append((pooled * (net @ net), counts.sum() - len(counts)))
        return self._widest(means @ weighting.coefficients, variances, factor)

    def horvitz_thompson(self, weighting: Weighting) -> Interval:
        units = weighting.units
        terms = np.array(weighting.coefficients) @ np.array(weighting.weights) * self.y
        mean, single = terms[units].mean(), Weighting([1], [1.0 * units], units, is_direct=True)
        variances = self._variances(single, [units / units.sum()], [terms - mean])
        hajek = self.hajek(weighting, adjusted=False)
        found = [(variance, min(freedom, hajek.freedom)) for variance, freedom in variances]
        return self._widest(mean, found + [(hajek.sd**2, hajek.freedom)] * (not weighting.is_direct))

    def table(self, weighting: Weighting) -> pd.DataFrame:
        found = {
            "Horvitz-Thompson": self.horvitz_thompson(weighting),
            "Hájek": self.hajek(weighting, adjusted=False),
            ADJUSTED: self.hajek(weighting),
        }
        return pd.DataFrame([each.figures() for each in found.values()], list(found))
