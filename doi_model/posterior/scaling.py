"""What the data decide before sampling: which columns can be learned, and the scales of the priors."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from doi_model.arrays import Array, Span
from doi_model.errors import InputError
from doi_model.experiment import Experiment
from doi_model.mu.column import Column
from doi_model.posterior.outcome_shape import variance_floor
from doi_model.wording import listed

_FEWEST_INFORMATIVE_UNITS = 5


@dataclass
class Scaling:
    """Kept with a saved run, so that its draws keep their meaning.

    shared: the mean and SD of each shared column in use. exposures: the names of those in use.
    features: each feature's SD and root mean square. floor: a share of the residual variance.
    """

    y_mean: float
    y_sd: float
    residual_sd: float
    floor: float
    shared: dict[str, list[float]]
    exposures: list[str]
    features: dict[str, list[float]]
    notes: list[str] = field(default_factory=list)


def study_data(
    experiment: Experiment,
    own: dict[str, Array],
    adjustments: dict[str, Array],
    columns: list[Column],
    exposures: Array,
    select: bool,
) -> Scaling:
    """`own` holds covariates and dose powers. All arrays are of the units with an outcome."""
    used = experiment.has_outcome
    y, arms = experiment.y[used], experiment.treatment.arms(experiment.treatment.values)[used]
    _check_comparable(experiment, arms, bool(columns))
    span = Span(len(y))
    for arm in range(1, experiment.treatment.n_arms):
        span.add(arms == arm)
    for values in own.values():
        span.add(values)
    shared = own | {name: values for name, values in adjustments.items() if span.add(values, tolerance=1e-4)}

    notes: list[str] = []
    kept = _informative(columns, exposures, span, select, notes)
    for row in kept:
        span.add(exposures[row])
    for name, values in own.items():
        for arm in range(1, experiment.treatment.n_arms * (name not in experiment.covariates.shared)):
            span.add(values * (arms == arm))
    residuals, spare = span.residual(y), len(y) - span.rank
    residual_sd = np.sqrt(np.square(residuals).sum() / spare) if spare >= 5 else y.std()
    residual_sd = float(max(residual_sd, 1e-4 * y.std()))

    by_feature: dict[str, Array] = defaultdict(lambda: np.zeros(len(y)))
    for row in kept:
        by_feature[columns[row].feature] += exposures[row] * np.exp(-columns[row].distance)
    return Scaling(
        y_mean=float(y.mean()),
        y_sd=float(y.std()),
        residual_sd=residual_sd,
        floor=variance_floor(y, residuals, residual_sd) if experiment.family == "gaussian" else 0.0,
        shared={name: [float(values.mean()), float(values.std() or 1)] for name, values in shared.items()},
        exposures=[columns[row].name for row in kept],
        features={
            name: [float(v.std()), float(np.sqrt(np.square(v).mean()))] for name, v in by_feature.items()
        },
        notes=notes,
    )


def _check_comparable(experiment: Experiment, arms: Array, has_spillover: bool) -> None:
    treatment = experiment.treatment
    if empty := [level for code, level in enumerate(treatment.levels) if code not in arms]:
        raise InputError(
            f"No unit with the treatment {listed(empty)} has an outcome, so the direct effect (E-ATE) "
            "cannot be estimated. Outcomes are needed in every arm."
        )
    if treatment.is_continuous and np.ptp(treatment.values[experiment.has_outcome]) == 0:
        raise InputError("Every unit with an outcome has the same dose, so no effect can be estimated.")
    reach = experiment.network.neighbours
    if has_spillover and not reach.sizes.any():
        raise InputError(
            "The network has no ties, so nothing can spill over and the spillover (E-ASE) cannot be "
            "estimated. Check the ties or the group column, or choose μ = 'none' for the direct effect "
            "alone."
        )
    if has_spillover and treatment.kind != "continuous":
        codes = treatment.values
        unlike = reach.apply(codes**2) - 2 * codes * reach.apply(codes) + codes**2 * reach.sizes
        if not unlike.any():
            raise InputError(
                "Every unit has the same treatment as all its neighbours, as when whole groups are "
                "treated together. The direct effect (E-ATE) and the spillover (E-ASE) cannot be "
                "estimated apart. Choose μ = 'none' to estimate their sum."
            )


def _informative(
    columns: list[Column], exposures: Array, known: Span, select: bool, notes: list[str]
) -> list[int]:
    """The exposure columns that the data can tell from the rest. Candidates are judged each alone."""
    kept: list[int] = []
    rests: dict[int, Array] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    together = known.copy()
    for row, column in enumerate(columns):
        values, reason = exposures[row], ""
        if not (known.copy() if select else together).add(values) and not (column.distance and values.any()):
            reason = (
                "does not vary"
                if np.ptp(values) == 0
                else "is fixed by own treatment, covariates or earlier terms"
            )
        elif select:
            rest = known.residual(values)
            length = np.sqrt(np.square(rest).sum())
            rests[row] = rest / length
            twins = [other for other in kept if abs((rests[other] * rests[row]).sum()) > 1 - 1e-9]
            step = np.ptp(values) if column.shape is not None and np.isin(values, (0, 1)).all() else 0
            if twins:
                reason = f"cannot be told from '{columns[twins[0]].name}' on this network"
            elif kept and length**2 < _FEWEST_INFORMATIVE_UNITS * step:
                reason = "differs for too few units"
        if reason:
            left_out[reason].append(column.name)
        else:
            kept.append(row)
    notes += [
        f"Left out of μ, as a form that {reason}: {listed(names)}." for reason, names in left_out.items()
    ]
    if columns and not kept:
        raise InputError(
            "The spillover (E-ASE) cannot be estimated: each unit's exposure is constant, or fixed by its "
            "own treatment and covariates, so it cannot be told from the direct effect. Choose another μ, "
            "or μ = 'none'."
        )
    return kept
