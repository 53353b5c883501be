"""What a model holds, term by term: who asked for each, and why. The methods paragraph is printed from it."""

from dataclasses import dataclass, replace
from html import escape
from textwrap import fill
from typing import Literal

import pandas as pd

from doi_model.base.wording import counted, listed, rounded
from doi_model.experiment.weights import weights_words
from doi_model.model.block_words import blocks_noun, counted_blocks
from doi_model.model.blueprint import Regressor, Shocks
from doi_model.model.model import Model

_MOST_NAMED = 30


@dataclass(frozen=True)
class ModelTerm:
    """One part of a model. `columns` name what it has coefficients for, and `sentence` is for a paper's methods.

    `turn_off` is the argument that leaves it out.
    """

    kind: str
    title: str
    asked_by: Literal["user", "design", "default"]
    why: str
    sentence: str = ""
    turn_off: str = ""
    columns: tuple[str, ...] = ()
    prior: str = ""


def _off(name: str) -> str:
    return f"adjust={{'{name}': False}}"


# A sentence may name the term's {columns}. The kinds are those of a Regressor, and then the roles of a Feature.
_TERMS = {
    term.kind: term
    for term in [
        ModelTerm("covariate", "Covariates", "user", "They were named.", "We adjusted for {columns}."),
        ModelTerm(
            "chance", "Chance of treatment", "design",
            "Units had unequal chances, and the likelier may differ in other ways. Each counts once all the same.",
            "We adjusted for the chance of treatment, so that strata count by their size.", _off("chance"),
        ),
        ModelTerm(
            "expected_exposure", "Expected exposure", "default",
            "The well connected get more exposure under any draw. If they do better anyway, that is no spillover.",
            "We adjusted for expected exposure: each exposure's mean under the design.", _off("expected_exposure"),
        ),
        ModelTerm(
            "size", "Size of group", "default", "Groups differ in their number of rows.",
            "We adjusted for each group's number of rows, with a slope for each arm.", "adjust=False",
        ),
        ModelTerm(
            "equal_units", "Counting all units alike", "default",
            "Shared shocks would make small and large groups count nearly alike. Here each unit counts once, as in a "
            "regression. It compares nothing between the arms.",
            "Each unit counted alike, however large its group.", _off("equal_units"),
        ),
        ModelTerm(
            "weights", "Effects that vary with the weight", "user",
            "Weights change an average only if the effect can differ between light and heavy units.",
            "Effects could vary with the weight, and were weighted {weights}.", "weights=None",
        ),
        ModelTerm(
            "category_means", "Treatment's mean in each category", "default",
            "Categories may differ in how many were treated. With it, units are compared within their category.",
            "Effects were estimated within categories, by Mundlak's adjustment.",
        ),
        ModelTerm(
            "groups", "Widening for groups", "default",
            "Errors clustered by group are larger than the model's own, as when effects differ between groups.",
            "Intervals were widened to those of cluster-robust errors.", "errors_by=False",
        ),
        ModelTerm(
            "ties", "Widening for ties", "default",
            "Neighbours' outcomes are more alike than their treatments explain.",
            "Correlation along the network was allowed for.", "errors_by=False",
        ),
        ModelTerm("level", "A level for each cluster", "default", "Kinds of unit may differ with nobody treated."),
        ModelTerm(
            "arm", "Spillover by own treatment", "default", "The treated may receive more or less of it.",
            "Spillover could differ by own treatment.",
        ),
        ModelTerm(
            "bend", "A bend in the spillover", "default", "Spillover may gather pace, level off, or rise and fall.",
            "The effect of the treated share could bend smoothly.",
        ),
        ModelTerm(
            "direct", "A direct effect for each cluster", "default", "A treatment may help a few much.",
            "Clusters could differ in their direct effect.",
        ),
        ModelTerm(
            "trait", "Spillover by covariate", "default", "A covariate may say who gains from the others.",
            "Covariates could predict spillover.",
        ),
    ]
}  # fmt: skip


