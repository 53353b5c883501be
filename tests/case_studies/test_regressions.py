"""Ghana, India and Progresa against least squares run apart from this code, with CR1 errors.

Ours are CR2, which is larger: by under 2% with hundreds of groups, and by more with Ghana's 13 treated ones.
"""

import numpy as np
import pandas as pd
import pytest
from builders import rebuilt

import doi_model as doi
from doi_model.case_studies import ghana, india, progresa
from doi_model.case_studies.catalogue import case_study, studies
from doi_model.estimators.compliers import complier_effects
from doi_model.readers.tables import read_table


def agrees(table, printed, digit):
    """To the last printed digit."""
    means, errors = np.transpose(printed)
    np.testing.assert_allclose(table["mean"], means, atol=digit / 2, rtol=0)
    assert np.all(table["sd"] > errors - digit / 2) and np.all(table["sd"] < (errors + digit / 2) * 1.02)


@pytest.fixture(scope="module")
def real(real_file):
    return {
        name: case_study(name, *map(real_file, studies()[name].files))
        for name in ("ghana", "india", "progresa")
    }


def test_they_are_read_whole_and_without_a_doubt(real):
    assert [each.n_units for each in real.values()] == [868, 10_072, 38_625]
    assert [each.report.doubts for each in real.values()] == [[], [], []]


def test_ghanas_rings_hold_the_files_own_counts(real, real_file):
    experiment, given = real["ghana"], read_table(real_file(ghana.AREAS)).frame
    for layer, column in (("near", "assignedTin5C"), ("far", "assignedTin0510C")):
        counted = experiment.network.layers[layer].neighbours.apply(experiment.treatment.values)
        np.testing.assert_array_equal(counted, given[column])


def ghanas_errors(areas):
    """CR1 and CR2 from their formulas, on the file's own columns."""
    names = ["Tela", "Tcon", "assignedTin5C", "assignedTin0510C", "totalELAin5C", "totalELAin0510C"]
    x, y = (
        np.column_stack([areas[names], pd.get_dummies(areas["block"])]).astype(float),
        areas["percchangeregELA0804"],
    )
    solving, plain, scaled = np.linalg.pinv(x), [], []
    residuals = (y - x @ solving @ y).to_numpy()
    for rows in areas.groupby("constituencyname06").indices.values():
        values, vectors = np.linalg.eigh(np.eye(len(rows)) - x[rows] @ solving[:, rows])
        plain.append(solving[:4, rows] @ residuals[rows])
        scaled.append(solving[:4, rows] @ (vectors / np.sqrt(values)) @ vectors.T @ residuals[rows])
    correction = len(plain) / (len(plain) - 1) * (len(x) - 1) / (len(x) - x.shape[1])
    return np.linalg.norm(plain, axis=0) * np.sqrt(correction), np.linalg.norm(scaled, axis=0)


def test_ghana_differs_only_by_the_expected_exposure_of_the_constituency(real, real_file):
    experiment = real["ghana"]
    sizes = {f"areas_{name}": experiment.network.layers[name].degree for name in ("near", "far")}
    theirs = rebuilt(experiment, units=experiment.units.assign(**sizes), covariates=list(sizes))
    printed = [(-0.011, 0.014), (-0.046, 0.023), (0.024, 0.007), (0.016, 0.007)]
    found = doi.regression(theirs, ghana.COUNTS, adjust=False)
    cr1, cr2 = ghanas_errors(read_table(real_file(ghana.AREAS)).frame)
    agrees(found.assign(sd=cr1), printed, 0.001)
    np.testing.assert_allclose(found["sd"], cr2, rtol=1e-6)
    # A ring's expected count is its size times a constant. A small constituency is likelier to have no other observer.
    drawn, n_others = experiment.units["saturation"].max(), experiment.network.layers["constituency"].degree
    units = theirs.units.assign(could_have=1 - (1 - drawn) ** n_others)
    with_it = doi.regression(
        rebuilt(theirs, units=units, covariates=[*sizes, "could_have"]), ghana.COUNTS, False
    )
    np.testing.assert_allclose(doi.regression(experiment, ghana.COUNTS), with_it, rtol=1e-6)


@pytest.mark.parametrize(
    ("saturation", "enrolment", "spending", "by_village", "compliers"),
    [
        (0.4, (0.456, 0.019), (907, 555), (1658, 748), (1991, 1234)),
        (0.8, (0.466, 0.014), (-713, 491), (-112, 612), (-1532, 1054)),
    ],
)
def test_india_at_each_saturation(real, saturation, enrolment, spending, by_village, compliers):
    units = real["india"].units.query("saturation == @saturation")
    for outcome, weights, printed, digit in (
        ("enrolled", None, enrolment, 0.001),
        ("spending", None, spending, 1),
        ("spending", doi.Groups("village"), by_village, 1),
    ):
        some = doi.Experiment(units, outcome, "offered", network=doi.Groups("village"), weights=weights)
        agrees(doi.regression(some, "none"), [printed], digit)
    table = complier_effects(real["india"]).query("saturation == @saturation")
    agrees(table.query("effect == 'take_up'"), [enrolment], 0.001)
    agrees(table.query("effect == 'direct'"), [compliers], 1)


def test_india_between_saturations(real):
    agrees(
        india.study().regress({"": real["india"]}).table,
        [(907, 555), (-713, 491), (-108, 784), (-1729, 811)],
        1,
    )
    found = complier_effects(real["india"]).query("effect == 'spillover'")
    np.testing.assert_allclose(found["of_offer"], [-108, -1729], atol=0.5)
    # The saturation hardly moves enrolment, and the usual intervals would not show it.
    assert np.isinf(found["upper"]).tolist() == [True, False]
    assert (found["lower"] < found["mean"] - 10 * found["sd"]).all()


def test_progresa_differs_only_by_keeping_gaps_and_sharing_slopes(real):
    experiment, names = real["progresa"], real["progresa"].covariate_names
    agrees(doi.regression(rebuilt(experiment, covariates=[])), [(0.039, 0.010), (0.033, 0.017)], 0.001)
    complete = experiment.units.dropna(subset=names)
    own = {f"{name}_if_poor": complete[name] * (complete["poor"] == "yes") for name in names}
    apart = rebuilt(experiment, units=complete.assign(**own), covariates=[*names, *own])
    agrees(doi.regression(apart), [(0.035, 0.007), (0.015, 0.012)], 0.001)
    assert progresa.study().regress({"": experiment}).table["mean"].tolist() == pytest.approx(
        doi.regression(experiment)["mean"].tolist()
    )


def test_studies_are_asked_for_by_name(real_file):
    assert case_study("Stereolithography", seed=2).synthetic
    with pytest.raises(doi.InputError, match=r"no case study 'peru'.*'stereolithography'"):
        case_study("peru")
    with pytest.raises(doi.InputError, match=r"reads 'india\.csv'"):
        case_study("india", "one.csv", "other.csv")
    with pytest.raises(doi.InputError, match="lacks the columns"):
        case_study("progresa", real_file(india.HOUSEHOLDS))
