"""Blocks, exact counts and eligibility: stated, drawn, read back, and noticed when they are left out."""

import argparse
import shlex

import numpy as np
import pandas as pd
import pytest
import trials

import doi_model as doi
from doi_model.cli import design_options, main
from doi_model.designs import fields
from doi_model.exports.design_words import design_sentence
from doi_model.plots.design import as_drawn

ROWS = np.arange(240)
ROSTER = pd.DataFrame(
    {
        "id": ROWS + 95,
        "village": ROWS // 10,
        "district": [f"d{row // 60}" for row in ROWS],
        "poor": np.where(ROWS % 5 < 3, "yes", "no"),
    }
)
FRAMED = [
    doi.Bernoulli(0.5, within="district", exact=True),
    doi.FixedNumber(7, within="district", eligible="poor"),
    doi.Stratified("poor", {"yes": 0.25, "no": 0.5}, exact=True),
    doi.WholeGroups("village", 0.5, within="district", exact=True, eligible={"poor": ["yes"]}),
    doi.TwoStage("village", [0.0, 0.3, 0.8], within="district", exact=True),
    doi.Levels({"control": 0.5, "cash": 0.25, "food": 0.25}, within="district", exact=True),
]


def built(units, design=None, **more):
    units = units.assign(y=units.get("y", np.sin(np.arange(len(units)))))
    group = "village" if "village" in units else "group"
    return doi.Experiment(units, "y", "z", network=doi.Groups(group), design=design, **more)


def drawn(design, seed=1):
    return ROSTER.assign(z=doi.assign(ROSTER, design, seed=seed, unit_id="id"))


def offered(experiment):
    (finding,) = experiment.report.findings
    return fields.as_python(finding.answers[0].settings["design"])


@pytest.mark.parametrize("design", FRAMED, ids=lambda design: type(design).__name__)
def test_a_draw_follows_the_ids_and_comes_back_with_its_design(design, tmp_path):
    table = doi.assign(ROSTER, design, details=True, unit_id="id")
    shuffled = doi.assign(ROSTER.sample(frac=1, random_state=0), design, details=True, unit_id="id")
    assert shuffled.sort_index().equals(table)
    assert not doi.assign(ROSTER, design, seed=2, unit_id="id").equals(table["treatment"])
    ROSTER.to_csv(tmp_path / "roster.csv", index=False)
    out, flags = tmp_path / "drawn.csv", shlex.split(fields.as_flags(design))
    assert main(["assign", str(tmp_path / "roster.csv"), "--id", "id", "--out", str(out), *flags]) == 0
    units = doi.read_units(out).rename(columns={"treatment": "z"})
    assert units["z"].tolist() == table["treatment"].tolist()
    read, stated = built(units), built(units, design)
    assert read.report.doubts == stated.report.doubts == []
    assert read.assignment().covariance(np.eye(240)) == pytest.approx(
        stated.assignment().covariance(np.eye(240))
    )


def test_exact_counts_are_exact():
    assert set(drawn(FRAMED[0]).groupby("district")["z"].sum()) == {30}
    villages = drawn(FRAMED[4]).groupby(["district", "village"])["z"].sum()
    assert all(sorted(counts) == [0, 0, 3, 3, 8, 8] for _, counts in villages.groupby("district"))
    assert set(drawn(FRAMED[5]).groupby("district")["z"].value_counts()) == {30, 15}


@pytest.mark.parametrize("design", FRAMED, ids=lambda design: type(design).__name__)
def test_a_design_is_written_as_the_python_and_the_flags_that_make_it(design):
    design_options.configure(parser := argparse.ArgumentParser())
    assert vars(eval(fields.as_python(design))) == vars(design)
    assert vars(design_options.design(parser.parse_args(shlex.split(fields.as_flags(design))))) == vars(
        design
    )


