"""Weather insurance among friends in Chinese villages (Cai, de Janvry and Sadoulet, 2015)."""

import numpy as np
import pandas as pd

from doi_model.case_studies import sources
from doi_model.designs.rules import Bernoulli
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.population.network.specs import Ties
from doi_model.readers.file import Readable

PLAN = FitOptions(warmup=500)


def insurance(survey: Readable | None = None, friends: Readable | None = None) -> Experiment:
    """4,902 households. Treatment is an intensive information meeting in the first round."""
    units = sources.read(
        sources.INSURANCE_SURVEY, survey, ["id", "village", "takeup_survey", "delay", "intensive"]
    )
    named = sources.read(sources.INSURANCE_FRIENDS, friends, ["id", "network_id"])
    return _experiment(
        units.rename(columns={"takeup_survey": "buys"}), named, "Weather insurance", synthetic=False
    )


def _experiment(units: pd.DataFrame, named: pd.DataFrame, title: str, synthetic: bool) -> Experiment:
    units = units.assign(informed=((units["delay"] == 0) & (units["intensive"] == 1)).astype(int))
    # No treated household has delay = 1, so the arms must share its coefficient.
    return Experiment(
        units,
        "buys",
        "informed",
        [],
        "id",
        Ties(named, "id", "network_id", "", directed=True),
        Bernoulli(units["informed"].mean()),
        shared_covariates=["delay"],
        title=title,
        synthetic=synthetic,
    )


def twin(seed: int = 1) -> Experiment:
    """Synthetic households of the same shape, with a direct effect near 0.15 and no spillover."""
    rng, n_units, village_size = np.random.default_rng(seed), 4900, 100
    ids = np.arange(n_units)
    delay, intensive = 1 * (rng.random(n_units) < 0.55), rng.integers(0, 2, n_units)
    naming = np.repeat(ids, rng.binomial(5, 0.7, n_units))
    friend = naming // village_size * village_size + rng.integers(0, village_size, len(naming))
    buys = rng.random(n_units) < 0.35 + 0.15 * intensive * (1 - delay) + 0.1 * delay
    units = pd.DataFrame(
        {"id": ids, "village": ids // village_size, "buys": 1 * buys, "delay": delay, "intensive": intensive}
    )
    return _experiment(
        units, pd.DataFrame({"id": naming, "network_id": friend}), "Weather insurance twin", synthetic=True
    )
