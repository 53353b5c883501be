"""Whether the arms' groups were sampled alike."""

import numpy as np

from doi_model.base.arrays import ratio
from doi_model.base.findings import Finding
from doi_model.base.wording import rounded
from doi_model.designs.assignment import Random
from doi_model.experiment.dependence import Grouping
from doi_model.population.treatment import Treatment
from doi_model.stats.least_squares import LeastSquares

_ALARMING_P = 0.005


def uneven_samples(treatment: Treatment, assignment: Random, groups: Grouping | None) -> Finding | None:
    """If the number of rows in a randomised group follows its treatment, by more than chance explains."""
    if groups is None:
        return None
    codes = np.unique(groups.codes, return_inverse=True)[1]
    sizes, could_be = np.bincount(codes), np.bincount(codes, assignment.chance > 0)
    given = [treatment.values == arm for arm in range(1, treatment.n_arms)] or [
        treatment.values != treatment.control
    ]
    shares = [ratio(np.bincount(codes, each), could_be) for each in given]
    chance = ratio(np.bincount(codes, assignment.chance), could_be)
    if np.ptp(sizes) == 0:
        return None
    found = LeastSquares(np.log(sizes), [chance, *shares])
    for place, share in enumerate(shares, 1):
        if found.interval(place).p_value < _ALARMING_P / len(shares):
            more = share > share.mean()
            return Finding(
                f"The arms were sampled unevenly: of the {groups}, those treated more have "
                f"{rounded(sizes[more].mean(), 3)} rows on average, and the others {rounded(sizes[~more].mean(), 3)}.",
                "Nothing is adjusted for a group's number of rows, since sampling or treatment may have set it.",
                "If treatment changed who is in the data, the arms may not be comparable: say so beside the effects.",
            )
    return None
