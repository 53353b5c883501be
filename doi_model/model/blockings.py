"""Which blocks, if any, kinds of unit follow: groups, communities of the graph, or a covariate's categories or bands.

Each way of blocking is weighed by least squares, with a normal level for each block, and two slopes against one.
The best goes to the sampler, which has the last word, at prior odds that allow for all that were tried.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from doi_model.base.arrays import Array, Span, ratio
from doi_model.experiment.experiment import Experiment
from doi_model.families.family import Family
from doi_model.model.block_evidence import KIND_SD, Moments
from doi_model.model.blueprint import Blocking, Feature, Part, Shocks
from doi_model.model.features import Extras
from doi_model.model.levels import is_same, numbered, without_levels
from doi_model.mu.column import Column, evaluate
from doi_model.population.network.reach import pattern
from doi_model.sampler.communities import find_communities
from doi_model.stats.variances import demeaned, intraclass_correlation, sums_by

KIND_SLOPE = 1  # the place of the exposure among the kinds' columns
SHOWN_ODDS = 4  # that kinds differ in spillover, at which they are reported
_ODDS_OF_ANY, _WORTH_SAMPLING = 0.6, 0.3
_ODDS_OF_LEVELS, _ODDS_OF_OTHERS = (
    0.6,
    0.25,
)  # that kinds differ in level; in any other column, or number three
_FOR_ANOTHER_FORM, _CLEAR_LEVELS = 1.5, 6.0  # in log-likelihood
_LEAST_INFLATION, _LEFT_ALONG_TIES = 1.2, 0.05
_MOST_BANDS, _FEWEST_IN_BAND, _FRESH_DRAWS = 24, 20, 2.5
_MOST_EXPOSURES, _MOST_COVARIATES, _MOST_TIES, _FEWEST_SPARE = 3, 30, 5_000_000, 20
_LARGE_DATA = 50_000  # kinds then cost minutes, so they are sampled only at odds that would show them
_LEAST_MEAN_SIZE = 3  # smaller blocks say hardly more of their kind than their units do
_SMALL_COMMUNITY = 0.1  # of the size of a typical unit's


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


def straightened(family: Family, working: Array, residuals: Array) -> Array:
    """Less a curve in the fitted values. A link flattens slopes at its ends, which would pass for kinds."""
    if family.is_linear:
        return residuals
    fitted, span = working - residuals, Span(len(working))
    for power in range(1, 6):
        span.add(((fitted - fitted.mean()) / (fitted.std() or 1)) ** power)
    return span.residual(residuals)


class Search:
    """`factors` are those that the model absorbs, and `covariates` name those that it holds in any way.

    `residuals` are those of least squares with one slope, over the units that have an outcome.
    """

    def __init__(
        self, experiment: Experiment, factors: list[Shocks], covariates: Sequence[str], residuals: Array
    ) -> None:
        self._experiment, self._used = experiment, experiment.has_outcome
        self._factors, self._residuals = factors, residuals
        structural = [
            *(Candidate(Blocking("groups", f.name), f.codes) for f in factors if f.kind != "categories"),
            *_communities(experiment),
        ]
        of_covariates = list(_of_covariates(experiment, covariates))
        weights = [1.0] * len(structural) + [1 / max(len(of_covariates), 2)] * len(of_covariates)
        self.candidates: list[Candidate] = []
        for each, weight in zip(structural + of_covariates, weights, strict=True):
            codes, odds = numbered(each.codes, self._used), _ODDS_OF_ANY * weight / max(sum(weights), 1)
            if 1 < codes.max() + 1 <= min(len(residuals) - _FEWEST_SPARE, len(residuals) / _LEAST_MEAN_SIZE):
                self.candidates.append(Candidate(replace(each.blocking, odds=odds), codes))

    def _moments(self, codes: Array, exposures: Array) -> tuple[list[Moments], Array, float]:
        """For each exposure; and the residuals, and their SD.

        Other factors' levels are taken out, and shocks are integrated out.
        """
        residuals = plain = self._residuals
        groups, pull = np.zeros_like(codes), np.zeros(1)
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

        ones, totals, squares = np.ones(len(codes)), np.bincount(codes, residuals), residuals @ plain
        weight = products(ones, ones)
        inside = max(squares - (totals**2 / weight).sum(), 0.02 * squares, 1e-100)
        sd = float(np.sqrt(inside / (len(codes) - len(weight))))
        found = [
            Moments(
                weight, products(ones, m), products(m, m), totals / sd, np.bincount(codes, m * residuals) / sd
            )
            for m in exposures / np.sqrt(np.square(exposures).mean(axis=1, keepdims=True))
        ]
        return found, residuals / sd, sd

    def differing_communities(self) -> Array | None:
        """The communities' codes, if their levels clearly differ and are all that neighbours share.

        Luck that varies smoothly along the ties is left to the widening: levels would hide it, and not remove it.
        """
        found = next((each.codes for each in self.candidates if each.blocking.form == "communities"), None)
        if found is None:
            return None
        (moments,), residuals, _ = self._moments(found[self._used], np.ones((1, len(self._residuals))))
        reach, values = self._experiment.network.neighbours, np.zeros((len(found), 2))
        values[self._used] = np.column_stack([residuals, demeaned(residuals, [found[self._used]])])
        before, after = (values * reach.apply(values)).sum(axis=0)
        is_all = after < max(_LEFT_ALONG_TIES * before, 2 * np.sqrt(2 * reach.sizes.sum()))
        return found if moments.levels()[1] > _CLEAR_LEVELS and is_all else None

    def best(self, columns: list[Column], exposures: Array) -> tuple[Candidate, int] | None:
        """The blocking and column with the most evidence, if it is worth sampling. The first column is favoured."""
        scored, needed = [], SHOWN_ODDS if len(self._residuals) > _LARGE_DATA else _WORTH_SAMPLING
        for each in self.candidates:
            moments, residuals, _ = self._moments(each.codes[self._used], exposures)
            scores = [
                one.evidence(each.blocking) - _FOR_ANOTHER_FORM * (at > 0) for at, one in enumerate(moments)
            ]
            at = int(np.argmax(scores))
            score = scores[at] + np.log(each.blocking.odds)
            if score > np.log(needed) and self._survives(
                each, moments[at], residuals, columns[at], exposures[at]
            ):
                scored.append((score, each, at))
        return max(scored, key=lambda found: found[0])[1:] if scored else None

    def _survives(
        self, candidate: Candidate, moments: Moments, residuals: Array, column: Column, seen: Array
    ) -> bool:
        """Where friends share both luck and exposure, a block's slope errs by more than the sampler would believe.

        Assignments that did not happen show by how much. If it is much, the evidence must be enough even so.
        """
        experiment, codes = self._experiment, candidate.codes[self._used]
        if not experiment.dependence.has_ties:
            return True
        count = int(np.clip(2_000_000 // experiment.n_units, 10, 100))
        drawn = experiment.assignment().draw(np.random.default_rng(0), count)
        others = evaluate([column], experiment.treatment, drawn)[0, self._used].T
        others, own = demeaned(others - others.mean(axis=0), [codes]), demeaned(seen, [codes])
        slopes = ratio(np.bincount(codes, own * residuals), np.bincount(codes, own**2))
        left = demeaned(residuals, [codes]) - slopes[codes] * own
        found, usual = (
            np.square(sums_by(codes, others * left)).sum(axis=0),
            sums_by(codes, others**2).sum(axis=0),
        )
        if (overall := found.sum() / max(usual.sum(), 1e-300)) < _LEAST_INFLATION:
            return True
        inflation = np.maximum((count * ratio(found, usual) + 30 * overall) / (count + 30), 1)
        evidence = moments.within(inflation).evidence(candidate.blocking)
        return bool(evidence > np.log(SHOWN_ODDS / candidate.blocking.odds))

    def detectable(self, candidate: Candidate, exposure: Array) -> float:
        """The gap between slopes that is found four times in five."""
        (moments,), _, sd = self._moments(candidate.codes[self._used], exposure[None])
        gap = moments.detectable(candidate.blocking, np.log(SHOWN_ODDS / candidate.blocking.odds))
        return float(gap * sd / np.sqrt(np.square(exposure).mean()))


def kind_priors(features: list[Feature], blocking: Blocking, noise: float) -> dict[str, Any]:
    """The fields of a `Hyper` for the kinds' features."""
    sizes, odds = np.array([each.size for each in features]), np.full(len(features) + 1, _ODDS_OF_OTHERS)
    odds[0], odds[KIND_SLOPE] = _ODDS_OF_LEVELS, blocking.odds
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

    add("level", 0.4)  # wide, or a few very lucky blocks would need a slope too
    add("spillover", np.sqrt(np.square(values).mean()), exposure=exposure)
    for arm in range(1, treatment.n_arms):
        add(f"direct effect ({treatment.levels[arm]})", arm=arm)
    if mean[used].std() > 0.3 * values.std():
        add("expected exposure", mean[used].std(), trait=len(extras.traits))
        extras.traits.append(mean)
