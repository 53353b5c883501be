import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit, rebuilt
from targeting_worlds import World, share_of_best, values_of

import doi_model as doi
from doi_model.cli import main
from doi_model.posterior.posterior import inside
from doi_model.targeting import search, valuation
from doi_model.targeting.mean_outcome import Surface


def most_treated(z, experiment):
    return np.minimum(experiment.network.neighbours.apply(z), 2)


@pytest.fixture(scope="module")
def hubs():
    world = World(nx.barabasi_albert_graph(300, 2, seed=1), "fading", 1, noise=0.5)
    return world, quick_fit(world.experiment)


@pytest.fixture(scope="module")
def twelve():
    world = World(nx.gnm_random_graph(12, 20, seed=2), "any", 2, 0.25, 0, noise=0.1)
    return quick_fit(world.experiment, "root_count")


@pytest.mark.parametrize(
    ("mu", "cut"),
    [
        ("auto", None),
        ("auto", lambda y: y > 1),
        ("auto", lambda y: np.floor(np.exp(y / 2))),
        ("share", lambda y: np.exp(y) * (y > 0)),
        ("count", lambda y: np.clip(np.round(y + 2), 1, 5)),
        (doi.Mu([doi.mu.Share(), doi.mu.AnyTreated()], by_arm=True), None),
        (doi.mu.Gap("price") + doi.mu.Count(weight_by="price"), None),
        ("decay", None),
        (most_treated, lambda y: y > 1),
        ("none", None),
    ],
)
def test_the_surface_is_the_posterior_mean_and_worth_is_its_difference(mu, cut):
    experiment = World(nx.gnm_random_graph(50, 90, seed=3), "share", 3, cut=cut).experiment
    fit = quick_fit(
        rebuilt(experiment, units=experiment.units.assign(y=lambda t: t["y"].mask(t.index < 3))), mu
    )
    surface, treated = Surface(inside(fit), 1), np.arange(50) % 3 == 0
    change = surface.value(treated) - surface.value(treated & False)
    assert change / 47 == pytest.approx(fit.overall_effect(list(np.flatnonzero(treated))).mean, rel=1e-3)
    flips = [
        surface.value(treated | unit) - surface.value(treated & ~unit) for unit in np.eye(50, dtype=bool)
    ]
    # Under a curved mean, what travels beyond neighbours is right only to first order.
    slack = 1e-4 if cut is None or callable(mu) else 0.03 + fit.forms().filter(like="travels").sum()
    np.testing.assert_allclose(np.add(*surface.worth(treated)), flips, atol=slack * np.abs(flips).max())


@pytest.mark.parametrize(
    ("kind", "mu", "role"),
    [
        ("villages", "auto", "slope"),
        ("untreated_only", "auto", "arm"),
        ("few_respond", "share", "direct"),
        ("trait", "share", "kind"),
        ("friends_of_friends", "travel", "slope"),
        ("s_curve", doi.mu.SCurve(3), "slope"),
    ],
)
def test_the_search_finds_the_best_pair_under_each_part_of_the_model(kind, mu, role, monkeypatch):
    monkeypatch.setattr(search, "_MOST_LISTED", 0)
    fit = quick_fit(doi.generate(doi.Recipe(kind=kind, n_units=300, strength=3)), mu, chains=1)
    kept, eligible = inside(fit), list(fit.experiment.ids[::35])
    parts = np.isin(kept.model.problem.feature_of, kept.model.having(role))
    assert kept.draws().coefficients[:, parts].any(axis=1).mean() > 0.5
    choice = fit.best_allocation(2, eligible=eligible)
    *pairs, chosen, without = values_of(
        fit, [*itertools.combinations(eligible, 2), choice.ids, choice.ids[:1]]
    )
    assert chosen == pytest.approx(max(pairs))
    last = choice.table()[["own_effect", "passed_on"]].iloc[-1].sum()
    assert last == pytest.approx((chosen - without) * fit.experiment.n_units, rel=1e-4)


@pytest.mark.parametrize("listed", [0, search._MOST_LISTED])
def test_twelve_units_get_the_best_subset(twelve, listed, monkeypatch):
    monkeypatch.setattr(search, "_MOST_LISTED", listed)
    assert share_of_best(twelve, twelve.best_allocation(3).ids, 3) > 0.98


def test_with_no_slopes_to_shrink_the_gain_is_a_contrast(twelve):
    choice = twelve.best_allocation(3)
    np.testing.assert_allclose(
        choice.gain.draws, twelve.contrast(choice.allocation, doi.FixedNumber(3)).draws
    )


