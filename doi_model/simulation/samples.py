"""The small synthetic experiments in sample_data/. `doi-model samples FOLDER` writes them."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from doi_model.base import atomic, folders
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs.rules import Bernoulli
from doi_model.experiment.experiment import Experiment, Truth
from doi_model.population.network.reach import GroupReach
from doi_model.population.network.specs import Groups, Ties
from doi_model.readers.experiment_files import read_units
from doi_model.simulation.generator import Recipe, generate
from doi_model.simulation.outcomes import plus
from doi_model.simulation.process import Process
from doi_model.simulation.settings import Setting

FOLDER = folders.application() / "sample_data"


@dataclass(frozen=True)
class Sample:
    title: str
    story: str
    recipe: Recipe


EXAMPLE = "communities"
SAMPLES = {
    EXAMPLE: Sample(
        "Communities of two types",
        "Eight communities, and effects of a size seen in the field. Only three of them receive spillover.",
        Recipe(kind="community_types", n_units=1200),
    ),
    "two_types": Sample(
        "Two types of unit",
        "Six communities. In two of them, treated neighbours matter eight times as much.",
        Recipe(),
    ),
    "one_type": Sample(
        "One type of unit",
        "A random network in which everyone receives spillover alike.",
        Recipe("erdos_renyi", 500, 5, spillover=(2,), type_shares=(1,), form="damped share", noise=1, seed=2),
    ),
    "households": Sample(
        "Households, yes or no",
        "Siblings, and a yes-or-no outcome that rises when any sibling is treated.",
        Recipe(
            "households",
            1200,
            2,
            direct=0.8,
            spillover=(0.5,),
            type_shares=(1,),
            form="any",
            noise=1,
            binary=True,
            seed=3,
        ),
    ),
}


def village_trial() -> pd.DataFrame:
    """The tutorial's farming course adds 0.3 tonnes on average, 0.15 more a hectare, and 0.5 × the treated share."""
    rng, count, saturations = np.random.default_rng(1), 60, np.array([0.0, 0.4, 0.8])
    village = np.repeat(np.arange(count), rng.integers(15, 26, count))
    level = rng.permutation(np.resize(saturations, count))[village]
    units = pd.DataFrame({"id": np.arange(len(village)) + 1, "village": village + 1, "saturation": level})
    units["trained"], land = rng.binomial(1, level), rng.uniform(0.5, 3.5, len(village)).round(1)
    chances = np.outer(saturations, np.ones(len(village)))
    setting = Setting(units, GroupReach.from_codes(village), chances, {"treatment": "trained"})
    outcome = plus(rng.normal(0, 0.15, count)[village] + rng.normal(0, 0.45, len(village)), decimals=2)
    index = Process(setting, outcome, 0.3 + 0.15 * (land - land.mean()), 0.5, 2 + 0.4 * land).observed_index()
    return units.assign(land=land, cost=5 * rng.integers(6, 13, count)[village], harvest=outcome.draw(index))


def write_samples(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    tables = {"village_trial": village_trial()}
    for name, about in SAMPLES.items():
        experiment = generate(about.recipe)
        tables[f"{name}_units"] = experiment.units
        if isinstance(network := experiment.network.describe(experiment.ids), Ties):
            tables[f"{name}_ties"] = network.table
        assert experiment.truth is not None
        atomic.write(folder / f"synthetic_{name}_truth.json", json.dumps(asdict(experiment.truth)) + "\n")
    for name, table in tables.items():
        atomic.write(folder / f"synthetic_{name}.csv", table.to_csv(index=False, lineterminator="\n"))


def sample(name: str = "two_types") -> Experiment:
    """A synthetic sample: "communities", "two_types", "one_type" or "households"."""
    if name not in SAMPLES:
        raise InputError(f"There is no sample called '{name}'. Choose from {listed(SAMPLES)}.")
    stem, about = FOLDER / f"synthetic_{name}", SAMPLES[name]
    network = Groups("household") if about.recipe.network == "households" else read_units(f"{stem}_ties.csv")
    truth = Truth(**json.loads(Path(f"{stem}_truth.json").read_text()))
    return Experiment(
        read_units(f"{stem}_units.csv"), "y", "z", ["x"], "id", network, Bernoulli(about.recipe.probability),
        title=about.title, synthetic=True, truth=truth,
    )  # fmt: skip
