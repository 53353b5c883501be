"""The model's estimates, set beside those of the design alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base.errors import InputError
from doi_model.base.wording import estimate, listed, rounded
from doi_model.checks.check import Check
from doi_model.estimators.design_based import NAMES, by_design, effect_keys, estimators_table
from doi_model.estimators.weighted_means import Interval, WeightedMeans
from doi_model.estimators.weighting import Weighting
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.experiment import Experiment
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside

_AGREEMENT = 0.997  # for each effect; all the checks together may warn of a tenth of good fits
_DRAWS = 600


def _title(key: str, whom: str = "") -> str:
    return NAMES[key] + f" {whom}" * bool(whom)


def _text(found: Interval) -> str:
    return estimate(found.mean, found.mean - found.margin(), found.mean + found.margin())


def design_sentence(experiment: Experiment) -> str:
    """The design-based estimates, for a warning that prefers them. Empty if the design gives none."""
    means, parts = WeightedMeans(experiment), []
    for key in effect_keys(experiment):
        try:
            found, interval = by_design(means, key)
        except InputError:
            continue
        parts.append(f"{_text(interval)} for the {_title(key, found.whom)}")
    return f"The design alone gives {listed(parts, quote=False)}." if parts else ""


@dataclass(frozen=True, eq=False)
class Opinion:
    """One effect by the model and by the design, over the same units. Without `design`, `reason` says why.

    `unseen` is the model's figure for what travels further than one tie, which the design's estimate leaves out.
    """

    key: str
    title: str
    model: Effect | None = None
    design: Interval | None = None
    reason: str = ""
    unseen: float = 0.0

    @property
    def differs(self) -> bool:
        if self.model is None or self.design is None:
            return False
        larger = max(self.design.sd, self.model.sd)
        # The two share their data, so the noise in their difference is what the less precise has in excess (Hausman).
        # Comparisons with nobody treated rest on few units or groups, whose errors are too rough for that.
        least = 0.25 if self.key == "e_ate" else 0.64
        noise = np.sqrt(max(self.design.sd**2 - self.model.sd**2, least * larger**2))
        allowed = Interval(0, noise, self.design.freedom).margin(_AGREEMENT)
        return bool(abs(self.model.mean - self.unseen - self.design.mean) > allowed)

    def caveat(self) -> str:
        if self.design is None or abs(self.unseen) < self.design.sd / 2:
            return ""
        return (
            f"The design's {NAMES[self.key]} leaves out what travels further than one tie, which the model puts at "
            f"{rounded(self.unseen, 2)}."
        )

    def sentence(self) -> str:
        if self.design is None:
            return f"The {self.title} rests on the model. {self.reason}"
        both = (
            f"For the {self.title}, the model gives {self.model} and the design alone {_text(self.design)}."
        )
        return f"{both} {self.caveat()}".strip()


def _by_model(fit: Posterior, key: str, found: Weighting) -> Effect:
    where = found.units if found.whom else None
    if key == "total":
        return fit.effect(key, None if is_treated_whole(fit.experiment) else 1.0, where=where, draws=_DRAWS)
    # Partly treated groups are those of this draw, so the others are held as they were drawn.
    return fit.effect("a_cate" if key == "e_ate" and found.whom else key, where=where, draws=_DRAWS)


def _unseen(fit: Posterior, key: str, found: Weighting) -> float:
    """A unit whose neighbours all share its treatment stands in for a world in which everyone does."""
    experiment = fit.experiment
    if key == "e_ate" or experiment.network.groups is not None or not inside(fit).model.columns:
        return 0.0
    if is_treated_whole(experiment):
        return 0.0
    gaps = fit.unit_effects("like_me")["mean"].to_numpy()[found.units]
    sides = list(zip(found.coefficients, found.weights, strict=True))[0 if key == "total" else -1 :]
    return -float(sum(sign * np.average(gaps, weights=weights[found.units]) for sign, weights in sides))


def opinions(fit: Posterior) -> list[Opinion]:
    """The direct effect and the spillover or, where groups were treated whole, the total."""
    known = vars(inside(fit))
    if "_opinions" not in known:
        means, result = WeightedMeans(fit.experiment), []
        for key in effect_keys(fit.experiment):
            try:
                found, interval = by_design(means, key)
                model, unseen = _by_model(fit, key, found), _unseen(fit, key, found)
                result.append(Opinion(key, _title(key, found.whom), model, interval, unseen=unseen))
            except InputError as error:
                result.append(Opinion(key, _title(key), reason=str(error)))
        known["_opinions"] = result
    return list(known["_opinions"])


def comparison_table(fit: Posterior) -> pd.DataFrame:
    """A row for each effect and source: mean, sd, lower and upper."""
    rows = [
        {"effect": each.title, "source": source} | found.figures()
        for each in opinions(fit)
        for source, found in (("model", each.model), ("design", each.design))
        if found is not None
    ]
    return pd.DataFrame(rows, columns=["effect", "source", "mean", "sd", "lower", "upper"])


def shown_table(fit: Posterior) -> pd.DataFrame:
    """In words, for a page or a report. `reasons` has the effects that are not in it."""
    rows = [
        [each.title.capitalize(), str(each.model), _text(each.design), "No" if each.differs else "Yes"]
        for each in opinions(fit)
        if each.design
    ]
    return pd.DataFrame(
        rows, columns=["Effect", "Model (95% interval)", "Design alone (95% interval)", "Agree"]
    )


def reasons(fit: Posterior) -> list[str]:
    """Why an effect has no design-based estimate, or what that leaves out."""
    return list(filter(None, (each.caveat() if each.design else each.sentence() for each in opinions(fit))))


def as_lines(fit: Posterior) -> list[str]:
    """For the command line."""
    levels = fit.experiment.treatment.levels
    whose = dict.fromkeys(("e_ate", "total"), f" ('{levels[1]}')") if len(levels) > 2 else {}
    return [
        f"By the design alone, the {each.title}{whose.get(each.key, '')}: {_text(each.design)}. {each.caveat()}".strip()
        if each.design
        else each.sentence()
        for each in opinions(fit)
        if each.key != "e_ase" or inside(fit).model.columns
    ]


def _estimators(fit: Posterior, first: Opinion) -> pd.DataFrame:
    """The first effect, by the model and by each estimator."""
    assert first.model is not None
    table = estimators_table(fit.experiment, first.key)
    both = pd.concat([pd.DataFrame([first.model.figures()], ["DoI model"]), table])
    both.attrs["effect"] = first.title
    return both


def check_against_design(fit: Posterior) -> Check:
    title = "Model against design"
    # That a model without spillover has missed some is for the randomisation test to say.
    found = [each for each in opinions(fit) if each.key != "e_ase" or inside(fit).model.columns]
    if not (made := [each for each in found if each.design]):
        return Check("design", title, "note", found[0].reason, f"The {found[0].title} rests on the model.")
    table = _estimators(fit, made[0])
    if not (apart := [each for each in made if each.differs]):
        reason = " ".join(["The model and the design agree.", *(each.sentence() for each in found)])
        return Check("design", title, "pass", reason, table=table)
    reason = " ".join(
        ["The model and the design differ by more than noise.", *(each.sentence() for each in apart)]
    )
    advice = (
        "Do not rely on the model's intervals; prefer the design-based one. Check the priors' scale, the "
        "design, the outcome's shape and the form of μ."
    )
    return Check("design", title, "warning", reason, advice, table)
