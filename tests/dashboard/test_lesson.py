"""The lesson's numbers, against arithmetic done apart from it."""

import numpy as np
import pytest
from scipy import stats

from doi_model.dashboard.lesson import examples, shocks, village
from doi_model.dashboard.lesson.glossary import TERMS
from doi_model.dashboard.widgets.ui import anchor_of


def test_the_villagers_degrees_of_interference():
    villagers = village.villagers(np.isin(village.NAMES, ["Dev"]).astype(int))
    by_hand = {"Ana": 0, "Ben": 0, "Cai": 4 / 3, "Dev": 0, "Eva": 2, "Femi": 2, "Gus": 0, "Hana": 4}
    assert villagers["doi"].to_dict() == pytest.approx(by_hand)
    assert villagers["outcome"][["Dev", "Hana"]].tolist() == [13, 14]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_e_ase_is_the_mean_slope_times_the_share(share):
    slopes = np.array([4, 9, 4, 4, -2, 9, 4, 4])
    assert village.e_ase(share, slopes) == pytest.approx(slopes.mean() * share)
    assert village.a_case_chances(share).loc[0] == pytest.approx((1 - share) ** 8)


@pytest.mark.parametrize("shared", [0, 0.2, 0.5])
def test_shared_shocks_fool_an_interval_by_the_design_effect(shared):
    trials = shocks.outcomes(shared, seed=0, trials=4000)
    by_people = 2 * stats.norm.sf(1.96 / np.sqrt(1 + (shocks.PEOPLE - 1) * shared))
    for by_village, rate in ((False, by_people), (True, 0.05)):
        error = np.sqrt(rate * (1 - rate) / len(trials))
        assert shocks.intervals(trials, by_village)["fooled"].mean() == pytest.approx(rate, abs=4 * error)


def test_a_cluster_keeps_its_colour_when_its_label_switches():
    labels = np.array([[0, 0, 0, 1, 1, 2], [2, 2, 2, 0, 0, 1], [1, 1, 1, 0, 0, 1]])
    assert examples.steady_colours(labels).tolist() == [[0, 0, 0, 1, 1, 2]] * 2 + [[0, 0, 0, 1, 1, 0]]


def test_every_term_has_a_place_of_its_own_in_the_glossary():
    assert len(set(filter(None, map(anchor_of, TERMS)))) == len(TERMS)
