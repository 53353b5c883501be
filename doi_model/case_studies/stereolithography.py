"""A synthetic reconstruction of Sabbaghi and colleagues' printed cylinder, whose measurements are not public."""

from collections.abc import Generator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from doi_model.case_studies.study import Paper, Plain, Refits, Section, Story, Study, Table, Version
from doi_model.checks.predictive import check_predictions
from doi_model.designs.rules import WholeGroups
from doi_model.estimators.regression import regression
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.fitting import fit as fit_model
from doi_model.inference.options import FitOptions
from doi_model.mu import Count, Mu, Share
from doi_model.plots import cylinder, sketches
from doi_model.population.network.specs import Coordinates
from doi_model.posterior.posterior import Posterior

N_POINTS = 6159
# In thousandths of an inch. Each quadrant has every level once, and neighbours differ by at most 8.
COMPENSATION = (0, 8, 4, -4, 4, -4, 0, 8, 4, 8, 0, -4, 0, -4, 4, 8)
NOISE_SD = 0.15
BLUR_RADIANS = 0.012
NEGLIGIBLE = 0.4  # a tenth of one step of compensation
_REACHES_SURFACE = 0.9
_CLOSE = 0.1  # an error under this share of the true spillover counts as finding it
_PAPERS, _BETTER = "The paper's μ", "With two short-range terms"
_PANELS = {
    "spillover": "Spillover: against the same compensation all round",
    "total": "Total effect: against no compensation at all",
    "clusters": "Clusters",
}

PLAN = FitOptions(
    mu=Mu([Count(weighted=True, dose=True)], intercept=False), adjust=False, warmup=600, draws=600, thin=4
)
RADII = (0.01, 0.025)  # chosen knowing BLUR_RADIANS
QUICK: dict[str, Any] = {"chains": 2, "warmup": 400, "draws": 400, "thin": 3}
OTHER_RADII = [(RADII[0] * scale, RADII[1] * scale) for scale in (0.125, 0.25, 0.5, 1, 2, 4, 8)]


def short_range_plan(radii: tuple[float, ...] = RADII) -> FitOptions:
    """The paper's μ, and the mean compensation within each radius."""
    return replace(PLAN, mu=sum((Share(within=radius, dose=True) for radius in radii), PLAN.mu))


SHORT_RANGE_PLAN = short_range_plan()


def stereolithography(seed: int = 1) -> Experiment:
    """Deviations from the nominal radius. Compensation blurs by a Gaussian kernel, which is not the fitted μ."""
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * (np.arange(N_POINTS) + 0.5) / N_POINTS
    section, place = np.divmod(angle, np.pi / 8)
    dose = np.array(COMPENSATION, dtype=float)[section.astype(int)]
    blurred = ndimage.gaussian_filter1d(dose, BLUR_RADIANS * N_POINTS / (2 * np.pi), mode="wrap")
    units = pd.DataFrame(
        {
            "deviation": -5
            + 0.8 * np.cos(angle)
            + _REACHES_SURFACE * blurred
            + NOISE_SD * rng.normal(size=N_POINTS),
            "compensation": dose,
            "angle": angle,
            "cos_angle": np.cos(angle),
            "section": section.astype(int) + 1,
            "to_edge": np.minimum(place, np.pi / 8 - place),
            "true_total": _REACHES_SURFACE * blurred,
            "true_like_me": _REACHES_SURFACE * (blurred - dose),
        }
    )
    return Experiment(
        units,
        "deviation",
        "compensation",
        ["cos_angle"],
        None,
        Coordinates("angle", np.pi / 8, circular=True),
        WholeGroups("section", 0.75),
        control=0,
        treatment_type="categorical",
        errors_by=False,  # as in the paper: it is one print, and its sections share nothing but their compensation
        title="Stereolithography reconstruction",
        synthetic=True,
    )


def round_the_circle(fit: Posterior) -> pd.DataFrame:
    """For each point: the design, the truth, its cluster, and its total and "like me" effects with intervals."""
    effects = [fit.unit_effects(kind).add_prefix(f"{kind}_") for kind in ("total", "like_me")]
    return pd.concat([fit.experiment.units, fit.clusters()["cluster"], *effects], axis=1)


