"""The way from a difference in means to the model, one thing at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.cached import once_each
from doi_model.base.errors import InputError
from doi_model.base.wording import estimate, listed
from doi_model.estimators.regression import Regression
from doi_model.model.blueprint import Regressor
from doi_model.model.model import Model
from doi_model.mu import law
from doi_model.posterior.learned import switch_chance
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.estimands import Reported, counted_units
from doi_model.results.sentences import in_words
from doi_model.results.table import Result, results_of
from doi_model.stats.interval import Interval

_FEWEST_ON_A_SIDE = 10
_HALF_AS_WIDE_AGAIN = 1.5
_MODELS_OWN = {
    "chance": "Chance of treatment",
    "size": "Size of group",
    "expected_exposure": "Other expected exposures",
}
Step = tuple[str, str, Interval | None]  # its name, what it does, and the estimate after it


def _before_exposure(of: Reported, regression: Regression) -> Interval | None:
    """Without μ: the treated against the rest or, for a spillover, those with a treated neighbour against the rest."""
    experiment, plain = of.experiment, of.plain
    if of.key != "e_ase":
        return replace(regression, units=counted_units(of)).effect("e_ate", of.level)
    among = counted_units(of) & (
        (experiment.treatment.values == of.level) | experiment.treatment.is_continuous
    )
    is_exposed = np.any([each != 0 for each in plain.exposures.values()], axis=0)
    if (
        not plain.forms
        or of.baseline
        or of.experiment.network.layers
        or min((among & side).sum() for side in (is_exposed, ~is_exposed)) < _FEWEST_ON_A_SIDE
    ):
        return of.by(replace(regression, units=among, exposures=plain.exposures, forms=plain.forms))
    contrast = replace(regression, units=among, exposures={"exposed": 1.0 * is_exposed})
    # The spillover is a mean over all units, of whom only some are exposed.
    return contrast.interval(contrast.contrast(0, is_exposed[counted_units(of)].mean()))


def _to_the_regression(of: Reported) -> Iterator[Step]:
    plain = of.plain
    so_far = Regression(of.experiment, plain.units, plain.own)
    first = "the treated against the untreated"
    if of.key == "e_ase":
        first = "the exposed against the rest, in one arm, scaled to all units"
    yield "Difference in means", first, _before_exposure(of, so_far)
    additions: list[tuple[str, str, dict[str, Any]]] = [
        ("Blocks and weights", "comparing within the design's blocks, with its weights",
         {"blocks": plain.blocks, "weights": plain.weights}),
        ("Covariates", "adjusting for the covariates",
         {"covariates": plain.covariates, "categories": plain.categories}),
        ("Expected exposure", "adjusting for expected exposure", {"expected": plain.expected}),
    ]  # fmt: skip
    for name, does, parts in additions:
        if any(each is not None and len(each) for each in parts.values()):
            so_far = replace(so_far, **parts)
            yield name, does, _before_exposure(of, so_far)
    if plain.forms:
        exposures = listed(each.name for each in plain.forms)
        yield "Exposure: the regression", f"a straight line in the exposure {exposures}", of.regression


def _adjusted_as(model: Model, regression: Regression, regressors: list[Regressor]) -> Regression:
    """With these columns too, and the slopes that the model gives each arm."""
    columns, used = dict(regression.covariates), model.experiment.has_outcome
    for each in regressors:
        centred = each.values - each.values[model.rows] @ model.unit_weights
        columns[f"{each.kind}: {each.name}"] = centred * used
        for name, own in regression.own.items() if each.by_arm else ():
            columns[f"{each.kind}: {each.name} × {name}"] = centred * own
    return replace(regression, covariates=columns)


def _varying_with_exposure(regression: Regression, units: Array, bends: set[int]) -> Regression:
    """Each arm has its own slopes, about the exposures that the design gives these units on average.

    Not its own bend: with no prior to hold it, that would run wild at exposures which one arm hardly has.
    """
    experiment, columns = regression.experiment, dict(regression.covariates)
    expected = law.expectation(regression.forms, experiment.treatment, experiment.assignment())
    weights = units * (1.0 if experiment.weights is None else experiment.weights)
    for form, values, mean in zip(
        regression.forms, regression.exposures.values(), expected @ weights / weights.sum(), strict=True
    ):
        if form.term not in bends:
            columns |= {f"{form.name} × {arm}": (values - mean) * own for arm, own in regression.own.items()}
    return replace(regression, covariates=columns)


def _towards_the_model(of: Reported, fit: Posterior) -> Iterator[Step]:
    """What the model does beyond the regression, as far as least squares can follow it."""
    model, so_far = inside(fit).model, of.plain
    for kind, name in _MODELS_OWN.items():
        regressors = [each for each in model.blueprint.regressors if each.kind == kind]
        if any(f"expected {each.name}" not in so_far.expected for each in regressors):
            so_far = _adjusted_as(model, so_far, regressors)
            yield name, f"the model's adjustment for {name.lower()}", of.by(so_far)
    if not so_far.forms or not model.columns:
        return
    chances = fit.forms()
    layer_of = {model.forms[column.term]: column.layer for column in model.columns}
    likely = chances.index[chances >= chances.groupby(layer_of).transform("max").clip(1e-9, 0.5)]
    # A bend is in only beside its line.
    wanted = {term for term, label in model.forms.items() if label in likely}
    terms = min((each for each in model.blueprint.form_sets if wanted <= set(each)), key=len, default=wanted)
    places = [place for place, column in enumerate(model.columns) if column.term in terms]
    forms = [model.columns[place] for place in places]
    if model.is_auto and [each.name for each in forms] != [each.name for each in so_far.forms]:
        exposures = {each.name: model.observed[place] for each, place in zip(forms, places, strict=True)}
        so_far = replace(so_far, exposures=exposures, forms=forms)
        yield "Form of exposure", f"the form that the model finds likeliest, {listed(likely)}", of.by(so_far)
    if fit.mu.by_arm or (switch_chance(fit, "arm") or 0) > 0.5:
        does = "letting the spillover differ by own treatment, and so the direct effect by exposure"
        bends = {each.term for each in model.blueprint.features if each.role == "bend"}
        yield (
            "Spillover by own treatment",
            does,
            of.by(_varying_with_exposure(so_far, counted_units(of), bends)),
        )


def _last_step(model: Model) -> str:
    parts = ["averages over forms of exposure"] * (len(model.forms) > 1 and model.mu.select)
    parts += ["has a curved mean"] * (not model.family.is_linear)
    parts += ["weighs groups by what they tell"] * bool(model.blueprint.shocks)
    return f"the model itself, which {listed([*parts, 'gives outlying units less say', 'has priors'], quote=False)}"


@once_each
def steps(result: Result) -> pd.DataFrame:
    """`does` says what each step does, and `change` how far it moved the estimate."""
    assert result.fit is not None
    found = [*_to_the_regression(result.of), *_towards_the_model(result.of, result.fit)]
    rows = {name: each.figures() | {"does": does} for name, does, each in found if each is not None}
    rows["The model"] = result.model.figures() | {"does": _last_step(inside(result.fit).model)}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("step")
    table.insert(4, "change", table["mean"].diff())
    return table


def shown_steps(result: Result) -> pd.DataFrame:
    table = steps(result)
    texts = [estimate(*row) for row in table[["mean", "lower", "upper"]].to_numpy()]
    return pd.DataFrame(
        {"Step": table.index, "Estimate (95% interval)": texts, "What it does": table["does"].tolist()}
    )


def explainable(fit: Posterior) -> list[Result]:
    has_spillover = bool(inside(fit).model.columns)
    return [
        each
        for each in results_of(fit)
        if each.of.key != "overall" and (each.of.key != "e_ase" or has_spillover)
    ]


def result_named(fit: Posterior, effect: str | None, treatment: Any) -> Result:
    """By default the first. Where groups were treated whole, "e_ate" is refused as it is everywhere."""
    offered, key = explainable(fit), str(effect).lower().replace("e-a", "e_a")
    level = None if treatment is None else fit.experiment.treatment.encode(treatment)
    for each in offered:
        if (effect is None or key in (each.of.effect.lower(), each.of.through)) and level in (
            None,
            each.of.level,
        ):
            return each
    names = dict.fromkeys(each.of.effect for each in offered)
    at = f" at {treatment!r}" * (level is not None)
    raise InputError(f"This fit has no '{effect}'{at} to explain. Choose from {listed(names)}.")


def _why_wider(model: Model, key: str) -> str:
    kinds = {each.kind for each in model.blueprint.regressors}
    if key != "e_ate" and "ties" in kinds:
        return "it allows for neighbours whose outcomes are alike"
    if key != "e_ate" and model.mu.select and len(model.forms) > 1:
        return (
            "it does not assume a straight line down to nobody treated, and averages over forms of exposure"
        )
    return "it allows for groups that differ" if model.blueprint.shocks else "of its priors and its clusters"


def _wider(result: Result, plain: Interval, model: Model) -> str:
    times = np.ptp(result.model.interval()) / max(2 * plain.margin(), 1e-300)
    why = _why_wider(model, result.of.key)
    return f"The model's interval is {times:.1f} times as wide as the regression's, because {why}." * bool(
        times > _HALF_AS_WIDE_AGAIN
    )


def _moved(result: Result, plain: Interval) -> str:
    table, mean = steps(result), result.model.mean
    at_regression = sum(each is not None for *_, each in _to_the_regression(result.of)) - 1
    if abs(mean - plain.mean) > plain.sd:
        who, source, between = "The model differs", "the regression", table.iloc[at_regression:]
    else:
        who, source, between = (
            "Model and regression differ",
            "a difference in means",
            table.iloc[: at_regression + 1],
        )
    if len(between) < 2 or abs(mean - (start := between.iloc[0])["mean"]) <= start["sd"]:
        return ""
    step = (between["change"].iloc[1:] * np.sign(mean - start["mean"])).idxmax()
    was = in_words(result.of.experiment, start["mean"], start["sd"])
    return f"{who} from {source} ({was}) mostly by one step: {table['does'][step]}."


def difference(result: Result) -> str:
    """Names the step that parts the model from the regression, or else both from the difference in means."""
    fit, plain = result.fit, result.of.regression
    if fit is None or plain is None or result.of.key == "overall" or not np.ptp(result.model.draws):
        return ""
    return f"{_moved(result, plain)} {_wider(result, plain, inside(fit).model)}".strip()