def test_blocks_that_were_left_out_are_named():
    rng, village = np.random.default_rng(0), np.arange(480) // 6
    arms = np.concatenate([rng.permutation(20) < count for count in (4, 4, 16, 16)])
    units = pd.DataFrame({"village": village, "district": village // 20, "z": 1 * arms[village]})
    for design in (None, doi.WholeGroups("village", 0.5)):
        assert offered(built(units, design)) == "doi.WholeGroups('village', within='district')"
    assert built(units, doi.WholeGroups("village", within="district")).report.doubts == []


def test_pairs_and_exact_counts_that_were_left_out_are_noticed():
    pairs = trials.dealt([5] * 40, [0, 1], 20).experiment(0).units[["group", "block", "z"]]
    assert (
        offered(built(pairs.rename(columns={"block": "set"})))
        == "doi.WholeGroups('group', within='set', exact=True)"
    )
    couples = trials.dealt([2] * 200, [0, 0.5]).experiment(0).units[["group", "saturation", "z"]]
    for design in (None, doi.TwoStage("group", "saturation")):
        assert offered(built(couples, design)) == "doi.TwoStage('group', 'saturation', exact=True)"
    assert "exact=True" in offered(built(couples[["group", "z"]], doi.TwoStage("group", [0, 0.5])))
    halves = trials.dealt([4] * 50, [0.5]).experiment(0).units[["group", "z"]]
    for design in (None, doi.FixedNumber(100)):
        assert offered(built(halves, design)) == "doi.Bernoulli(within='group', exact=True)"


def test_eligibility_that_was_left_out_is_noticed():
    found = offered(built(drawn(doi.WholeGroups("village", 0.5, eligible="poor")).drop(columns="district")))
    assert found == "doi.WholeGroups('village', eligible={'poor': 'yes'})"


def test_coins_are_not_taken_for_blocks_or_exact_counts():
    units = ROSTER.assign(pair=ROWS // 20, block=ROWS % 12, saturation=ROWS // 10 % 3 / 3)
    for seed in range(12):
        for design in (0.5, doi.WholeGroups("village", 0.5), doi.TwoStage("village", [0.2, 0.6])):
            table = doi.assign(units, design, seed=seed, details=True)
            trial = units.assign(z=table["treatment"], saturation=table.get("saturation", 0))
            stated = doi.TwoStage("village", "saturation") if "saturation" in table else design
            assert built(trial, stated).report.doubts == []


def test_a_file_that_marks_whole_villages_is_read_and_says_so():
    units, design = drawn(doi.WholeGroups("village", 0.5)), doi.WholeGroups("village", eligible="poor")
    experiment = built(units, design)
    assert experiment.treatment.values.tolist() == (units["z"] * (units["poor"] == "yes")).tolist()
    assert "marks everyone in a treated group" in str(experiment.report) and experiment.report.doubts == []
    units.loc[units.query("z == 0 and poor == 'no'").index[0], "z"] = 1
    with pytest.raises(doi.InputError, match="could not be treated"):
        built(units, design)


def test_blocks_with_nothing_to_compare_are_named():
    units, design = drawn(FRAMED[0]), doi.Bernoulli(within="district")
    (doubt,) = built(units.query("district != 'd2' or z == 0"), design).report.doubts
    assert "Only one arm is left in 1 of the 4 blocks of 'district' ('d2')" in doubt
    lost = units.assign(y=np.where(units.eval("district == 'd1' and z == 1"), np.nan, ROWS % 7))
    assert "One arm has no outcomes in 1 of the 4 blocks of 'district' ('d1')" in str(
        built(lost, design).report
    )
    (doubt,) = built(units.assign(district=units["district"].mask(ROWS < 20)), design).report.doubts
    assert "blank for 20 units" in doubt


def test_counts_that_are_not_exact_are_doubted():
    (doubt,) = built(drawn(0.5), doi.Bernoulli(0.5, within="village", exact=True)).report.doubts
    assert "did not get theirs" in doubt


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        (doi.WholeGroups("village", within="poor"), "lies in several blocks"),
        (doi.WholeGroups("village", within="village"), "No block holds both arms"),
        (doi.Bernoulli(within="region"), "block column 'region' is not in the table"),
        (doi.Bernoulli(eligible="district"), "do not say who is eligible"),
        (doi.Bernoulli(eligible={"poor": "very"}), "No unit has 'very'"),
        (doi.Bernoulli(eligible=3), "Give a yes-or-no column"),
        (doi.Bernoulli(exact="yes"), "Give True"),
        (doi.FixedNumber(61, within="district"), "in each block"),
    ],
)
def test_refusals(design, reason):
    with pytest.raises(doi.InputError, match=reason):
        built(drawn(doi.WholeGroups("village", 0.5)), design)


def test_a_covariate_that_follows_treatment_is_first_said_to_be_a_result():
    units = drawn(0.5).assign(attended=lambda table: table["z"] * (ROWS % 7 > 0) + (ROWS % 14 == 0))
    (finding,) = built(units.eval("y = z + id % 3"), covariates=["attended", "poor"]).report.findings
    assert finding.assumed.startswith("It may be a result of treatment")
    assert finding.answers[0].settings == {"covariates": ["poor"]}


def test_the_design_in_words_and_in_a_figure():
    experiment = built(units := drawn(FRAMED[3]), FRAMED[3])
    assert design_sentence(experiment) == (
        "Within 4 blocks ('district'), each of 24 groups ('village') was treated whole with probability 50%, in "
        "numbers fixed beforehand. Only the 144 units that were eligible by 'poor' could be treated."
    )
    totals = {trace.name: sum(trace.y) for trace in as_drawn(experiment)[0].data}
    assert totals == {"Treated": units["z"].sum(), "Control": 72, "Not eligible": 96}
    many = as_drawn(trials.dealt([2] * 400, [0, 1]).experiment(0))
    assert [sum(trace.y) for trace in many[0].data] == [150, 150] and "150 of 400" in many[1]