def test_costs_and_eligibility_against_every_set_and_every_order(twelve):
    eligible, price = [0, 2, 3, 5, 8, 9], twelve.experiment.units["price"]
    choice = twelve.best_allocation(7, "price", eligible)
    sets = [
        s for size in range(7) for s in itertools.combinations(eligible, size) if price[list(s)].sum() <= 7
    ]
    value = dict(zip(sets, values_of(twelve, sets), strict=True))
    assert tuple(sorted(choice.ids)) == max(value, key=value.get) and choice.spent == price[choice.ids].sum()
    lotteries = []
    for order in itertools.permutations(eligible):
        taken = []
        for unit in order:
            taken += [unit] * int(price[[*taken, unit]].sum() <= 7)
        lotteries.append(value[tuple(sorted(taken))])
    error = 4 * np.std(lotteries) / np.sqrt(valuation._MOST_LOTTERIES)
    assert choice.gain.mean == pytest.approx(max(value.values()) - np.mean(lotteries), abs=error)


def test_a_threshold_is_met_though_no_single_unit_helps():
    world = World(nx.barabasi_albert_graph(200, 2, seed=4), "two", 4, 0.4, 0, direct=-0.3, noise=0.2)
    choice = quick_fit(world.experiment, doi.mu.Threshold(2)).best_allocation(10)
    assert world.gain(choice.ids) >= world.gain(np.argsort(-world.degree)[:10]) > 0


def test_the_choice_is_nearly_that_of_one_who_knows_the_truth(hubs):
    world, fit = hubs
    choice = fit.best_allocation(30)
    assert len(choice.ids) == 30 and choice.beats_chance and "beats" in str(choice)
    assert world.gain(choice.ids) > 0.9 * world.gain(world.greedy(30))
    assert abs(choice.gain.mean - world.gain(choice.ids)) < 4 * choice.gain.sd
    rivals, curve = choice.compare()["mean"], choice.curve().set_index(["strategy", "budget"])["mean"]
    assert rivals.idxmax() == "Chosen" and rivals["Best connected"] > 0
    assert curve["Chosen", 30] - curve["At random", 30] == pytest.approx(
        choice.gain.mean, abs=choice.gain.sd / 2
    )


def test_less_is_better_mirrors_more(hubs):
    world, fit = hubs
    turned = quick_fit(rebuilt(world.experiment, units=world.experiment.units.assign(y=lambda t: -t["y"])))
    choice = turned.best_allocation(30, more_is_better=False)
    assert choice.beats_chance and choice.gain.mean < 0 and (choice.table()["passed_on"] < 0).all()
    assert world.gain(choice.ids) > 0.9 * world.gain(world.greedy(30))
    assert "'y' ends lower by 0." in str(choice)
    assert str(fit.best_allocation(30, more_is_better=False)).startswith("Treat nobody")


def test_useless_covariates_give_no_gain():
    claimed = []
    for seed in range(6):
        world = World(nx.random_regular_graph(4, 300, seed=seed), "share", seed, covariates=15)
        claimed.append(quick_fit(world.experiment, "share").best_allocation(30).beats_chance)
    assert sum(claimed) <= 1


def test_shrinking_keeps_a_clear_difference_and_drops_noise():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(4000, 8))
    assert np.abs(valuation.shrunk(noise + rng.normal(size=8)).mean(axis=0)).max() < 0.6
    clear = valuation.shrunk(noise + 20 * np.eye(8)[0])[:, 0]
    assert (clear.mean(), clear.std()) == pytest.approx((20, 1), rel=0.06)


def test_nothing_and_everyone(hubs):
    _, fit = hubs
    nothing, everyone = fit.best_allocation(0), fit.best_allocation(1000)
    assert (nothing.ids, len(everyone.ids)) == ([], 300) and nothing.table().empty
    assert nothing.gain.interval() == everyone.gain.interval() == (0, 0)
    assert "nobody" in str(nothing) and "nothing to choose" in str(everyone)
    assert fit.overall_effect(nothing.allocation).mean == 0 == nothing.curve()["mean"][0]
    assert fit.best_allocation(0, cost=1.0 * (np.arange(300) > 4)).spent == 0
    assert sorted(fit.best_allocation(0, cost=1.0 * (np.arange(300) > 4)).ids) == [0, 1, 2, 3, 4]


def test_ways_to_say_who_is_eligible(twelve):
    fit = twelve
    odd = fit.experiment.units["side"] == 1
    ways = [
        "side",
        {"side": 1},
        {"side": ["1"]},
        odd,
        odd[::-1],
        1 * odd[::-1],
        (1 * odd).where(odd),
        odd.to_numpy(),
        list(1 * odd),
        set(odd.index[odd]),
    ]
    found = {tuple(fit.best_allocation(2, eligible=way).ids) for way in ways}
    assert len(found) == 1 and all(unit % 2 for unit in found.pop())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((-1,), "at least 0"),
        ((float("nan"),), "The budget"),
        ((True,), "The budget"),
        ((2.5,), "whole number"),
        ((5, "x0"), "negative"),
        ((5, "prize"), "prize"),
        ((5, {0: 1}), "'row 1' is empty"),
        ((5, [1, 2]), "one value for each"),
        ((5, None, []), "Nobody is eligible"),
        ((5, None, {"side": 7}), "Nobody is eligible"),
        ((5, None, "price"), "yes or no"),
        ((5, None, "price under 0"), "Nobody is eligible by the rule"),
        ((5, None, "price under 1,5"), "plain number"),
        ((5, None, "prize under 3"), "prize"),
        ((5, None, [999]), "999"),
        ((5, None, None, "no"), "True or False"),
    ],
)
def test_refusals(hubs, arguments, words):
    with pytest.raises(doi.InputError, match=words):
        hubs[1].best_allocation(*arguments)


