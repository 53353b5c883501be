"""Whether a subgroup's interval holds its own truth. Run with `-m study -s` to see the table."""

from dataclasses import replace

import numpy as np
import pytest
from builders import quick_fit

from doi_model.simulation import kinds
from doi_model.simulation.process import Question

pytestmark = pytest.mark.study

REPETITIONS = 40
# The kind of experiment, the subgroup's share, and the column whose groups belong to it whole.
CASES = {
    "Ties, three in ten": ("plain", 0.3, None),
    "Ties, one in thirty": ("plain", 1 / 30, None),
    "Villages, three in ten of each": ("villages", 0.3, None),
    "A quarter of the villages": ("villages", 0.25, "village"),
    "Villages, yes or no": ("villages_binary", 0.3, None),
    "Spending": ("spending", 0.3, None),
    "Whole groups": ("whole_groups", 0.3, None),
}


def with_a_subgroup(key, share, whole, seed):
    """Members gain half as much again, and the others half as much. No covariate says who they are."""
    process, rng = kinds.process(key, seed), np.random.default_rng(seed)
    setting = process.setting
    codes = np.arange(setting.n_units) if whole is None else setting[whole] - 1
    member = 1 * (rng.permutation(codes.max() + 1)[codes] < share * (codes.max() + 1))
    setting = replace(setting, units=setting.units.assign(member=member))
    return replace(process, setting=setting, direct=0.5 + member, spillover=0.5 + member)


@pytest.mark.parametrize("case", CASES)
def test_each_subgroup_is_covered(case):
    key, share, whole = CASES[case]
    estimands, rows = ["total"] if key == "whole_groups" else ["e_ate", "e_ase"], []
    for seed in range(REPETITIONS):
        process = with_a_subgroup(key, share, whole, seed)
        fit = quick_fit(process.experiment(with_truth=False), draws=250, seed=seed, threads=1)
        for estimand in estimands:
            for where in ({"member": 1}, {"member": 0}):
                effect = fit.effect(estimand, where=where)
                truth, (lower, upper) = process.true(Question(estimand, where=where)), effect.interval()
                rows.append((lower <= truth <= upper, (effect.mean - truth) ** 2, effect.sd**2))
    covered, squares, variances = np.reshape(rows, (REPETITIONS, -1, 3)).mean(axis=0).T
    cells = zip(covered, np.sqrt(variances / squares), strict=True)
    print(f"\n| {case} |", *(f"{100 * each:.0f} ({ratio:.2f}) |" for each, ratio in cells))
    assert covered.min() >= 0.95 - 3.3 * np.sqrt(0.95 * 0.05 / REPETITIONS)
    assert (variances < 4 * squares).all()