def findings(points: pd.DataFrame) -> dict[str, float]:
    """How well `round_the_circle`'s spillovers and clusters match the generator's."""
    minor = points["cluster"] != points["cluster"].mode()[0]
    return {
        "negligible": (points["like_me_mean"].abs() < NEGLIGIBLE).mean(),
        "truly_negligible": (points["true_like_me"].abs() < NEGLIGIBLE).mean(),
        "recovered": np.polyfit(points["true_like_me"], points["like_me_mean"], 1)[0],
        "error": np.sqrt(np.square(points["like_me_mean"] - points["true_like_me"]).mean()),
        "true_size": np.sqrt(np.square(points["true_like_me"]).mean()),
        "in_minor_clusters": minor.mean(),
        "minor_near_an_edge": (points["to_edge"][minor] < 3 * BLUR_RADIANS).mean(),
        "near_an_edge": (points["to_edge"] < 3 * BLUR_RADIANS).mean(),
    }


def answer(found: dict[str, float]) -> dict[str, str]:
    """The findings in words, by heading."""
    clusters = (
        f"The minor clusters hold {found['in_minor_clusters']:.0%} of the points. **{found['minor_near_an_edge']:.0%} "
        f"of those lie at a section's edge**, where {found['near_an_edge']:.0%} of all points do."
        if found["in_minor_clusters"]
        else "All points fall in **one cluster**: this μ leaves nothing for others to explain."
    )
    return {
        "How many points feel their neighbours?": f"**{1 - found['negligible']:.0%} of points** move by more than "
        f"a tenth of a step of compensation. In the generator's truth, {1 - found['truly_negligible']:.0%} do.",
        "By how much?": f"The fit recovers {found['recovered']:.0%} of the size of the true spillovers "
        f"on average. Point by point, its **error is {found['error'] / found['true_size']:.0%}** of that size.",
        "Where?": clusters,
    }


def meaning(found: dict[str, float], warned: bool) -> str:
    """Whether μ reaches the right distance, and whether one could tell without the truth."""
    noticed = (
        "The checks warn, without knowing the truth."
        if warned
        else "The checks, which do not know the truth, raise no warning."
    )
    if found["error"] < _CLOSE * found["true_size"]:
        return (
            "This μ reaches about as far as the blur does, so it measures how much each point receives. "
            f"Interference is a matter of the sections' edges, where two compensations meet. {noticed}"
        )
    patched = (
        "The clusters patch that over, by setting the points at the edges apart. So they find *where* points "
        "interfere, but measure it coarsely, and could not say where the edges of another plan would be."
        if found["minor_near_an_edge"] > 2 * found["near_an_edge"]
        else "The clusters cannot make up for that."
    )
    return f"This μ adds up compensation from much further away than the blur reaches. {patched} {noticed}"


def try_radii(
    experiment: Experiment, radii: list[tuple[float, float]] = OTHER_RADII
) -> Generator[dict[str, float], None, None]:
    """The findings of a short fit with each pair of radii, and what its checks say."""
    for inner, outer in radii:
        plan = replace(short_range_plan((inner, outer)), **QUICK)
        fit = fit_model(experiment, **vars(plan))
        verdicts = {
            "misfits": check_predictions(fit).verdict == "warning",
            "converged": fit.convergence.state != "not converged",
        }
        yield {"inner": inner, "outer": outer} | findings(round_the_circle(fit)) | verdicts


def _radii_table(results: list[dict[str, float]]) -> Table:
    table = pd.DataFrame(results)
    shares = {
        "Size recovered": table["recovered"],
        "Error, as a share of the true spillover": table["error"] / table["true_size"],
        "Points in minor clusters": table["in_minor_clusters"],
    }
    radii = zip(table["inner"], table["outer"], strict=True)
    shown = {
        "Radii": ["{:g} and {:g}".format(*pair) + " (as above)" * (pair == RADII) for pair in radii],
        **{title: values.map("{:.0%}".format) for title, values in shares.items()},
        "Predictive check": table["misfits"].map({True: "fails", False: "passes"}),
        "Converged": table["converged"].map({True: "yes", False: "no"}),
    }
    return Table(shown, table)


