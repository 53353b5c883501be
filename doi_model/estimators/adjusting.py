"""What a design-based estimate takes out of the outcome: only what treatment and sampling cannot have changed."""

from dataclasses import dataclass, field

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.estimators.weighting import Weighting
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import exposure_level
from doi_model.stats.least_squares import LeastSquares
from doi_model.stats.variances import demeaned

NEIGHBOURS = "the neighbours' treatments"
_GROUPS_TO_A_SLOPE = 10
_LEAST_OWN_SPREAD = 0.05  # of the treated share of neighbours, for a slope in it


@dataclass(frozen=True, eq=False)
class Adjusted:
    """Outcomes less the parts of `names`, at a cost of `factor` in variance.

    `cells` are the finest fixed effects, with -1 for units that had no part in them.
    """

    values: Array
    names: list[str] = field(default_factory=list)
    factor: float = 1.0
    cells: Array | None = None


def _arms(experiment: Experiment) -> list[Array]:
    return [1.0 * (experiment.treatment.values == arm) for arm in range(1, experiment.treatment.n_arms)]


def _expected_exposure(experiment: Experiment) -> Array:
    return ratio(
        experiment.network.neighbours.apply(experiment.assignment().chance), experiment.network.degree
    )


def _fixed_beforehand(experiment: Experiment) -> tuple[dict[str, list[Array]], dict[str, Array]]:
    """Columns and fixed effects, by what they are called.

    Where groups are the network or were randomised, a unit's degree follows how many of its group were sampled.
    """
    design, network = experiment.assignment(), experiment.network
    columns = {"the covariates": list(experiment.covariates.values.values())}
    if network.groups is None and design.groups is None:
        columns["the number of ties"] = [network.degree]
    columns["the chance of treatment"] = [design.chance]
    blocks = {} if design.blocks is None else {f"the blocks of '{design.blocks_name}'": design.blocks}
    return columns, blocks | {f"'{name}'": codes for name, codes in experiment.covariates.absorbed.items()}


def _exposure_is_apart(
    experiment: Experiment, used: Array, columns: list[Array], absorb: list[Array]
) -> bool:
    """Within a group, or among a few large ones, the exposure gives away a unit's own treatment."""
    exposure, treated = exposure_level(experiment)[used], 1.0 * (experiment.treatment.values[used] != 0)
    rest = [LeastSquares(each, columns, absorb=absorb).residuals for each in (exposure, treated)]
    if min(map(np.std, rest)) < 1e-9 or np.corrcoef(rest)[0, 1] ** 2 > 0.25:
        return False
    neighbourhoods = experiment.n_units / (experiment.network.degree.mean() + 1)
    return bool(neighbourhoods >= 20 or (experiment.assignment().groups is not None and rest[0].std() > 0.1))


def adjusted(experiment: Experiment, weighting: Weighting, net: Array) -> Adjusted:
    """By least squares. `net` is each outcome's weight in the estimate."""
    used, groups, exposure = weighting.units, experiment.assignment().groups, exposure_level(experiment)
    named, factors = _fixed_beforehand(experiment)
    net, y = net[used], experiment.y[used]

    def left_by(absorb: list[Array]) -> float:
        return float(np.square(demeaned(net, absorb)).sum() / (net @ net))

    # Fixed effects that hold one side each, such as the randomised groups themselves, would leave nothing to compare.
    factors = {name: codes for name, codes in factors.items() if left_by([codes[used]]) > 0.25}
    absorb = sorted(
        (np.unique(codes[used], return_inverse=True)[1] for codes in factors.values()), key=np.max
    )
    removed = [(name, column[used]) for name, columns in named.items() for column in columns]
    has_drift = any(side.drift is not None for side in weighting.sides)
    if (
        weighting.is_direct
        and not has_drift
        and _exposure_is_apart(experiment, used, [c for _, c in removed], absorb)
    ):
        removed.append((NEIGHBOURS, exposure[used]))
        if groups is None:
            # About the design's mean and not this draw's, so that it does not matter how a hub's coin fell.
            luck = exposure - _expected_exposure(experiment)
            removed += [(NEIGHBOURS, (luck * arm)[used]) for arm in _arms(experiment)]
    # These only steady the slopes. With `net` among them, fixed effects take up none of what is compared.
    kept = [each[used] for each in _arms(experiment) + [exposure] * (not weighting.is_direct)] + [net] * bool(
        absorb
    )
    columns, draws = np.array([*kept, *(column for _, column in removed)]), len(y)
    fit = LeastSquares(y, columns, absorb=absorb)
    if groups is not None and not weighting.is_direct:
        count = len(np.unique(groups[used]))
        if count >= _GROUPS_TO_A_SLOPE * (fit.kept[len(kept) :].sum() + 2):
            draws = count
        else:  # slopes from differences between so few groups would use them up
            fit, draws = LeastSquares(y, columns, absorb=[groups[used], *absorb]), draws - count
    slopes, is_used = np.nan_to_num(fit.slopes[len(kept) :]), fit.kept[len(kept) :]
    values, cells = np.nan_to_num(experiment.y), np.full(len(used), -1)
    values[used] -= slopes @ columns[len(kept) :]
    if absorb:
        levels = LeastSquares(values[used], kept, absorb=absorb)
        values[used], cells[used] = levels.residuals + np.nan_to_num(levels.slopes) @ kept, absorb[-1]
    n_slopes = is_used.sum() + sum(codes.max() for codes in absorb[:-1]) / 2
    factor = (1 + 2 * n_slopes / max(draws - n_slopes, 1)) / max(left_by(absorb), 0.01)
    names = [
        *factors,
        *dict.fromkeys(name for (name, _), counts in zip(removed, is_used, strict=True) if counts),
    ]
    return Adjusted(values, names, factor, cells if absorb else None)


def exposure_slope(experiment: Experiment) -> tuple[float, Array] | None:
    """The outcome's slope in the treated share of neighbours, and each unit's score. None if the design hides it."""
    used, (named, factors) = experiment.has_outcome, _fixed_beforehand(experiment)
    others = [
        *_arms(experiment),
        _expected_exposure(experiment),
        *(c for each in named.values() for c in each),
    ]
    columns = [each[used] for each in (*others, exposure_level(experiment))]
    groups = experiment.dependence.coarsest
    fit = LeastSquares(
        experiment.y[used],
        columns,
        None if groups is None else groups.codes[used],
        absorb=[each[used] for each in factors.values()],
    )
    if not np.square(fit.loadings(len(others))).sum() * used.sum() < _LEAST_OWN_SPREAD**-2:
        return None
    scores = np.zeros(len(used))
    scores[used] = fit.influence(len(others))
    return fit.estimate(len(others)), scores
