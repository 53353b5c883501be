"""Whether the arms' groups were sampled alike."""

import numpy as np

from doi_model.base.arrays import ratio
from doi_model.base.findings import Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import rounded
from doi_model.designs.assignment import Random
from doi_model.designs.evidence import SURPRISING
from doi_model.experiment.dependence import Grouping
from doi_model.population.treatment import Treatment
from doi_model.stats.least_squares import LeastSquares

_NOTABLE_P = 0.005


def has_uneven_samples(
    treatment: Treatment, assignment: Random, groups: Grouping | None, report: DataReport
) -> bool:
    """Whether the number of rows in a randomised group follows its treatment. It warns where chance is ruled out."""
    if groups is None:
        return False
    codes = np.unique(groups.codes, return_inverse=True)[1]
    sizes, could_be = np.bincount(codes), np.bincount(codes, assignment.chance > 0)
    given = [treatment.values == arm for arm in range(1, treatment.n_arms)] or [
        treatment.values != treatment.control
    ]
    shares = [ratio(np.bincount(codes, each), could_be) for each in given]
    chance = ratio(np.bincount(codes, assignment.chance), could_be)
    if np.ptp(sizes) == 0:
        return False
    found = LeastSquares(np.log(sizes), [chance, *shares])
    p_values = np.nan_to_num([found.interval(place).p_value for place in range(1, len(shares) + 1)], nan=1)
    if (p_value := p_values.min() * len(shares)) >= _NOTABLE_P:
        return False
    more = (share := shares[p_values.argmin()]) > share.mean()
    seen = (
        f"of the {groups}, those treated more have {rounded(sizes[more].mean(), 3)} rows on average, and the others "
        f"{rounded(sizes[~more].mean(), 3)}."
    )
    done = "Nothing is adjusted for a group's number of rows, since sampling or treatment may have set it."
    remedy = (
        "If treatment changed who is in the data, the arms may not be comparable: say so beside the effects."
    )
    if p_value < SURPRISING:
        report.find(Finding(f"The arms were sampled unevenly: {seen}", done, remedy))
    else:
        report.notes.append(f"The arms' samples differ, perhaps by chance: {seen} {done}")
    return True
