"""A synthetic reconstruction of Sabbaghi and colleagues' printed cylinder, whose measurements are not public."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from doi_model.checks.predictive import check_predictions
from doi_model.designs.rules import WholeGroups
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import fit as fit_model
from doi_model.inference.options import FitOptions
from doi_model.mu import Count, Mu, Share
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
