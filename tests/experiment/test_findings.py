"""What the data seem to mean: noticed where it is so, and never on clean data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import doi_model as doi
from doi_model.base import limits
from doi_model.experiment.arms import Arms
from doi_model.experiment.attrition import attrition_table, lee_bounds
from doi_model.experiment.balance import balance_table
from doi_model.experiment.missing import likely_codes
from doi_model.simulation.samples import SAMPLES

N = 400
CLEAN = {
    "normal": lambda rng: rng.normal(10, 2, N).round(2),
    "rounded": lambda rng: rng.normal(3, 1.5, N).round(),
    "yes or no": lambda rng: rng.integers(0, 2, N),
    "five points": lambda rng: rng.integers(1, 6, N),
    "signed scale": lambda rng: rng.integers(-3, 4, N),
    "counts": lambda rng: rng.poisson(1.5, N),
    "long tail": lambda rng: rng.negative_binomial(1, 0.08, N),
    "ages": lambda rng: rng.integers(18, 80, N),
    "percentiles": lambda rng: rng.integers(1, 100, N),
    "money": lambda rng: rng.lognormal(6, 1.2, N).round(),
    "doses": lambda rng: rng.choice([-4, 0, 4, 8], N),
    "thirds": lambda rng: rng.choice([0, 33, 66, 99], N),
}


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"id": np.arange(N), "home": np.arange(N) // 4, "z": rng.integers(0, 2, N), "x": rng.normal(size=N)}
    ).assign(y=lambda table: table["z"] + rng.normal(size=N))


def build(units, **options):
    return doi.Experiment(units, "y", "z", **{"unit_id": "id", "network": doi.Groups("home")} | options)


def answered(units, seen, **options):
    (finding,) = [each for each in build(units, **options).report.findings if seen in each.seen]
    settled = build(units, **options | finding.answers[0].settings)
    assert not any(seen in doubt for doubt in settled.report.doubts)
    return settled


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_columns_hold_no_codes(kind):
    rng = np.random.default_rng(1)
    assert sum(bool(likely_codes(pd.Series(CLEAN[kind](rng)), "outcome")) for _ in range(100)) <= 1


@pytest.mark.parametrize(
    ("kind", "codes"),
    [
        ("normal", [-99]), ("normal", [-999, 999]), ("normal", [-1]), ("normal", [99.9]), ("yes or no", [9]),
        ("yes or no", [-1]), ("five points", [8, 9]), ("five points", [-9, -8]), ("counts", [-88, 99]),
        ("ages", [98, 99]), ("money", [999]), ("money", [-9]), ("normal", [-111]), ("normal", [1e30]),
    ],
)  # fmt: skip
def test_codes_are_named(kind, codes):
    values = CLEAN[kind](np.random.default_rng(2)).astype(float)
    values[:20] = np.resize(codes, 20)
    assert likely_codes(pd.Series(values), "outcome") == codes


@pytest.mark.parametrize("column", ["y", "z", "x"])
def test_declaring_a_code_is_emptying_its_cells(trial, column):
    lost = trial.index % 25 == 0
    coded = trial.assign(**{column: trial[column].mask(lost, -99)})
    expected = build(trial.assign(**{column: trial[column].mask(lost)}), covariates="x")
    for found in (answered(coded, "-99", covariates="x"), build(coded, covariates="x", missing=[-99, 99])):
        np.testing.assert_array_equal(found.y, expected.y)
        np.testing.assert_array_equal(found.covariates.values["x"], expected.covariates.values["x"])
        assert (list(found.ids), found.n_ties) == (list(expected.ids), expected.n_ties)
    assert not any("no answer" in doubt for doubt in build(coded, covariates="x", missing=[]).report.doubts)
    assert (coded[column] == -99).sum() == 16


def test_words_for_no_answer(trial):
    units = trial.assign(z=trial["z"].map({0: "control", 1: "cash"}).mask(trial.index < 9, "Don't know"))
    assert answered(units, "Don't know").n_units == N - 9


def test_numbered_categories(trial):
    settled = answered(trial.assign(region=trial.index % 3), "named like a category", covariates="region")
    assert list(settled.covariates.values) == ["region = 1", "region = 2"]


def test_spellings_are_shown_and_merged(trial):
    homes = ["Riverside", "riverside", "Riverside.", "Rivérside", "A-", "A", "1-11", "11-1"] * 50
    assert answered(trial.assign(home=homes), "'Riverside', 'riverside'").network.groups.max() + 1 == 5


def test_several_columns_name_a_group(trial):
    units = trial.assign(school=trial["home"] // 5, room=trial["home"] % 5)
    found = build(units, network=doi.Groups(["school", "room"]))
    np.testing.assert_array_equal(found.network.groups, trial["home"])


def test_geographic_distances_are_haversines_across_the_date_line(trial):
    rng = np.random.default_rng(3)
    units = trial.assign(lat=rng.uniform(60, 60.1, N), lon=(rng.uniform(179.9, 180.1, N) + 180) % 360 - 180)
    lat, lon = np.radians(units[["lat", "lon"]].to_numpy().T[:, :, None])
    halves = np.sin((lat - lat.T) / 2) ** 2 + np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2
    km = 2 * 6371.0088 * np.arcsin(np.sqrt(halves))
    found = build(units, network=doi.Coordinates(["lon", "lat"], 1.5, floor=0.01, geographic=True))
    np.testing.assert_allclose(
        found.network.weights.matrix.toarray(), ((km > 0) & (km <= 1.5)) / np.maximum(km, 0.01)
    )
    assert (
        answered(
            units, "look like degrees", network=doi.Coordinates(["lat", "lon"], 0.009)
        ).network.spec.radius
        == 1
    )


def test_lees_bounds_trim_the_better_observed_arm():
    y = np.array([*range(1, 11), 2, 4, 6, 8, 10, 12, *[np.nan] * 4])
    first = np.arange(20) < 10
    arms = Arms(first * 1, ["a", "b"], np.full(20, 0.5), np.ones(20), np.arange(20))
    assert lee_bounds(y, arms, first, ~first)[:2] == pytest.approx((3.5 - 7, 7.5 - 7))
    assert lee_bounds(y, arms, ~first, first)[:2] == pytest.approx((7 - 7.5, 7 - 3.5))


def test_the_interval_around_lees_bounds_has_the_right_width():
    rng, found = np.random.default_rng(4), []
    for _ in range(400):
        z, y = rng.random(N) < 0.5, rng.normal(size=N)
        arms = Arms(z * 1, ["a", "b"], np.full(N, 0.5), np.ones(N), np.arange(N))
        found.append(lee_bounds(np.where(z & (y < -0.5), np.nan, y), arms, z, ~z))
    lower, _, lowest, _ = np.transpose(found)
    # The truth, 0, lies on the lower bound. An SD from 400 draws is good to 3.5%.
    assert abs(lower.mean()) < 4 * lower.std() / 20
    assert (lower - lowest).mean() / 1.96 == pytest.approx(lower.std(), rel=0.14)


def test_attrition_is_doubted_only_where_it_differs(trial):
    rng = np.random.default_rng(5)

    def doubts(chance):
        return " ".join(build(trial.assign(y=trial["y"].mask(rng.random(N) < chance))).report.doubts)

    share = (trial.groupby("home")["z"].transform("sum") - trial["z"]) / 3
    assert "differs by arm" in doubts(0.1 + 0.3 * trial["z"])
    assert "differs by exposure" in doubts(0.7 * share)
    assert sum("Attrition" in doubts(0.2) for _ in range(40)) <= 2
    table = attrition_table(build(trial.assign(y=trial["y"].mask(trial.index < 40))))
    assert list(table["Outcome missing"][:2].astype(int)) == list(trial["z"][:40].value_counts().sort_index())


def test_the_balance_table_agrees_with_a_t_test(trial):
    row = balance_table(build(trial, covariates="x", design=0.5, errors_by=False)).iloc[0]
    control, treated = (trial["x"][trial["z"] == arm] for arm in (0, 1))
    expected = [control.mean(), treated.mean(), (treated.mean() - control.mean()) / trial["x"].std()]
    shown = [float(cell.replace("−", "-")) for cell in row[1:]]
    assert shown == pytest.approx([*expected, stats.ttest_ind(treated, control).pvalue], abs=0.01)


def test_the_samples_draw_no_doubt():
    assert [doi.sample(name).report.doubts for name in SAMPLES] == [[]] * len(SAMPLES)


def test_a_notebook_shows_text_as_text(trial):
    shown = build(trial, title="<b>mine", synthetic=True)._repr_html_()
    assert "&lt;b&gt;mine (synthetic data)" in shown and "400 read" in shown


def test_a_containers_limit_counts(tmp_path, monkeypatch):
    for name, content in {
        "max": "100000000",
        "current": "70000000",
        "stat": "inactive_file 20000000",
    }.items():
        (tmp_path / f"memory.{name}").write_text(content)
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    assert limits.free_memory() == 50_000_000
    with pytest.raises(doi.InputError, match="memory"):
        limits.check_memory(6e7, "This", "Use less.")


@pytest.mark.parametrize("left", ["<b>{}</b>&nbsp;", "**{}**", "\x1b[32m{}\x1b[0m"])
def test_markup_that_a_copy_left_is_a_spelling(left, units):
    units["home"] = [f"Home {each}" for each in units["home"]]
    units.loc[0, "home"] = left.format("Home 0")
    asked, merged = (
        doi.Experiment(units, "y", "z", network=doi.Groups("home"), merge_spellings=merge)
        for merge in (None, True)
    )
    assert "differ only in spelling" in asked.report.doubts[0] and (asked.n_ties, merged.n_ties) == (58, 60)
