"""Observers at voter registration in Ghana (Ichino and Schündeln, 2012)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from doi_model.case_studies import sources, story_parts
from doi_model.case_studies.study import Paper, Plain, Section, Story, Study, Version
from doi_model.designs.rules import TwoStage
from doi_model.estimators.regression import regression, regression_of
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.plots import of_fit, sketches
from doi_model.population.network.specs import Distances, Groups
from doi_model.posterior.posterior import Posterior
from doi_model.readers.file import Readable
from doi_model.results.table import Result, coefficients, results_of

_FOLDER = f"{sources.HOST}/gustavo-diaz/model_interference_rep/6ecd9d45df86a964be6d51dcde18efeaf24f048f"
AREAS = sources.Source(
    "IchinoSchuendeln_spilloversJOP.RData",
    _FOLDER,
    "d62e30d0e02feddee64dc72f647b6ed7d462de80b1f5a82e2b7f2052e25e0c21",
)
DISTANCES = sources.Source(
    "IchinoSchuendeln_spilloversJOP_ELAdistances.RData",
    _FOLDER,
    "712a02706ab8f8933899258e2f46bae3f2381f4fe2b005be877da5830f2c1edd",
)
PLAN = FitOptions()
COUNTS = {"constituency": "any", "near": "count", "far": "count"}
_COLUMNS = {
    "ELA_GIS": "area",
    "constituencyname06": "constituency",
    "block": "block",
    "Tcon": "drawn",
    "Tela": "observer",
    "Vela": "visited",
    "percchangeregELA0804": "growth",
}
_PAIRS = {"ELA_GIS": "area", "ELA_GIS_other": "other", "distance": "km"}
_ROWS = {
    "treatment": "An observer of its own",
    "constituency": "Observers in its constituency",
    "near": "Each observer within 5 km",
    "far": "Each observer at 5 to 10 km",
}
_LAYERS = {
    "constituency": "Observers in the constituency",
    "near": "Those within 5 km",
    "far": "Those at 5 to 10 km",
}


def ghana(areas: Readable | None = None, distances: Readable | None = None) -> Experiment:
    """868 electoral areas, in three layers. The outcome is the growth of the voters' register, as a share."""
    units = sources.read(AREAS, areas, list(_COLUMNS)).rename(columns=_COLUMNS)
    pairs = sources.read(DISTANCES, distances, list(_PAIRS)).rename(columns=_PAIRS)
    return _experiment(units, pairs, "Ghana election observers", synthetic=False)


def _experiment(units: pd.DataFrame, pairs: pd.DataFrame, title: str, synthetic: bool) -> Experiment:
    drawn = units["drawn"] == 1
    return Experiment(
        units.assign(saturation=drawn * units["observer"][drawn].mean()).drop(columns="drawn"),
        "growth",
        "observer",
        [],
        "area",
        {
            "constituency": Groups("constituency"),
            "near": Distances(pairs, "area", "other", "km", radius=5),
            "far": Distances(pairs, "area", "other", "km", radius=10, beyond=5),
        },
        TwoStage("constituency", "saturation", within="block"),
        took_up="visited",
        title=title,
        synthetic=synthetic,
    )


