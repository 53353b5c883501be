"""What the data can and cannot estimate."""

from collections import defaultdict

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.experiment import Experiment
from doi_model.mu.column import Column, evaluate

_FEWEST_INFORMATIVE_UNITS = 5


def check_comparable(experiment: Experiment, arms: Array, has_spillover: bool) -> None:
    treatment = experiment.treatment
    if empty := [level for code, level in enumerate(treatment.levels) if code not in arms]:
        raise InputError(
            f"No unit with the treatment {listed(empty)} has an outcome, so the direct effect (E-ATE) "
            "cannot be estimated. Outcomes are needed in every arm."
        )
    if treatment.is_continuous and np.ptp(treatment.values[experiment.has_outcome]) == 0:
        raise InputError("Every unit with an outcome has the same dose, so no effect can be estimated.")
    if has_spillover and not experiment.network.degree.any() and not experiment.network.layers:
        raise InputError(
            "The network has no ties, so nothing can spill over and the spillover (E-ASE) cannot be "
            "estimated. Check the ties or the group column, or choose μ = 'none' for the direct effect "
            "alone."
        )


def informative(
    columns: list[Column], exposures: Array, known: Span, select: bool, by_size: Array
) -> tuple[list[int], list[str]]:
    """The exposure columns that the data can tell from the rest, and notes on the others.

    Candidates are judged each alone. `by_size` marks those that uneven samples would distort.
    """
    kept: list[int] = []
    rests: dict[int, Array] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    together = known.copy()
    for row, column in enumerate(columns):
        values, reason = exposures[row], ""
        if by_size[row]:
            reason = "turns on a group's number of rows, which differs by arm"
        elif not (known.copy() if select else together).add(values) and not (
            column.distance and values.any()
        ):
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
    notes = [
        f"Left out of μ, as a form that {reason}: {listed(names)}." for reason, names in left_out.items()
    ]
    if columns and not kept:
        raise InputError(
            "The spillover (E-ASE) cannot be estimated: each unit's exposure is constant, or fixed by its "
            "own treatment and covariates, so it cannot be told from the direct effect. Choose another μ, "
            "or μ = 'none'."
        )
    return kept, notes


def is_only_total(experiment: Experiment, columns: list[Column], observed: Array) -> bool:
    """Whether every unit got what all who reach it got, so that a direct effect and spillover cannot be told apart."""
    if not columns or not is_treated_whole(experiment):
        return False
    treatment = experiment.treatment
    for value in np.unique(treatment.values)[:20]:
        alike, members = (
            evaluate(columns, treatment, np.full(experiment.n_units, value)),
            treatment.values == value,
        )
        if not np.allclose(alike[:, members], observed[:, members]):
            return False
    return True
