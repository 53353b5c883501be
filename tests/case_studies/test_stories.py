"""The case studies' stories say what their fits found."""

import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.case_studies import bogota, insurance, sources, stereolithography, story_parts
from doi_model.posterior.effect import Effect

SHORT = {"chains": 2, "warmup": 100, "draws": 200, "thin": 1}


@pytest.fixture(scope="module")
def heard(real_file):
    files = real_file(sources.INSURANCE_SURVEY), real_file(sources.INSURANCE_FRIENDS)
    return {name: doi.insurance(*files, heard_from=key) for key, name in insurance.FRIENDS.items()}


@pytest.mark.parametrize(
    ("centre", "words"),
    [
        (0.05, "raises it by **5.0 percentage points** (95% interval 3.1 to 6.9)."),
        (-0.05, "lowers it by **5.0 percentage points** (95% interval 3.1 to 6.9)."),
        (
            -0.01,
            "changes it by **−1.0 percentage points** (95% interval −2.9 to 0.9), which cannot be told from",
        ),
    ],
)
def test_the_verb_follows_the_interval(centre, words):
    assert story_parts.changes("it", Effect("", centre + np.linspace(-0.02, 0.02, 1001)[None])).startswith(
        words
    )


def test_everyone_is_fitted_and_only_the_second_round_hears(heard, real_file):
    for experiment in heard.values():
        assert experiment.has_outcome.sum() == 4902
        assert not experiment.network.degree[experiment.units["delay"] == 0].any()
        assert insurance.groups(experiment)["count"].tolist() == [1079, 1374, 1096, 1353]
    named, rows = (
        heard["All named friends"],
        pd.read_stata(real_file(sources.INSURANCE_FRIENDS)).dropna(subset="network_id"),
    )
    repeated = rows.duplicated(["id", "network_id"]) & (rows["network_id"] != 99)
    rows = rows[~repeated & (rows["id"] != rows["network_id"])]
    informed = ((rows["delay"] == 0) & (rows["intensive"] == 1)).groupby(rows["id"]).sum()
    late = named.units["delay"].to_numpy() == 1
    np.testing.assert_array_equal(
        named.network.neighbours.apply(named.treatment.values)[late],
        informed.reindex(named.ids[late].astype(float), fill_value=0),
    )


def test_the_insurance_spillover_turns_on_who_is_a_friend(heard):
    told = insurance.story({key: doi.fit(experiment, **SHORT) for key, experiment in heard.items()})
    regressed, slopes = (
        insurance.study().regress(heard).table,
        [insurance.least_squares(each)[0] for each in heard.values()],
    )
    # The slopes and standard errors of a regression on the raw files, run apart from this code. Its errors are CR0.
    np.testing.assert_allclose([each.mean for each in slopes], [0.055, 0.286], atol=0.002)
    np.testing.assert_allclose([each.sd for each in slopes], [0.053, 0.064], rtol=0.05)
    assert told.effects["mean"].between(regressed["lower"], regressed["upper"]).all()
    assert "clear only for all named friends" in told.meaning[0]


def test_the_insurance_twin_has_no_spillover_to_tell_of():
    twins = {name: insurance.twin(key) for key, name in insurance.FRIENDS.items()}
    told = insurance.story({name: doi.fit(each, "share", **SHORT) for name, each in twins.items()})
    for table in (told.effects[1:], insurance.study().regress(twins).table[1:]):
        assert (table["mean"].abs() < table["upper"] - table["lower"]).all()
    assert "raises" in told.answer["The meeting"]


def test_a_row_that_is_far_from_the_regression_is_named():
    plain = pd.DataFrame({"mean": [1.0, 2.0], "sd": [0.5, 0.5]}, ["Near", "Far"])
    assert "agrees" in story_parts.agreement(plain + 0.4, plain)
    assert story_parts.agreement(plain.assign(mean=[1.4, 1.0]), plain).endswith("for *far* (2.0 SE).")


def test_an_unknown_kind_of_friend_is_refused():
    with pytest.raises(doi.InputError, match="'surveyed' and 'named'"):
        doi.insurance(heard_from="all")


def test_bogota_explains_only_the_differences_that_there_are():
    table = bogota.beside_the_paper(doi.fit(bogota.twin(), "bogota", chains=1, warmup=30, draws=30))
    same = table.assign(**{name: table[f"paper_{name}"] for name in ("mean", "sd", "lower", "upper")})
    agreeing, differing = (
        " ".join(bogota.against_the_paper(each)) for each in (same, same.assign(mean=-same["mean"], sd=0))
    )
    assert "12 lie inside" in agreeing and "signs" not in agreeing and "narrower" not in agreeing
    assert "signs of E-ASE differ" in differing and "narrower here in 5 of 5" in differing


def test_radii_far_too_wide_recover_less(monkeypatch):
    monkeypatch.setattr(stereolithography, "QUICK", SHORT | {"warmup": 300, "draws": 50})
    chosen, wide = stereolithography.try_radii(
        doi.stereolithography(), [stereolithography.RADII, (0.08, 0.2)]
    )
    assert 3 * chosen["error"] < wide["error"] and not chosen["misfits"]
    assert "measures how much" in stereolithography.meaning(chosen, warned=False)
    assert "much further away" in stereolithography.meaning(wide, warned=True)
