"""Which blocks, if any, kinds of unit follow: groups, communities of the graph, or a covariate's categories or bands.

Each way of blocking is weighed by least squares, with a normal level for each block, and two slopes against one.
The best goes to the sampler, which has the last word, at prior odds that allow for all that were tried.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse, special

from doi_model.base.arrays import Array
from doi_model.experiment.experiment import Experiment
from doi_model.model.blueprint import Blocking, Feature, Part, Shocks
from doi_model.model.features import Extras
from doi_model.model.levels import is_same, numbered, without_levels
from doi_model.population.network.reach import pattern
from doi_model.sampler.communities import find_communities
from doi_model.stats.variances import intraclass_correlation

KIND_SD = 0.7  # of a kind's coefficient, in residual SDs for each root mean square of its column
KIND_SLOPE = 1  # the place of the exposure among the kinds' columns
SHOWN_ODDS = 4  # that kinds differ in spillover, at which they are reported
_ODDS_OF_ANY, _WORTH_SAMPLING = 0.6, 0.3
_ODDS_OF_OTHERS = 0.25  # that kinds differ in any other column, or number three
_MOST_BANDS, _FEWEST_IN_BAND, _FRESH_DRAWS = 24, 20, 2.5
_MOST_EXPOSURES, _MOST_COVARIATES, _MOST_TIES, _FEWEST_SPARE = 3, 30, 5_000_000, 20
_SMALL_COMMUNITY = 0.1  # of the size of a typical unit's
_GAPS = np.array([0.15, 0.4, 0.7, 1.05, 1.5, 2.2, 3.5])  # between two kinds' slopes, in the same unit
_SHARES = np.arange(0.04, 0.5, 0.075)
_LEVEL_VARIANCES = np.geomspace(1e-3, 30, 60)  # in residual variances


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way of blocking, and its blocks' codes over all units."""

    blocking: Blocking
    codes: Array

    @property
    def whole_covariate(self) -> str | None:
        """The covariate, if each of its columns is a block against the rest."""
        is_whole = self.blocking.form == "categories" or (
            self.blocking.form == "bands" and self.codes.max() == 1
        )
        return self.blocking.name if is_whole else None

    def among(self, factors: list[Shocks], used: Array) -> tuple[Blocking, list[Shocks]]:
        """The blocking with its factor's place, and the factors with that one."""
        for place, each in enumerate(factors):
            if is_same(each.codes[used], self.codes[used]):
                return replace(self.blocking, factor=place), factors
        own = Shocks(self.codes, self.blocking.name, 0.0, "kinds")
        return replace(self.blocking, factor=len(factors)), [*factors, own]


@dataclass(frozen=True, eq=False)
class _Moments:
    """By block: weighted sums of 1, the exposure m, m², the residual r and m r. Residuals have variance 1."""

    weight: Array
    exposure: Array
    square: Array
    residual: Array
    product: Array

    def log_likelihoods(self, variance: Array, slope: Array | float = 0.0) -> Array:
        """Up to a constant, with a level of this variance integrated out. The last axis is the block."""
        left, growth = self.residual - slope * self.exposure, 1 + variance * self.weight
        within = slope * (self.product - 0.5 * slope * self.square)
        return np.asarray(within + 0.5 * (left**2 * variance / growth - np.log(growth)))

    def level_variance(self) -> float:
        return float(_LEVEL_VARIANCES[self.log_likelihoods(_LEVEL_VARIANCES[:, None]).sum(axis=1).argmax()])

    def evidence(self, stay: float) -> float:
        """The log Bayes factor of two slopes against one, on a grid. Slopes take what they explain from the levels."""
        whole, signed = self.level_variance(), np.concatenate([_GAPS, -_GAPS])
        gap, share, kept = (each.reshape(-1, 1) for each in np.meshgrid(signed, _SHARES, [0.0, 0.4]))
        explained = gap**2 * share * (1 - share) * np.mean((self.exposure / self.weight) ** 2)
        variance = np.maximum(whole - explained, (0.1 + kept) * whole)
        few, many = (self.log_likelihoods(variance, gap * side) for side in (1 - share, -share))
        prior = -0.25 * (gap / KIND_SD) ** 2 + np.log(np.interp(abs(gap), _GAPS, np.gradient(_GAPS)))
        totals = _sum_over_kinds(few - many, share[:, 0], stay) + many.sum(axis=1)
        two = special.logsumexp(totals + special.log_softmax(prior[:, 0]))
        return float(two - self.log_likelihoods(np.array(whole)).sum())


