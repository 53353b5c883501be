"""Weather insurance among friends in Chinese villages (Cai, de Janvry and Sadoulet, 2015)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.case_studies import sources, story_parts
from doi_model.case_studies.study import Figure, Paper, Plain, Story, Study, Version
from doi_model.designs.rules import Bernoulli, Stratified
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.plots import four_groups, sketches
from doi_model.population.exposure import treated_neighbours
from doi_model.population.network.specs import Ties
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior
from doi_model.readers.file import Readable
from doi_model.stats.interval import Interval
from doi_model.stats.least_squares import LeastSquares

PLAN = FitOptions(warmup=500)
FRIENDS = {"surveyed": "Surveyed friends", "named": "All named friends"}
_TITLE = "Weather insurance"
_DRAWS = 1000
_MEETING_ROW = "The meeting"
_MEETING = ["delay", "intensive"]
_UNIDENTIFIED = 99  # the id of every friend who could not be traced


def insurance(
    survey: Readable | None = None, friends: Readable | None = None, *, heard_from: str | None = None
) -> Experiment:
    """4,902 households. Treatment is an intensive information meeting in the first round.

    By default every nomination between surveyed households is a tie. With `heard_from`, only second-round
    households have ties, since only they could have heard: to their "surveyed" friends, or to all they "named".
    """
    if heard_from not in (None, *FRIENDS):
        raise InputError(f"heard_from is {heard_from!r}. Choose from {listed(FRIENDS)}, or leave it out.")
    needed = ["id", "village", "takeup_survey", *_MEETING, *["address"] * bool(heard_from)]
    units = sources.read(sources.INSURANCE_SURVEY, survey, needed).rename(columns={"takeup_survey": "buys"})
    named = sources.read(
        sources.INSURANCE_FRIENDS, friends, ["id", "network_id", *_MEETING * (heard_from == "named")]
    )
    return _experiment(units, named, heard_from, _TITLE, synthetic=False)


def _is_informed(rows: pd.DataFrame) -> pd.Series:
    return ((rows["delay"] == 0) & (rows["intensive"] == 1)).astype(int)


def _experiment(
    units: pd.DataFrame, named: pd.DataFrame, heard_from: str | None, title: str, synthetic: bool
) -> Experiment:
    units = units.assign(informed=_is_informed(units))
    design: Bernoulli | Stratified = Bernoulli(units["informed"].mean())
    # No treated household is in the second round, so the arms must share these coefficients.
    shared = ["delay"]
    if heard_from:
        title += f", {FRIENDS[heard_from].lower()}"
        named = named[named["id"].isin(units["id"][units["delay"] == 1])]
        units["late_intensive"] = units["delay"] * units["intensive"]
        shared.append("late_intensive")
    if heard_from == "named":
        units, named = _with_outsiders(units, named.dropna(subset="network_id"))
        design = Stratified("surveyed", units.groupby("surveyed")["informed"].mean().to_dict())
    experiment = Experiment(
        units,
        "buys",
        "informed",
        [],
        "id",
        Ties(named[["id", "network_id"]], "id", "network_id", "", directed=True),
        design,
        shared_covariates=shared,
        errors_by="address" if heard_from else None,
        title=title,
        synthetic=synthetic,
    )
    if heard_from:
        experiment.report.notes.append("Only the nominations that second-round households made are read.")
    return experiment


def _with_outsiders(units: pd.DataFrame, named: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Friends outside the survey join as units without an outcome, informed where a nomination says so."""
    outside = named[~named["network_id"].isin(units["id"])].assign(informed=_is_informed)
    apart = np.where(outside["network_id"] == _UNIDENTIFIED, outside.index, -1)
    outside["network_id"] = -1.0 - outside.groupby(["network_id", "informed", apart]).ngroup()
    outsiders = outside.drop_duplicates("network_id")[["network_id", "informed"]].rename(
        columns={"network_id": "id"}
    )
    outsiders = outsiders.assign(surveyed="no", address="outside", delay=0, late_intensive=0)
    return (
        pd.concat([units.assign(surveyed="yes"), outsiders], ignore_index=True),
        pd.concat([named.drop(outside.index), outside]),
    )