def _tell(fits: Mapping[str, Fit]) -> Story:
    ((version, fit),) = fits.items()
    points, checks = round_the_circle(fit), {check.key: check for check in fit.checks()}
    found, figures = findings(points), cylinder.results(points)
    # Support concerns comparisons with nobody treated, so it goes beside the one picture that makes one.
    support = (
        "The total effect has little [support](glossary#support): hardly a point had uncompensated neighbours on both "
        "sides, so it rests on the shape of μ."
    ) * (checks.pop("support").verdict != "pass")
    misfits = [check for check in checks.values() if check.verdict == "warning"]
    is_papers, pictures = version == _PAPERS, {title: figures[key] for key, title in _PANELS.items()}
    radii = Section(
        "radii",
        "Would other radii do?",
        f"The two terms are the mean compensation within {RADII[0]} and {RADII[1]} radians. **Those radii were chosen "
        f"knowing the generator**, whose blur has an SD of {BLUR_RADIANS}. With real data you would have to guess.",
        refits=Refits("Try other radii", partial(try_radii, fit.experiment), len(OTHER_RADII), _radii_table),
    )
    paper = Section(
        "paper",
        "Beside Ohnishi, Karmakar and Sabbaghi",
        "On the real cylinder, [their paper](https://arxiv.org/abs/2210.17516) finds negligible interference at about "
        f"90% of points, and minor clusters at the edges. It is negligible here at {found['negligible']:.0%}.",
    )
    reasons = " ".join(check.reason if is_papers else str(check) for check in misfits)
    return Story(
        answer(found),
        [meaning(found, bool(misfits))],
        None,
        [Section("points", "Round the circle", "", pictures, support), *[radii] * (not is_papers), paper],
        "**This fit fails its own checks, and that is the lesson.** " * (is_papers and bool(misfits))
        + reasons,
        onward=("Add two short-range terms to μ", _BETTER) if is_papers else None,
    )


def _regress(experiments: Mapping[str, Experiment]) -> Plain:
    (experiment,) = experiments.values()
    table = regression(experiment, "none")
    return Plain(
        table.set_axis(
            [f"A compensation of {level}".replace("-", "−") for level in experiment.treatment.levels[1:]]
        ),
        "the deviation, in thousandths of an inch",
        "It holds the angle's cosine fixed, with errors clustered by section. It gives one number for each "
        "compensation, and cannot say which points feel their neighbours.",
        in_points=False,
    )


def study() -> Study:
    return Study(
        "stereolithography",
        "A 3D-printed cylinder",
        "Does a point on a printed cylinder feel only its own correction, or its neighbours' too?",
        ["a known truth", "choosing μ"],
        lambda: sketches.rim(COMPENSATION),
        "The cylinder, made by stereolithography, comes out too small, so material is added or removed in 16 sections "
        "round its rim: that is the *compensation*. Then each point's *deviation* from the intended radius is "
        "measured, in thousandths of an inch.\n\nThe measurements are not public. This is a synthetic reconstruction, "
        "in which compensation blurs a little way across each edge. So the truth is known, and we can ask whether a "
        "sum of compensation over distance finds it. That is the [μ](glossary#mu) in the paper of Ohnishi, Karmakar "
        "and Sabbaghi, whose method this is.",
        Paper(
            "Sabbaghi, Dasgupta, Huang and Zhang (2014)",
            "10.1214/14-AOAS762",
            "It printed cylinders with compensation in steps, and showed how to detect and model the interference "
            "that the steps cause. As Ohnishi, Karmakar and Sabbaghi report it, the interference was negligible at "
            "most points.",
        ),
        [
            "**The data are synthetic.** The reconstruction was built to resemble the real cylinder, so it tests the "
            "method, and says nothing about the study's data.",
            "**It is one print.** Its 6,159 points have only 16 sections between them.",
        ],
        stereolithography,
        {_PAPERS: Version(PLAN), _BETTER: Version(SHORT_RANGE_PLAN)},
        _regress,
        _tell,
        choice="Form of μ",
        design=lambda experiment: cylinder.design(experiment.units),
    )
