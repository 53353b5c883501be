"""Health insurance in Indian villages (Imai, Jiang and Malani, 2021)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from doi_model.case_studies import sources, story_parts
from doi_model.case_studies.study import Paper, Plain, Story, Study, Version
from doi_model.designs.rules import TwoStage
from doi_model.estimators.regression import Regression
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.plots import sketches
from doi_model.population.network.specs import Groups
from doi_model.posterior.posterior import Posterior
from doi_model.readers.file import Readable
from doi_model.results.table import leads

HOUSEHOLDS = sources.Source(
    "india.csv",
    f"{sources.HOST}/kosukeimai/RCT2/6b5fcc7253bba0e242d175b37cf07b00ce373d7f/data",
    "f161e7bf1d2d850612576d4d817257ec0ff19e5d781ff95c22fa9e03afa09436",
)
PLAN = FitOptions()
_LOW, _HIGH = 0.4, 0.8
_COLUMNS = {
    "id": "village",
    "DistrictId": "district",
    "A": "is_high",
    "Z": "offered",
    "D": "enrolled",
    "Y": "spending",
}
_ROWS = (
    "An offer, where 40% had one",
    "An offer, where 80% had one",
    "From 40% to 80%, without an offer",
    "From 40% to 80%, with an offer",
)


def india(file: Readable | None = None) -> Experiment:
    """10,072 households. Treatment is the offer of insurance, and the outcome is spending on hospitals."""
    units = sources.read(HOUSEHOLDS, file, list(_COLUMNS)).rename(columns=_COLUMNS)
    return _experiment(units, "India health insurance", synthetic=False)


def _experiment(units: pd.DataFrame, title: str, synthetic: bool) -> Experiment:
    return Experiment(
        units.assign(saturation=np.where(units["is_high"], _HIGH, _LOW)).drop(columns="is_high"),
        "spending",
        "offered",
        network=Groups("village"),
        design=TwoStage("village", "saturation", exact=True),
        took_up="enrolled",
        title=title,
        synthetic=synthetic,
    )


def twin(seed: int = 1) -> Experiment:
    """Synthetic households of the same shape, where enrolling lowers spending by a tenth and nothing spills over."""
    rng = np.random.default_rng(seed)
    village = np.repeat(np.arange(418), 5 + rng.poisson(19, 418))
    n_units, is_high = len(village), rng.permutation(418)[village] % 2
    lots = (
        pd.Series(rng.random(n_units)).groupby(village).rank(pct=True) - 0.5 / np.bincount(village)[village]
    )
    offered = lots.to_numpy() < np.where(is_high, _HIGH, _LOW)
    enrolled = rng.random(n_units) < 0.3 + 0.46 * offered
    amount = rng.lognormal(7.6 - 0.1 * enrolled + rng.normal(0, 0.2, 418)[village], 1.4).round(-1)
    units = pd.DataFrame(
        {"village": village, "is_high": is_high, "offered": 1 * offered, "enrolled": 1 * enrolled}
    )
    return _experiment(
        units.assign(spending=amount * (rng.random(n_units) < 0.8)), "India twin", synthetic=True
    )


def _regress(experiments: Mapping[str, Experiment]) -> Plain:
    (experiment,) = experiments.values()
    offered, is_high = experiment.treatment.values == 1, experiment.units["saturation"].to_numpy() == _HIGH
    sides = [
        (~is_high, offered),
        (is_high, offered),
        (~offered, is_high),
        (offered, is_high),
    ]
    found = [
        Regression(experiment, among & experiment.has_outcome, {"side": 1.0 * side}).interval(np.ones(1))
        for among, side in sides
    ]
    return Plain(
        story_parts.figures(dict(zip(_ROWS, found, strict=True))),
        "hospital spending, in rupees",
        "Each row is a difference between two means, with errors clustered by village.",
        in_points=False,
    )


def _tell(fits: Mapping[str, Posterior]) -> Story:
    (fit,) = fits.values()
    found = [fit.effect("e_ate", share, draws=1000) for share in (_LOW, _HIGH)]
    found += [fit.effect("e_ase", _HIGH, own, baseline=_LOW, draws=1000) for own in (0, 1)]
    subjects = ["Offering a household insurance"] * 2 + ["Offering it to more of the village"] * 2
    answer = {
        row: f"{subject} {story_parts.changes('spending', effect, 'rupees')}"
        for row, subject, effect in zip(_ROWS, subjects, found, strict=True)
    }
    why = [
        f"The Effects page has a regression with one slope for everyone. {each}"
        for each in story_parts.differences(leads(fit))
    ]
    return Story(
        answer,
        [*why, story_parts.about_kinds(fit)],
        story_parts.figures(dict(zip(_ROWS, found, strict=True))),
        not_its_checks=["support"],
    )


def study() -> Study:
    return Study(
        "india",
        "Health insurance in India",
        "Does an offer of insurance change a family's hospital bills, and do the neighbours' offers matter?",
        ["two saturations", "take-up"],
        lambda: sketches.groups("TSSTSSTSSTSSTSTSTSST TTTSTTTTSTTTSTTTTSTT STSTSSTSSTSTSSTSTSTS"),
        "India's national insurance paid the hospital bills of the poor. This trial offered it to households above "
        "the poverty line. Each of 418 villages first drew a *saturation*, 40% or 80%, and then that share of its "
        "households was drawn for an offer.\n\nAn offer is not insurance: some who had one declined, and some "
        "without one enrolled anyway.",
        Paper(
            "Imai, Jiang and Malani (2021)",
            "10.1080/01621459.2020.1775612",
            "It shows how such a trial gives direct and spillover effects for those who enrol because of the offer, "
            "and how that relates to two-stage least squares. In this trial it reports some evidence of spillover.",
        ),
        [
            "**A few large bills decide the means.** One household in a hundred does a quarter of the spending. "
            "Counting each village equally "
            "moves a difference in means by about a standard error.",
            "**No village went without offers.** The data compare 40% with 80%. The spillover against nobody "
            "offered, which the Effects page also gives, is an extrapolation.",
            "**Four comparisons give four chances.** One interval that just leaves out zero is weak evidence.",
        ],
        india,
        {"": Version(PLAN)},
        _regress,
        _tell,
        [HOUSEHOLDS],
        twin,
        take_up="To take it up is to enrol. The effects on compliers are in rupees.",
    )