def twin(seed: int = 1) -> Experiment:
    """Synthetic areas of the same shape, where observers deter across a constituency and displace within 5 km."""
    rng, constituency = np.random.default_rng(seed), np.repeat(np.arange(39), 22)
    n_units, drawn = len(constituency), constituency % 3 == rng.integers(0, 3, 13)[constituency // 3]
    places, observer = rng.normal(0, 7, (n_units, 2)), drawn & (rng.random(n_units) < 0.28)
    area, other = np.nonzero((constituency[:, None] == constituency) & ~np.eye(n_units, dtype=bool))
    km = np.linalg.norm(places[area] - places[other], axis=1)
    nearby = np.bincount(area, observer[other] & (km <= 5))
    growth = (
        0.25
        - 0.04 * drawn
        + 0.02 * nearby
        + rng.normal(0, 0.03, 39)[constituency]
        + rng.normal(0, 0.09, n_units)
    )
    units = pd.DataFrame(
        {"area": np.arange(n_units), "constituency": constituency, "block": constituency // 3}
    )
    visited = rng.random(n_units) < 0.1 * drawn + 0.75 * observer
    units = units.assign(drawn=1 * drawn, observer=1 * observer, visited=1 * visited, growth=growth)
    return _experiment(
        units, pd.DataFrame({"area": area, "other": other, "km": km}), "Ghana twin", synthetic=True
    )


def _regress(experiments: Mapping[str, Experiment]) -> Plain:
    (experiment,) = experiments.values()
    return Plain(
        regression(experiment, COUNTS).rename(_ROWS),
        "the register's growth",
        "Blocks and each layer's expected number of observers are held fixed, "
        "and errors are clustered by constituency.",
    )


def _tell(fits: Mapping[str, Posterior]) -> Story:
    (fit,) = fits.values()
    plain, grows = regression_of(fit.experiment, COUNTS), "the growth of an area's register"
    answer = {"Its own observer": f"Assigning one {story_parts.changes(grows, fit.e_ate())}"}
    through = {_LAYERS[each.of.through]: each for each in results_of(fit) if each.of.through}
    if not through:
        return Story(answer, ["This μ assumes that there is no spillover."])
    for name, each in through.items():
        answer[name] = f"Sending them as the study did {story_parts.changes('it', each.model)}"
    beside = [Result(replace(each.of, plain=plain, title=name), fit) for name, each in through.items()]
    meaning = [
        *story_parts.differences(beside),
        "The regression takes its forms for granted: any observer in the constituency, and a count in each ring. The "
        "default model weighs several for each layer, and also that a layer carries nothing. That draws an uncertain "
        "layer towards zero. Choose the regression's forms on the Fit page to see how much.",
        story_parts.about_kinds(fit),
    ]
    layers = Section(
        "layers",
        "Spillover by distance",
        "Layers add, so a deterrent across the constituency and a displacement next door can hide each other in one "
        f"number. All layers together, the spillover {story_parts.changes(grows, fit.e_ase())}\n\nThat, and the cards "
        "above, average over all areas. Two thirds of them had no observer in their constituency.",
        {"": of_fit.layers(fit)},
    )
    return Story(answer, meaning, coefficients(fit, plain).rename(_ROWS), [layers])


def study() -> Study:
    return Study(
        "ghana",
        "Election observers in Ghana",
        "Do observers stop the padding of voters' registers, or only push it down the road?",
        ["rings of distance", "opposite signs"],
        lambda: sketches.rings(64, [(78, 66), (232, 76)], [28, 56]),
        "Before the election of 2008, observers were sent to watch voters register. In each of 13 blocks, one "
        "constituency of three was drawn, and in it about 28% of the electoral areas were assigned an observer. A "
        "register that grows less since 2004 is taken for one with fewer false names.\n\nAn area can be reached "
        "through three *layers*: its constituency, the areas within 5 km, and those at 5 to 10 km.",
        Paper(
            "Ichino and Schündeln (2012)",
            "10.1017/S0022381611001368",
            "Registers swelled less where a constituency had observers. But part of what was prevented appears to "
            "have gone to the neighbouring areas instead.",
        ),
        [
            "**Only 13 constituencies had observers.** The effect across a constituency rests on those, however many "
            "areas they hold.",
            "**Growth is not fraud.** Registers also grow because people come of age and move.",
            "**Distances stop at a constituency's border**, so what was pushed across one is not seen.",
            "**Observers strayed.** Some assigned areas were never visited, and some others were. The effects above "
            "are those of being assigned.",
        ],
        ghana,
        {"": Version(PLAN)},
        _regress,
        _tell,
        [AREAS, DISTANCES],
        twin,
        take_up="Here the *offer* is being assigned an observer, and *take-up* is being visited by one.",
    )
