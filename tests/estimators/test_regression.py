"""doi.regression against statsmodels, on columns that the tests build themselves."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import doi_model as doi
from doi_model.estimators.regression import regression_of
from doi_model.exports import regression_files


def villages(seed=0, count=120):
    rng = np.random.default_rng(seed)
    units = pd.DataFrame({"village": np.repeat(np.arange(count), rng.integers(6, 14, count))})
    units = units.assign(district=units["village"] // 20, x=rng.normal(size=len(units)))
    units["noise"] = (
        0.5 * rng.normal(size=count)[units["village"]] + rng.normal(size=len(units)) + units["district"]
    )
    return units.assign(poor=rng.random(len(units)) < 0.6, w=rng.uniform(0.5, 3, len(units))), rng


def exposed(units, values):
    others = values.groupby(units["village"])
    return (others.transform("sum") - values) / (others.transform("size") - 1)


def agrees(table, oracle, rows, within=0.06):
    """Statsmodels has CR1, which with this many groups is within a few percent of CR2."""
    assert table.index.tolist() == list(rows)
    assert table["mean"].to_numpy() == pytest.approx(oracle.params[list(rows.values())].to_numpy(), rel=1e-7)
    assert table["sd"].to_numpy() == pytest.approx(oracle.bse[list(rows.values())].to_numpy(), rel=within)


def clustered(formula, units, weights=1.0):
    return smf.wls(formula, units, weights=weights).fit(
        cov_type="cluster", cov_kwds={"groups": units["village"]}
    )


def experiment(units, design, **options):
    return doi.Experiment(units, "y", "z", ["x"], network=doi.Groups("village"), design=design, **options)


@pytest.mark.parametrize("outcome", [lambda y: y, lambda y: y > 3, lambda y: np.exp(y / 3).round()])
@pytest.mark.parametrize("weights", [None, "w"])
def test_two_stages_for_any_outcome(outcome, weights):
    units, rng = villages()
    units["z"] = 1 * (rng.random(len(units)) < rng.choice([0, 0.4, 0.8], 120)[units["village"]])
    units["share"] = exposed(units, units["z"])
    units["y"] = 1.0 * outcome(units["z"] + units["share"] + units["x"] + units["noise"])
    table = doi.regression(experiment(units, doi.TwoStage("village", [0, 0.4, 0.8]), weights=weights))
    oracle = clustered("y ~ z + share + x", units, units[weights] if weights else 1.0)
    agrees(table, oracle, {"treatment": "z", "spillover": "share"})


def blocked():
    units, rng = villages()
    units["p"] = 0.25 + 0.1 * units["district"]
    drawn = np.concatenate([rng.permutation(20) < 5 + 2 * district for district in range(6)])
    units["offered"] = 1 * drawn[units["village"]]
    units["weight"] = np.where(
        units["offered"], units["p"].mean() / units["p"], (1 - units["p"].mean()) / (1 - units["p"])
    )
    return units


def test_whole_groups_in_blocks_with_unequal_chances():
    units = blocked().eval("z = offered").eval("y = z * district + noise")
    table = doi.regression(experiment(units, doi.WholeGroups("village", within="district", exact=True)))
    agrees(table, clustered("y ~ z + x + C(district)", units, units["weight"]), {"treatment": "z"})
    assert "total effect" in table.attrs["meanings"]["treatment"] and "'district'" in table.attrs["method"]


def test_the_ineligible_of_whole_groups_give_the_spillover():
    units, rng = villages()
    units.loc[units.groupby("village").head(1).index, "poor"] = True
    units["offered"] = 1 * (rng.random(120) < 0.5)[units["village"]]
    units = (
        units.eval("z = offered * poor")
        .eval("beside = offered - z")
        .eval("y = z + 0.4 * beside + poor + noise")
    )
    table = doi.regression(experiment(units, doi.WholeGroups("village", 0.5, eligible="poor")))
    agrees(table, clustered("y ~ z + beside + poor + x", units), {"treatment": "z", "spillover": "beside"})


def test_several_arms_and_doses():
    units, rng = villages()
    units["z"] = rng.choice(["control", "cash", "food"], len(units))
    units = units.assign(**{arm: 1.0 * (units["z"] == arm) for arm in ("cash", "food")})
    units = units.assign(a=exposed(units, units["cash"]), b=exposed(units, units["food"])).eval(
        "y = cash + b + noise"
    )
    rows = {
        "treatment (cash)": "cash",
        "treatment (food)": "food",
        "spillover (cash)": "a",
        "spillover (food)": "b",
    }
    agrees(doi.regression(experiment(units, None)), clustered("y ~ cash + food + a + b + x", units), rows)
    units["z"] = rng.uniform(0, 2, len(units))
    units = units.assign(a=exposed(units, units["z"])).eval("y = z + a + noise")
    agrees(
        doi.regression(experiment(units, None)),
        clustered("y ~ z + a + x", units),
        {"treatment": "z", "spillover": "a"},
    )


def on_ties(errors_by=None, alike=0.0):
    rng, graph = np.random.default_rng(1), nx.watts_strogatz_graph(600, 6, 0.1, seed=1)
    ties = nx.to_numpy_array(graph)
    units = pd.DataFrame({"z": 1 * (rng.random(600) < 0.4), "degree": ties.sum(axis=1)})
    units["count"] = ties @ units["z"]
    units["y"] = (
        units.eval("z + 0.2 * count + degree") + rng.normal(size=600) + alike * ties @ rng.normal(size=600)
    )
    return units, doi.Experiment(units, "y", "z", network=graph, design=0.4, errors_by=errors_by)


def test_a_count_is_adjusted_for_its_expectation_and_errors_are_hc2():
    units, study = on_ties(errors_by=False)
    rows = {"treatment": "z", "spillover": "count"}
    agrees(
        doi.regression(study, "count"),
        smf.ols("y ~ z + count + degree", units).fit(cov_type="HC2"),
        rows,
        1e-7,
    )
    unadjusted = doi.regression(study, "count", adjust={"expected_exposure": False})
    agrees(unadjusted, smf.ols("y ~ z + count", units).fit(cov_type="HC2"), rows, 1e-7)


def test_shared_neighbours_widen_the_spillover():
    alone, together = (doi.regression(on_ties(each, alike=1)[1]).loc["spillover"] for each in (False, None))
    assert together["mean"] == alone["mean"] and together["sd"] > 1.3 * alone["sd"]


def test_the_exported_data_and_line_give_the_numbers_again(tmp_path):
    units = blocked().eval("z = offered").eval("y = z + noise").rename(columns={"x": "âge (ans)", "y": "if"})
    design = doi.WholeGroups("village", within="district")
    study = doi.Experiment(units, "if", "z", ["âge (ans)"], network=doi.Groups("village"), design=design)
    doi.export(study, "regression", tmp_path / "mine.csv")
    assert regression_files.lines(regression_of(study)) == {
        "Stata": "areg if_2 treatment age_ans [aweight=weight], absorb(district) vce(hc2 village, dfadjust)",
        "R": "estimatr::lm_robust(if_2 ~ treatment + age_ans + factor(district), data = units, "
        'weights = weight, clusters = village, se_type = "CR2")',
    }
    data = pd.read_csv(tmp_path / "mine.csv")
    oracle = clustered("if_2 ~ treatment + age_ans + C(district)", data, data["weight"])
    agrees(doi.regression(study), oracle, {"treatment": "treatment"})
    assert 'read.csv("mine.csv"' in (tmp_path / "mine.R").read_text(encoding="utf-8")
    (tmp_path / "mine.do").write_text("my own work")
    with pytest.raises(doi.InputError, match="would replace"):
        doi.export(study, "regression", tmp_path / "mine.csv")