def test_doses_are_refused(hubs):
    experiment = hubs[0].experiment
    doses = doi.Experiment(experiment.units.assign(z=np.linspace(0, 1, 300)), "y", "z", network=hubs[0].ties)
    with pytest.raises(doi.InputError, match="two values"):
        quick_fit(doses, "share").best_allocation(5)


def test_whole_groups_are_refused():
    with pytest.raises(doi.InputError, match="treated whole"):
        quick_fit(doi.generate(doi.Recipe(kind="whole_groups", n_units=200))).best_allocation(5)


def test_exposures_never_observed_are_named():
    world = World(nx.random_regular_graph(20, 200, seed=1), "share", 1)
    fit = quick_fit(world.experiment, "share")
    assert "never observed" in " ".join(fit.best_allocation(5).notes)
    assert fit.best_allocation(100).notes == []


def test_the_choice_uses_communities_that_no_covariate_names():
    """Two of the sample's six communities gain far more. Many outcomes show that, so it needs no note."""
    fit = quick_fit(doi.sample("two_types"), "share")
    choice, experiment = fit.best_allocation(60), fit.experiment
    slopes = np.where(experiment.units["true_type"] == 2, 8, 1) / np.maximum(experiment.network.degree, 1)
    passed = experiment.network.neighbours.matrix.T @ slopes
    assert passed[experiment.rows(choice.ids)].sum() > 0.95 * np.sort(passed)[-60:].sum()
    assert choice.beats_chance and "believe the clusters" not in " ".join(choice.notes)


def test_a_gain_that_rests_on_units_own_outcomes_says_so(hubs):
    fit = quick_fit(doi.generate(doi.Recipe(kind="few_respond", n_units=600)), "share")
    choice = fit.best_allocation(30)
    assert (fit.experiment.units["true_type"].iloc[fit.experiment.rows(choice.ids)] == 2).mean() > 0.9
    assert choice.beats_chance and "believe the clusters" in " ".join(choice.notes)
    assert "clusters" not in " ".join(hubs[1].best_allocation(30).notes)


def test_skewed_noise_gives_no_gain():
    def skewed(rng, n):
        return rng.lognormal(0, 0.8, n)

    worlds = [World(nx.random_regular_graph(6, 500, seed=s), "share", s, wild=skewed) for s in range(6)]
    choices = [quick_fit(world.experiment, "share").best_allocation(50) for world in worlds]
    assert sum(choice.beats_chance for choice in choices) <= 1
    assert sum("taken for noise" in " ".join(choice.notes) for choice in choices) >= 5


@pytest.mark.parametrize("rule", ["price under 3", "price<3", "price <= 2", "price at most 2.5"])
def test_a_rule_says_who_is_eligible(hubs, rule):
    fit = hubs[1]
    assert fit.best_allocation(9, eligible=rule).ids == fit.best_allocation(9, eligible={"price": [1, 2]}).ids


def test_those_whom_the_design_left_out_stay_out_unless_asked_for(hubs):
    units = hubs[0].experiment.units.assign(z=lambda t: t["z"] * t["side"], age=[np.nan] * 4 + [30] * 296)
    fit = quick_fit(
        rebuilt(hubs[0].experiment, units=units, design=doi.Bernoulli(0.5, eligible="side")), "share"
    )
    assert all(unit % 2 for unit in fit.best_allocation(20).ids)
    notes = " ".join(fit.best_allocation(20, eligible="age over 18").notes)
    assert "could not have treated" in notes and "leaves out 4 units" in notes


def test_a_rule_of_thumb_that_ranks_all_alike_is_left_out():
    world = World(nx.random_regular_graph(4, 60, seed=1), "share", 1, covariates=0)
    fit = quick_fit(world.experiment, "none", priors="paper")
    assert list(fit.best_allocation(5).compare().index) == ["Chosen"]
    assert set(fit.best_allocation(5).curve()["strategy"]) == {"Chosen", "At random"}
    assert list(fit.best_allocation(10, "price").compare().index) == ["Chosen", "Cheapest first"]
    assert len(fit.best_allocation(10, cost=2).ids) == 5


def test_the_command(hubs, tmp_path, capsys):
    hubs[1].save(tmp_path / "run.doi")
    options = f"--budget 20 --cost price --eligible side=1 --out {tmp_path / 'list.csv'}".split()
    assert main(["target", str(tmp_path / "run.doi"), *options]) == 0
    choice = hubs[1].best_allocation(20, "price", {"side": 1})
    assert str(choice) in capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "list.csv")["row"]) == choice.ids
