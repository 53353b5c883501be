"""The small synthetic experiments in sample_data/. `doi-model samples FOLDER` writes them."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from doi_model.base import atomic, folders
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs.rules import Bernoulli
from doi_model.experiment.experiment import Experiment, Truth
from doi_model.population.network.specs import Groups, Ties
from doi_model.readers.experiment_files import read_units
from doi_model.simulation.generator import Recipe, generate
from doi_model.simulation.village_trial import households


@dataclass(frozen=True)
class Sample:
    title: str
    story: str
    recipe: Recipe


SAMPLES = {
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


def write_samples(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    atomic.write(
        folder / "synthetic_village_trial.csv", households().to_csv(index=False, lineterminator="\n")
    )
    for name, about in SAMPLES.items():
        experiment = generate(about.recipe)
        atomic.write(
            folder / f"synthetic_{name}_units.csv", experiment.units.to_csv(index=False, lineterminator="\n")
        )
        network = experiment.network.describe(experiment.ids)
        if isinstance(network, Ties):
            atomic.write(
                folder / f"synthetic_{name}_ties.csv", network.table.to_csv(index=False, lineterminator="\n")
            )
        assert experiment.truth is not None
        atomic.write(folder / f"synthetic_{name}_truth.json", json.dumps(asdict(experiment.truth)) + "\n")


def sample(name: str = "two_types") -> Experiment:
    """A synthetic sample: "two_types", "one_type" or "households"."""
    if name not in SAMPLES:
        raise InputError(f"There is no sample called '{name}'. Choose from {listed(SAMPLES)}.")
    stem, about = folders.application() / "sample_data" / f"synthetic_{name}", SAMPLES[name]
    network = Groups("household") if about.recipe.network == "households" else read_units(f"{stem}_ties.csv")
    truth = Truth(**json.loads(Path(f"{stem}_truth.json").read_text()))
    return Experiment(
        read_units(f"{stem}_units.csv"), "y", "z", ["x"], "id", network, Bernoulli(about.recipe.probability),
        title=about.title, synthetic=True, truth=truth,
    )  # fmt: skip
