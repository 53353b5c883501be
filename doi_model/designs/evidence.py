"""Tests of the treatments that were given against a design. Each returns a p-value."""

import numpy as np
from scipy import special

from doi_model.base.arrays import Array, ratio
from doi_model.designs.mechanism import Mechanism, in_groups
from doi_model.population.network.network import Network

SURPRISING = 1e-4  # several are tried on every data set, and a false alarm is a fault
_MOST_SATURATIONS = 6
_ONE_GROUP = np.zeros(1, dtype=np.int64)


def differs_by_group(treated: Array, chance: Array, groups: Array) -> float:
    """Whether groups' treated shares differ by more than coins would make them.

    Pearson's statistic, against a gamma law with its mean, variance and nearly its skew, so that rare treatments and
    groups of two do no harm.
    """
    each = chance * (1 - chance)
    variance = np.bincount(groups, each)
    used = (np.bincount(groups, each > 0) > 1) & (variance > 0)
    if used.sum() < 2:
        return 1.0
    gap = treated - chance
    gap = gap - each * gap.sum() / each.sum()  # a wrong overall chance is another matter
    # Products of two different members, which are 0 on average whatever the chances.
    pairs = ratio(np.bincount(groups, gap) ** 2 - np.bincount(groups, gap**2), variance)[used].sum()
    second, third = (np.bincount(groups, each**power)[used] / variance[used] ** power for power in (2, 3))
    skew = np.bincount(groups, each * (1 - 2 * chance))[used] ** 2 / variance[used] ** 3
    spread = 2 * (1 - second).sum()
    lean = max((8 * (1 - 3 * second + 2 * third) + 4 * skew * (1 - second)).sum(), 0.01 * spread**1.5)
    scale, shape = lean / (2 * spread), 4 * spread**3 / lean**2
    return float(special.gammaincc(shape, max(shape + pairs / scale, 0)))


def follows_values(treated: Array, chance: Array, values: Array) -> float:
    """Whether treatment rises or falls with some numbers, beyond what the chances allow. By their ranks."""
    each = chance * (1 - chance)
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[codes]
    ranks = ranks - ratio((each * ranks).sum(), each.sum())
    spread = np.sqrt((each * ranks**2).sum())
    excess = abs(((treated - chance) * ranks).sum()) - np.abs(ranks).max() / 2
    return float(2 * special.ndtr(-excess / spread)) if spread > 1e-9 and excess > 0 else 1.0


def shared_by_neighbours(treated: Array, chance: Array, network: Network) -> float:
    """Whether neighbours are treated alike more often than coins would have it.

    The tail is that of a single clique, which is the heaviest that a network can give.
    """
    each, gap, reach = chance * (1 - chance), treated - chance, network.neighbours
    gap = gap - each * ratio(gap.sum(), each.sum())
    spread = np.sqrt(2 * (each * reach.apply(each)).sum())
    if spread < 1:
        return 1.0
    return float(special.chdtrc(1, max(1 + 2**0.5 * (gap * reach.apply(gap)).sum() / spread, 0)))


def count_is_odd(count: float, size: float, chance: float, slack: float = 0) -> float:
    """Two-sided and binomial. `slack` forgives that many, for shares that were rounded to whole units."""
    low, high = min(np.floor(count + slack), size), max(np.ceil(count - slack), 0)
    above = special.bdtrc(high - 1, int(size), chance) if high else 1.0
    return float(min(1.0, 2 * special.bdtr(low, int(size), chance), 2 * above))


def _binomial(counts: Array, sizes: Array, rates: Array) -> Array:
    """0 for a negative count."""
    counts, is_possible = np.maximum(counts, 0), counts >= 0
    ways = special.gammaln(sizes + 1) - special.gammaln(counts + 1) - special.gammaln(sizes - counts + 1)
    return is_possible * np.exp(ways + special.xlogy(counts, rates) + special.xlog1py(sizes - counts, -rates))


def too_even(counts: Array, sizes: Array, rates: Array, chances: Array | float = 1.0) -> float:
    """Whether more groups have the very count that a rate implies than coins would give.

    `rates` and their `chances` have a column for each rate that a group may have drawn.
    """
    wanted = sizes[:, None] * rates
    near = np.sort(np.column_stack([np.floor(wanted + 0.4), np.ceil(wanted - 0.4)]))
    near = np.where(np.diff(near, prepend=-1) > 0, near, -1)
    by_coins = (_binomial(near.T[..., None], sizes[:, None], rates) * chances).sum(axis=(0, 2))
    used = by_coins < 1 - 1e-9
    # One group is set aside, since the rate may be that of these very counts.
    hits, tries = (near == counts[:, None]).any(axis=1)[used].sum() - 1, used.sum() - 1
    return float(special.bdtrc(hits - 1, tries, by_coins[used].mean())) if hits > 0 else 1.0


def _patterns(treated: Array, groups: Array) -> tuple[Array, Array, Array]:
    """Each distinct count of treated and untreated members, and how many groups have it."""
    counts = np.array([np.bincount(groups, treated), np.bincount(groups, ~treated)])
    (ones, zeros), times = np.unique(counts[:, counts.sum(axis=0) > 0], axis=1, return_counts=True)
    return ones, zeros, times


def _log_likelihood(design: Mechanism, patterns: tuple[Array, Array, Array]) -> float:
    return float(patterns[2] @ design.log_chance(*patterns[:2]))


def fitted_saturations(treated: Array, groups: Array) -> Mechanism:
    """The few saturations that best explain the groups' treated counts: a binomial mixture by EM, sized by BIC."""
    ones, zeros, times = patterns = _patterns(treated, groups)
    seen, fits = ones / (ones + zeros), []
    for count in range(1, _MOST_SATURATIONS + 1):
        levels = np.clip(np.linspace(seen.min(), seen.max(), count), 0.02, 0.98)
        design = in_groups(_ONE_GROUP, levels, np.full(count, 1 / count))
        for _ in range(100):
            held = design.saturation_chances(ones, zeros) * times[:, None]
            levels = np.clip(ratio(ones @ held, (ones + zeros) @ held), 0, 1)
            last, design = design, in_groups(_ONE_GROUP, levels, held.sum(axis=0) / held.sum())
            if (
                np.abs([levels - last.saturations, design.shares - last.shares]).max()
                < 0.03 / times.sum() ** 0.5
            ):
                break
        fits.append((_log_likelihood(design, patterns) - count * np.log(times.sum()), design))
        if count > 2 and fits[-1][0] < fits[-2][0]:
            break
    return max(fits, key=lambda fit: fit[0])[1]


def saturations_misfit(treated: Array, design: Mechanism) -> float:
    """The likelihood ratio of the best few saturations against the design's."""
    treated, groups = treated[design.frame.eligible], design.sets[design.frame.eligible]
    patterns, best = _patterns(treated, groups), fitted_saturations(treated, groups)
    gain = _log_likelihood(best, patterns) - _log_likelihood(
        in_groups(_ONE_GROUP, design.saturations, design.shares), patterns
    )
    return float(special.chdtrc(2 * max(len(best.shares), len(design.shares)), max(2 * gain, 0)))
