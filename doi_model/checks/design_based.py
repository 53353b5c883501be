"""The model's estimates, set beside those of the design alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from doi_model.base.cached import once_each
from doi_model.base.wording import listed, rounded
from doi_model.checks.check import Check
from doi_model.estimands.definitions import unit_contrast_for
from doi_model.estimators.design_based import estimators_table
from doi_model.estimators.weighting import Weighting
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.estimands import Reported
from doi_model.results.table import Result, results_of
from doi_model.stats.interval import Interval

_AGREEMENT = 0.997  # for each effect; all the checks together may warn of a tenth of good fits
_DRAWS = 600


def _title(of: Reported) -> str:
    return f"{of.title[0].lower()}{of.title[1:]} {of.design.whom}".strip()


def _judged(fit: Posterior) -> list[Result]:
    return [
        each
        for each in results_of(fit)
        if each.of.asks_design and (each.of.is_lead or each.of.key == "total")
    ]


def design_sentence(fit: Posterior) -> str:
    """The design-based estimates, for a warning that prefers them. Empty if the design gives none."""
    parts = [
        f"{each.of.design.interval} for the {_title(each.of)}"
        for each in _judged(fit)
        if each.of.design.interval
    ]
    return f"The design alone gives {listed(parts, quote=False)}." if parts else ""


@dataclass(frozen=True, eq=False)
class Opinion:
    """One effect by the model and by the design, over the same units.

    `unseen` is the model's figure for what travels further than one tie, which the design's estimate leaves out.
    """

    of: Reported
    model: Effect
    design: Interval
    unseen: float

    @property
    def title(self) -> str:
        return _title(self.of)

    @property
    def differs(self) -> bool:
        larger = max(self.design.sd, self.model.sd)
        # The two share their data, so the noise in their difference is what the less precise has in excess (Hausman).
        # Comparisons with nobody treated rest on few units or groups, whose errors are too rough for that.
        least = 0.25 if self.of.key == "e_ate" else 0.64
        noise = np.sqrt(max(self.design.sd**2 - self.model.sd**2, least * larger**2))
        allowed = Interval(0, noise, self.design.freedom).margin(_AGREEMENT)
        return bool(abs(self.model.mean - self.unseen - self.design.mean) > allowed)

    def caveat(self) -> str:
        return (
            f"The design's {_title(self.of)} leaves out what travels further than one tie, which the model puts at "
            f"{rounded(self.unseen, 2)}."
        ) * bool(abs(self.unseen) >= self.design.sd / 2)

    def sentence(self) -> str:
        both = f"For the {_title(self.of)}, the model gives {self.model} and the design alone {self.design}."
        return f"{both} {self.caveat()}".strip()


def _over_the_same_units(fit: Posterior, result: Result, found: Weighting) -> Effect:
    if not result.of.design.whom:
        return result.model
    # Partly treated groups are those of this draw, so the others are held as they were drawn.
    key = "a_cate" if result.of.key == "e_ate" else result.of.key
    return fit.effect(key, **replace(result.of, where=found.units).arguments, draws=_DRAWS)


def _unseen(fit: Posterior, key: str, found: Weighting) -> float:
    """A unit whose neighbours all share its treatment stands in for a world in which everyone does."""
    experiment = fit.experiment
    if (
        key == "e_ate"
        or experiment.network.groups is not None
        or experiment._is_whole
        or not inside(fit).model.columns
    ):
        return 0.0
    kept, signed = inside(fit), np.zeros(experiment.n_units)
    for sign, weights in list(zip(found.coefficients, found.weights, strict=True))[
        0 if key == "total" else -1 :
    ]:
        signed[found.units] += sign * weights[found.units] / weights[found.units].sum()
    gap = unit_contrast_for("like_me", kept.model, experiment.treatment.observed)
    return -float(kept.weighted([gap], signed[kept.model.rows], len(kept.unit_draws)).mean())


@once_each
def opinions(fit: Posterior) -> list[Opinion]:
    """Of the lead effects that the design can estimate."""
    return [
        Opinion(each.of, _over_the_same_units(fit, each, found), interval, _unseen(fit, each.of.key, found))
        for each in _judged(fit)
        if (found := each.of.design.weighting) and (interval := each.of.design.interval)
    ]


def _unanswered(fit: Posterior) -> list[str]:
    lacking = {each.of.design.reason: each.of for each in _judged(fit) if each.of.design.reason}
    return [f"The {_title(of)} rests on the model. {reason}" for reason, of in lacking.items()]


def reasons(fit: Posterior) -> list[str]:
    """Why an effect has no design-based estimate, or what that leaves out."""
    return [*filter(None, (each.caveat() for each in opinions(fit))), *_unanswered(fit)]


def check_against_design(fit: Posterior) -> Check:
    title = "Model against design"
    if not (made := opinions(fit)):
        first = _judged(fit)[0].of
        return Check("design", title, "note", first.design.reason, f"The {_title(first)} rests on the model.")
    first = made[0].of
    table = estimators_table(fit.experiment, first.key)
    table = pd.concat([pd.DataFrame([made[0].model.figures()], ["DoI model"]), table])
    table.attrs["effect"] = _title(first)
    if not (apart := [each for each in made if each.differs]):
        sentences = [
            "The model and the design agree.",
            *(each.sentence() for each in made),
            *_unanswered(fit),
        ]
        return Check("design", title, "pass", " ".join(sentences), table=table)
    reason = " ".join(
        ["The model and the design differ by more than noise.", *(each.sentence() for each in apart)]
    )
    advice = (
        "Do not rely on the model's intervals; prefer the design-based one. Check the priors' scale, the "
        "design, the outcome's shape and the form of μ."
    )
    return Check("design", title, "warning", reason, advice, table)