def twin(heard_from: str | None = None, seed: int = 1) -> Experiment:
    """Synthetic households of the same shape, with a direct effect near 0.15 and no spillover."""
    rng, n_units, village_size = np.random.default_rng(seed), 6000, 120
    ids = np.arange(1000, 1000 + n_units)
    delay, intensive = 1 * (rng.random(n_units) < 0.55), rng.integers(0, 2, n_units)
    naming = np.repeat(np.arange(n_units), rng.binomial(5, 0.9, n_units))
    friend = naming // village_size * village_size + rng.integers(0, village_size, len(naming))
    buys = rng.random(n_units) < 0.35 + 0.15 * intensive * (1 - delay) + 0.1 * delay
    units = pd.DataFrame({"id": ids, "buys": 1 * buys, "delay": delay, "intensive": intensive})
    units = units.assign(village=units.index // village_size, address=units.index // (village_size // 4))
    named = pd.DataFrame(
        {"id": ids[naming], "network_id": ids[friend], "delay": delay[friend], "intensive": intensive[friend]}
    )
    return _experiment(units[rng.random(n_units) < 0.82], named, heard_from, f"{_TITLE} twin", synthetic=True)


def _in_round(experiment: Experiment, second: bool) -> Array:
    chosen: Array = (experiment.units["delay"] == second).to_numpy() & experiment.has_outcome
    return chosen


def direct_effect(fit: Posterior) -> Effect:
    """On the first round, the only one in which anyone was treated."""
    return fit.effect("e_ate", where=_in_round(fit.experiment, second=False), draws=_DRAWS)


def spillover(fit: Posterior) -> Effect:
    """On the second round, the only one that could have heard from a friend."""
    return fit.effect("e_ase", where=_in_round(fit.experiment, second=True), draws=_DRAWS)


def groups(experiment: Experiment) -> pd.DataFrame:
    """Take-up by kind of meeting, and by round."""
    return story_parts.four_groups(
        experiment, experiment.units["intensive"].fillna(0), experiment.units["delay"]
    )


def _design(experiment: Experiment) -> Figure:
    names = [[f"{when} round, {kind}" for when in ("First", "Second")] for kind in ("simple", "intensive")]
    return four_groups.design(groups(experiment), names, "households", "buy", [(1, 1), (1, 0)], [(1, 0)])


def _slope(experiment: Experiment, used: Array, column: Array, controls: list[Array]) -> Interval:
    """With villages held fixed, and errors clustered by address."""
    address, village = (experiment.groups(name)[used] for name in ("address", "village"))
    columns = [each[used] for each in (column, *controls)]
    return LeastSquares(experiment.y[used], columns, address, absorb=[village]).interval(0)


def least_squares(experiment: Experiment, among: Array | bool = True) -> tuple[Interval, Interval]:
    """The slope of second-round take-up in the informed share of friends, for households that have any.

    Number of friends and own meeting are held fixed. Also that slope on the scale of E-ASE: times the share that the
    design informs.
    """
    network, listeners = experiment.network, _in_round(experiment, second=True)
    controls = [network.degree, experiment.units["intensive"].to_numpy(float)]
    slope = _slope(
        experiment, listeners & (network.degree > 0) & among, treated_neighbours(experiment)[1], controls
    )
    expected = network.neighbours.apply(experiment.assignment().chance) / np.maximum(network.degree, 1)
    share = expected[listeners].mean()
    return slope, Interval(share * slope.mean, share * slope.sd, slope.freedom)


def _regress(experiments: Mapping[str, Experiment]) -> Plain:
    first, heard = (
        experiments[FRIENDS["surveyed"]],
        {name: least_squares(each) for name, each in experiments.items()},
    )
    rows = {_MEETING_ROW: _slope(first, _in_round(first, second=False), first.treatment.values, [])}
    rows |= {f"Word from {name.lower()}": scaled for name, (_, scaled) in heard.items()}
    slopes = " and ".join(f"{slope.mean:z.2f} (SE {slope.sd:.2f})" for slope, _ in heard.values())
    return Plain(
        story_parts.figures(rows),
        "the chance of buying",
        f"In the second round, the slopes in the informed share of friends are {slopes}, which the table multiplies "
        "by the share that the design informs. Village, number of friends and own meeting are held fixed, and errors "
        "are clustered by address.",
    )


def story(fits: Mapping[str, Posterior]) -> Story:
    """`fits` are by the names in FRIENDS."""
    heard, direct = (
        {name.lower(): spillover(fit) for name, fit in fits.items()},
        direct_effect(fits[FRIENDS["surveyed"]]),
    )
    meeting = story_parts.changes("its chance of buying", direct)
    answer = {_MEETING_ROW: f"Sending a first-round household to the intensive meeting {meeting}"} | {
        f"Word from {name}": "Informing its friends as the study did, instead of none, "
        + story_parts.changes("a second-round household's chance of buying", effect)
        for name, effect in heard.items()
    }
    clear = [name for name, effect in heard.items() if story_parts.is_clear(effect)]
    verdict = (
        "Neither definition of a friend gives a spillover that can be told from none.",
        f"**The answer turns on who counts as a friend.** The spillover is clear only for {''.join(clear)}.",
        "There is a spillover under both definitions of a friend.",
    )[len(clear)]
    outsiders = _about_outsiders(fits[FRIENDS["named"]].experiment)
    return Story(
        answer,
        [verdict, *outsiders, story_parts.about_kinds(fits[FRIENDS["surveyed"]])],
        story_parts.figures(dict(zip(answer, [direct, *heard.values()], strict=True))),
    )


def _about_outsiders(named: Experiment) -> list[str]:
    listeners, outside = _in_round(named, second=True), ~named.has_outcome
    reached = listeners & (named.network.neighbours.apply(named.treatment.values * outside) > 0)
    whole, rest = (story_parts.points(least_squares(named, among)[1].mean) for among in (True, ~reached))
    if not reached.any():
        return []
    return [
        f"Only *all named friends* sees that {reached.sum():,} second-round households named an informed friend "
        f"outside the survey. Of them {named.y[reached].mean():.0%} bought, against "
        f"{named.y[listeners & ~reached].mean():.0%} of the others. Without them, its least-squares spillover "
        f"goes from {whole} to {rest} points."
    ]


def study() -> Study:
    return Study(
        "insurance",
        "Weather insurance in China",
        "Does explaining a new insurance make a farmer buy it, and does the word reach his friends?",
        ["a real network", "who is a friend"],
        lambda: sketches.ties(30, [0, 6, 19]),
        "Rice farmers were invited at random to a simple or an intensive meeting, in one of two rounds, and decided "
        "there whether to buy. Only the second round could have heard from a friend, so the spillover is theirs.\n\n"
        "Each household named up to five friends, and many of those were never surveyed. So every household is fitted "
        "twice: counting its *surveyed* friends, and *all* that it named.",
        Paper(
            "Cai, de Janvry and Sadoulet (2015)",
            "10.1257/app.20130442",
            "For a farmer who was not told, one more informed friend is worth as much as a 13% cut in the premium. "
            "What travels between friends is understanding of the insurance, and not their choice to buy it. That is "
            "from the abstract of February 2014.",
        ),
        [
            "**All named friends assumes more.** An outsider counts as informed only where the nomination file says "
            "so, and the survey cannot show that those were chosen at random.",
            "**Surveyed friends leaves some out.** About a quarter of the nominations lead outside the survey, and "
            "whatever came that way is missed.",
            "**The Effects page averages over both rounds.** For the figures here, take subgroups of *delay*.",
        ],
        insurance,
        {name: Version(PLAN, {"heard_from": key}) for key, name in FRIENDS.items()},
        _regress,
        story,
        [sources.INSURANCE_SURVEY, sources.INSURANCE_FRIENDS],
        twin,
        design=_design,
    )