def _sum_over_kinds(log_ratios: Array, share: Array, stay: float) -> Array:
    """For each row, the log of the likelihood's mean over the ways to give blocks the rarer kind."""
    ratios = np.exp(np.minimum(log_ratios, 30))
    total = np.maximum(log_ratios - 30, 0).sum(axis=1)
    if not stay:
        return np.asarray(total + np.log1p(share[:, None] * (ratios - 1)).sum(axis=1))
    chance = share
    for ratio in ratios.T:
        whole = 1 + chance * (ratio - 1)
        total, chance = total + np.log(whole), stay * chance * ratio / whole + (1 - stay) * share
    return np.asarray(total)


def _communities(experiment: Experiment) -> Iterator[Candidate]:
    network = experiment.network
    if experiment.dependence.has_ties and network.n_ties <= _MOST_TIES:
        ties = network.neighbours.matrix
        codes = find_communities(pattern(sparse.csr_array(ties + ties.T)))
        sizes = np.bincount(codes)[codes]
        is_small = (sizes < _SMALL_COMMUNITY * np.median(sizes)) | (sizes == 1)
        blocking = Blocking("communities", has_rest=bool(is_small[experiment.has_outcome].any()))
        yield Candidate(blocking, np.where(is_small, len(codes), codes))


def _of_covariates(experiment: Experiment, names: Sequence[str]) -> Iterator[Candidate]:
    given, used = experiment.covariates, experiment.has_outcome
    for name in names[:_MOST_COVARIATES]:
        if name in given.categories:
            yield Candidate(Blocking("categories", name), given.categories[name][0])
        elif name in given.values:
            values, count = given.values[name], min(_MOST_BANDS, used.sum() // _FEWEST_IN_BAND)
            starts = np.unique(values[used])
            if len(starts) > count:
                starts = np.unique(np.quantile(values[used], np.arange(count) / count, method="higher"))
            stay = max(1 - _FRESH_DRAWS / max(len(starts), 1), 0.0)
            yield Candidate(Blocking("bands", name, stay=stay), np.searchsorted(starts, values, side="right"))


class Search:
    """`factors` are those that the model absorbs, and `covariates` name those that it holds in any way.

    `residuals` are those of least squares with one slope, over the units that have an outcome.
    """

    def __init__(
        self, experiment: Experiment, factors: list[Shocks], covariates: Sequence[str], residuals: Array
    ) -> None:
        self._used, self._factors, self._residuals = experiment.has_outcome, factors, residuals
        structural = [
            *(Candidate(Blocking("groups", f.name), f.codes) for f in factors if f.kind != "categories"),
            *_communities(experiment),
        ]
        of_covariates = list(_of_covariates(experiment, covariates))
        weights = [1.0] * len(structural) + [1 / max(len(of_covariates), 2)] * len(of_covariates)
        self.candidates: list[Candidate] = []
        for each, weight in zip(structural + of_covariates, weights, strict=True):
            codes, odds = numbered(each.codes, self._used), _ODDS_OF_ANY * weight / max(sum(weights), 1)
            if 1 < codes.max() + 1 <= len(residuals) - _FEWEST_SPARE:
                self.candidates.append(Candidate(replace(each.blocking, odds=odds), codes))

    def _moments(self, codes: Array, exposures: Array) -> tuple[list[_Moments], float]:
        """For each exposure, and the residuals' SD. Other factors' levels are taken out, and shocks integrated out."""
        residuals, groups, pull = self._residuals, np.zeros_like(codes), np.zeros(1)
        others = [each for each in self._factors if not is_same(each.codes[self._used], codes)]
        for each in sorted(others, key=lambda each: each.kind == "shocks"):
            levels, plain = each.codes[self._used], residuals
            share = intraclass_correlation(residuals, levels)
            residuals = without_levels(residuals, levels, share)
            if each.kind == "shocks":
                groups, pull = levels, share / (1 - share + share * np.bincount(levels))
        cells, cell = np.unique(codes * len(pull) + groups, return_inverse=True)

        def products(left: Array, right: Array) -> Array:
            shared = pull[cells % len(pull)] * np.bincount(cell, left) * np.bincount(cell, right)
            return np.bincount(codes, left * right) - np.bincount(cells // len(pull), shared)

        ones, totals = np.ones(len(codes)), np.bincount(codes, residuals)
        weight = products(ones, ones)
        squares = residuals @ (plain if others else residuals)
        sd = np.sqrt(
            max(squares - (totals**2 / weight).sum(), 0.02 * squares, 1e-100) / (len(codes) - len(weight))
        )
        found = [
            _Moments(
                weight, products(ones, m), products(m, m), totals / sd, np.bincount(codes, m * residuals) / sd
            )
            for m in exposures / np.sqrt(np.square(exposures).mean(axis=1, keepdims=True))
        ]
        return found, float(sd)

    def best(self, exposures: Array) -> tuple[Candidate, int] | None:
        """The blocking and the row of `exposures` with the most evidence, if it is worth sampling.

        The first row is the favourite.
        """
        found, most = None, np.log(_WORTH_SAMPLING)
        for each in self.candidates:
            moments = self._moments(each.codes[self._used], exposures)[0]
            for row, one in enumerate(moments):
                score = one.evidence(each.blocking.stay) + np.log(each.blocking.odds) - 1.5 * (row > 0)
                if score > most:
                    found, most = (each, row), score
        return found

    def detectable(self, candidate: Candidate, exposure: Array) -> float:
        """The gap between slopes that is found four times in five, if a third of the blocks differ. By simulation."""
        (seen,), sd = self._moments(candidate.codes[self._used], exposure[None])
        size, blocking, rng = len(seen.weight), candidate.blocking, np.random.default_rng(0)
        mean, level_sd = seen.exposure / seen.weight, np.sqrt(seen.level_variance())
        spread, cases = np.sqrt(np.maximum(seen.square - mean * seen.exposure, 0)), []
        for _ in range(int(np.clip(2000 // size, 1, 20))):
            differs = (np.arange(size) if blocking.stay else rng.permutation(size)) < max(round(size / 3), 1)
            totals = rng.normal(0, np.sqrt(seen.weight + (seen.weight * level_sd) ** 2))
            slopes = differs - np.average(differs, weights=seen.square + 1e-12)
            cases.append((slopes, totals, mean * totals + spread * rng.normal(size=size)))

        def is_found(gap: float) -> bool:
            evidence = [
                replace(
                    seen,
                    residual=totals + gap * slopes * seen.exposure,
                    product=noise + gap * slopes * seen.square,
                ).evidence(blocking.stay)
                for slopes, totals, noise in cases
            ]
            return bool(np.quantile(evidence, 0.2) > np.log(SHOWN_ODDS / blocking.odds))

        low, high = _GAPS[0] / 4, _GAPS[-1]
        if not is_found(high):
            return np.inf
        for _ in range(6):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if is_found(middle) else (middle, high)
        return float(high * sd / np.sqrt(np.square(exposure).mean()))


def kind_priors(features: list[Feature], blocking: Blocking, noise: float) -> dict[str, Any]:
    """The fields of a `Hyper` for the kinds' features."""
    sizes, odds = np.array([each.size for each in features]), np.full(len(features) + 1, _ODDS_OF_OTHERS)
    odds[KIND_SLOPE] = blocking.odds
    return {"kind_sd": KIND_SD * noise / sizes, "kind_odds": odds, "kind_stay": blocking.stay}


def plain_exposures(
    features: list[Feature], parts: list[Part], lead: list[int], observed: Array
) -> list[int]:
    """The few rows of `observed` in which kinds may differ, with the lead's first. None nearly repeats another."""
    slopes = [
        parts[at].exposure
        for at in (*lead, *range(len(parts)))
        if features[parts[at].feature].role == "slope"
    ]
    found: list[int] = []
    for row in list(dict.fromkeys(slopes))[:_MOST_EXPOSURES]:
        if observed[row].std() > 0 and all(
            np.corrcoef(observed[[row, other]])[0, 1] < 0.98 for other in found
        ):
            found.append(row)
    return found


def add_kinds(extras: Extras, exposure: int, expected: Array) -> None:
    """What a block's kind has coefficients for: a constant, an exposure, and what might pass for its slope.

    Those are each arm, and the exposure's expectation where that varies.
    """
    used, treatment = extras.experiment.has_outcome, extras.experiment.treatment
    values, mean = extras.observed[exposure, used], expected[exposure] - expected[exposure, used].mean()

    def add(name: str, size: float = 1.0, **part: int) -> None:
        extras.parts.append(Part(len(extras.features), **part))
        extras.features.append(Feature(f"{name} of a block's kind", "kind", size=float(size)))

    add("level")
    add("spillover", np.sqrt(np.square(values).mean()), exposure=exposure)
    for arm in range(1, treatment.n_arms):
        add(f"direct effect ({treatment.levels[arm]})", arm=arm)
    if mean[used].std() > 0.3 * values.std():
        add("expected exposure", mean[used].std(), trait=len(extras.traits))
        extras.traits.append(mean)
