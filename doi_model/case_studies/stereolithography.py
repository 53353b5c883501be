"""A synthetic reconstruction of Sabbaghi and colleagues' printed cylinder, whose measurements are not public."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from doi_model.designs.rules import WholeGroups
from doi_model.experiment.experiment import Experiment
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

# A chain can spend a few thousand sweeps with the edges lumped together, so the warm-up is long.
PLAN = FitOptions(mu=Mu([Count(weighted=True, dose=True)], intercept=False), adjust=False, thin=6)
SHORT_RANGE_PLAN = replace(PLAN, mu=PLAN.mu + Share(within=0.01, dose=True) + Share(within=0.025, dose=True))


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
        title="Stereolithography reconstruction",
        synthetic=True,
    )


def round_the_circle(fit: Posterior) -> pd.DataFrame:
    """For each point: the design, the truth, its cluster, and its total and "like me" effects with intervals."""
    effects = [fit.unit_effects(kind).add_prefix(f"{kind}_") for kind in ("total", "like_me")]
    return pd.concat([fit.experiment.units, fit.clusters()["cluster"], *effects], axis=1)


def findings(points: pd.DataFrame) -> dict[str, float]:
    minor = points["cluster"] != points["cluster"].mode()[0]
    return {
        "negligible": (points["like_me_mean"].abs() < NEGLIGIBLE).mean(),
        "truly_negligible": (points["true_like_me"].abs() < NEGLIGIBLE).mean(),
        "recovered": np.polyfit(points["true_like_me"], points["like_me_mean"], 1)[0],
        "in_minor_clusters": minor.mean(),
        "minor_near_an_edge": (points["to_edge"][minor] < 3 * BLUR_RADIANS).mean(),
        "near_an_edge": (points["to_edge"] < 3 * BLUR_RADIANS).mean(),
    }