@dataclass(frozen=True)
class Specification:
    """Each term of a model, who asked for it, and why. `terms` holds them, and `table()` has a row for each."""

    terms: tuple[ModelTerm, ...]

    def having(self, kind: str) -> list[ModelTerm]:
        """The terms of one kind, such as "covariate" or "shocks"."""
        return [term for term in self.terms if term.kind == kind]

    def table(self) -> pd.DataFrame:
        """By term: its columns, who asked for it, why, its prior, and the argument that turns it off."""
        rows = [
            (each.title, listed(each.columns, 8, False), each.asked_by, each.why, each.prior, each.turn_off)
            for each in self.terms
        ]
        return pd.DataFrame(rows, columns=["term", "columns", "asked_by", "why", "prior", "turn_off"])

    def __str__(self) -> str:
        lines = []
        for row in self.table().itertuples():
            lines.append(f"{row.term}{f': {row.columns}' * bool(row.columns)} [{row.asked_by}]")
            more = f" Prior: {row.prior}." * bool(row.prior) + f" Off with {row.turn_off}." * bool(
                row.turn_off
            )
            lines.append(f"    {row.why}{more}")
        return "\n".join(fill(line, 110, subsequent_indent="    ") for line in lines)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def specification_of(model: Model) -> Specification:
    terms = [*_outcome_and_treatment(model), *_shared(model), *_factors(model), *_spillover(model)]
    return Specification((*terms, *_of_clusters(model), *_of_kinds(model), *_still_to_measure(model)))


def _normal(model: Model, mean: str, sd: str) -> str:
    given = model.priors.numbers()
    unit = " (scaled)" * model.priors.scaled
    return f"normal with mean {rounded(given.get(mean, 0))} and SD {rounded(given[sd])}{unit}"


def _outcome_and_treatment(model: Model) -> list[ModelTerm]:
    experiment, words = model.experiment, model.family.words
    is_named = experiment.outcome_type is not None
    sentence = f"The outcome was modelled as {words.kind}. {words.equation}" + (
        " Fitted means were calibrated to balance the outcomes by arm and exposure."
        * model.family.is_calibrated
    )
    is_dose = experiment.treatment.is_continuous
    return [
        ModelTerm(
            "outcome", f"A {words.kind} outcome".replace("A o", "An o"), "user" if is_named else "default",
            ("It was named so. " if is_named else "Its values suggest that. ") + words.equation,
            sentence, columns=(experiment.outcome_name,),
        ),
        ModelTerm(
            "treatment", "Own treatment", "user",
            "A polynomial in the dose." if is_dose else "Each arm has its own mean.",
            columns=(experiment.treatment_name,),
            prior=_normal(model, "beta_mean", "beta_sd") if is_dose else _normal(model, "", "intercept_sd"),
        ),
    ]  # fmt: skip


def _shared(model: Model) -> list[ModelTerm]:
    by_kind: dict[str, list[Regressor]] = {}
    for each in model.blueprint.regressors:
        by_kind.setdefault(each.kind, []).append(each)
    found, weights = [], model.experiment.weighted_by
    for kind, regressors in by_kind.items():
        term, names = _TERMS[kind], tuple(dict.fromkeys(each.source or each.name for each in regressors))
        sentence = term.sentence.format(columns=listed(names, _MOST_NAMED), weights=weights_words(weights))
        prior = _normal(model, "beta_mean", "beta_sd") + ", for each arm" * any(
            each.by_arm for each in regressors
        )
        prior = "noise, with the variance that the model lacks" if regressors[0].is_noise else prior
        found.append(replace(term, columns=names, sentence=sentence, prior=prior))
    return found


def _factor(model: Model, factor: Shocks) -> ModelTerm:
    experiment, count = model.experiment, int(factor.codes.max()) + 1
    noun = {"blocks": ("block", ""), "categories": ("category", "categories")}.get(factor.kind, ("group", ""))
    levels = counted(count, *noun) + f" of '{factor.name}'" * bool(factor.name)
    is_named, is_drawn = not isinstance(experiment.errors_by, bool | None), experiment.dependence.randomised
    term = ModelTerm(
        "shocks", "Shared shocks", "user" if is_named else "design" if is_drawn else "default",
        "A group's members share luck, so they say less than as many strangers would.",
        f"Each of the {levels} had a random intercept.", "errors_by=False", (levels,),
        f"normal, with a half-normal SD of scale {rounded(model.priors.numbers()['shock_sd'])}",
    )  # fmt: skip
    if factor.kind == "blocks":
        why = "Treatment was drawn within them, so their differences are no noise in the comparison."
        return replace(
            term, kind="blocks", title="The design's blocks", asked_by="design", why=why, turn_off=""
        )
    if factor.kind == "communities":
        levels = counted(count, "community", "communities") + " of the network"
        return replace(
            term, kind="communities", title="Communities' levels", asked_by="default", columns=(levels,),
            why="Their outcomes clearly differ, which would pass for spillover that travels far.",
            sentence=f"Each of {levels}, found by Louvain's method, had a random intercept.",
        )  # fmt: skip
    if factor.kind == "categories":
        why = "It was named, and has too many categories for a column each."
        return replace(
            term, kind="categories", title="Absorbed covariate", asked_by="user", why=why, turn_off=""
        )
    return term


def _factors(model: Model) -> list[ModelTerm]:
    return [_factor(model, each) for each in model.blueprint.factors if each.kind != "kinds"]


def _of_kinds(model: Model) -> list[ModelTerm]:
    title, why = (
        "Kinds that follow blocks",
        "One noisy outcome says little of a unit's kind, but a whole block's say plenty.",
    )
    if not (blocking := model.blueprint.blocking):
        why += (
            " Least squares found no sign of them in groups, communities or covariates, so none were sampled."
        )
        return [ModelTerm("kinds", title, "default", why)] * model.blueprint.seeks_kinds
    return [
        ModelTerm(
            "kinds", title, "default", why + " Of the blockings that were tried, least squares favoured this.",
            f"Whole {blocks_noun(blocking)}, each with a random intercept, could be of two or three kinds that differ "
            "in spillover; that blocking was chosen from the data.",
            columns=(counted_blocks(model),),
            prior=f"in only if the data ask for it, at odds of {rounded(blocking.odds, 2)}",
        )
    ]  # fmt: skip


def _spillover(model: Model) -> list[ModelTerm]:
    forms, prior = tuple(model.forms.values()), _normal(model, "gamma_mean", "gamma_centre_sd")
    if not model.tells_apart:
        sentence = "Whole groups were treated together, so only the total effect was estimated."
        why = "Every unit had its neighbours' treatment, so own treatment stands for both."
        return [ModelTerm("spillover", "No spillover of its own", "design", why, sentence)]
    if not forms:
        return [
            ModelTerm("spillover", "No spillover", "user", "μ is 'none'.", "No spillover was allowed for.")
        ]
    why, sentence = "The form of μ was named.", f"followed {listed(forms, _MOST_NAMED)}."
    if model.mu.select:
        why = "Nobody knows how treated neighbours add up, so the data weigh these forms."
        sentence = f"was averaged over {counted(len(forms), 'form')} of exposure: {listed(forms, _MOST_NAMED, False)}."
    sentence = f"The mean of the degree of interference G {sentence}" + (
        " Spillover differed by own treatment." * model.mu.by_arm
    )
    if model.priors.gamma_centre_sd == 0:
        prior = _normal(model, "gamma_mean", "gamma_sd")
    asked_by: Literal["default", "user"] = "default" if model.is_auto else "user"
    return [ModelTerm("spillover", "Spillover", asked_by, why, sentence, "mu='none'", forms, prior)]


def _of_clusters(model: Model) -> list[ModelTerm]:
    given = model.priors.numbers()
    found = [
        ModelTerm(
            "clusters", "Clusters", "default", "Units may be of several kinds, whose number the data tell.",
            "Units fell into latent clusters by a Dirichlet process.",
            prior=f"α is gamma, with shape {rounded(given['alpha_shape'])} and scale {rounded(given['alpha_scale'])}",
        )
    ]  # fmt: skip
    for role in dict.fromkeys(each.role for each in model.features if each.role in _TERMS):
        term, first = _TERMS[role], model.features[model.having(role)[0]]
        if first.switch >= 0:
            odds = model.blueprint.switches[first.switch].odds
            term = replace(term, prior=f"in only if the data ask for it, at odds of {rounded(odds, 2)}")
        elif role == "arm":
            term = replace(term, asked_by="design", prior="always in, since the design compares saturations")
        is_named = role == "level" and model.given_mu.intercept is not None
        found.append(replace(term, asked_by="user") if is_named else term)
    return found


def _still_to_measure(model: Model) -> list[ModelTerm]:
    why = "Measured when the run starts: intervals widen if errors hang together in more ways than the model has."
    term = ModelTerm("widening", "Widening", "default", why, turn_off="errors_by=False")
    return [term] * (model.blueprint.network_ratio is None)
