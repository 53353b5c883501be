"""Cash transfers and school enrolment in Mexico (Schultz, 2004), from an extract that circulates for teaching."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from doi_model.case_studies import sources, story_parts
from doi_model.case_studies.study import Paper, Plain, Story, Study, Version
from doi_model.designs.rules import WholeGroups
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.plots import sketches
from doi_model.population.network.specs import Groups
from doi_model.posterior.posterior import Posterior
from doi_model.readers.file import Readable
from doi_model.results.table import leads

CHILDREN = sources.Source(
    "progresa-sample.csv.bz2",
    f"{sources.HOST}/akihsirh/DiD-Estimators/427c2aea4fb4f73e85b9cbbbf665c5ac710427c8",
    "84c1dcf9a7023152ef676bc1027ac726bddac6cd50b682b38ac81738263f7ffb",
)
PLAN = FitOptions()
_NUMBERS = {"sc": "enrolled", "sc97": "enrolled_before", "age": "age", "sex": "sex"}
_EFFECTS = {"total": "The poor, who were paid", "e_ase": "The others: pure spillover"}


def progresa(file: Readable | None = None) -> Experiment:
    """38,625 children in 1998. Villages were treated whole, and only their poor were eligible."""
    rows = sources.read(CHILDREN, file, ["year", "folnum", "village", "poor", "progresa", *_NUMBERS])
    later = rows[rows["year"] == 98]
    units = later[list(_NUMBERS)].apply(pd.to_numeric, errors="coerce").rename(columns=_NUMBERS)
    units = units.assign(child=later["folnum"], village=later["village"], poor=later["poor"] == "pobre")
    experiment = _experiment(units, (later["progresa"] == "basal").to_numpy(), "Progresa", synthetic=False)
    experiment.report.units.read = len(rows)
    experiment.report.units.drop("from 1997", len(rows) - len(later))
    experiment.report.notes.append(
        "The file marks every child of a treated village. Only the poor count as treated."
    )
    return experiment


def _experiment(
    units: pd.DataFrame, in_treated_village: np.ndarray, title: str, synthetic: bool
) -> Experiment:
    return Experiment(
        units.assign(
            grant=1 * (in_treated_village & units["poor"]), poor=np.where(units["poor"], "yes", "no")
        ),
        "enrolled",
        "grant",
        ["enrolled_before", "age", "sex"],
        "child",
        Groups("village"),
        WholeGroups("village", eligible={"poor": "yes"}),
        title=title,
        synthetic=synthetic,
    )


def twin(seed: int = 1) -> Experiment:
    """Synthetic children in villages a quarter the size, with an effect on the poor and no spillover."""
    rng = np.random.default_rng(seed)
    village = np.repeat(np.arange(505), 5 + rng.poisson(14, 505))
    n_units, is_treated = len(village), (rng.permutation(505) < 320)[village]
    age, poor = rng.integers(7, 18, n_units), rng.random(n_units) < 0.85
    keenness = 1.2 - 0.25 * (age - 12) + rng.normal(0, 0.25, 505)[village]
    before = keenness + rng.normal(size=n_units) > 0
    enrolled = keenness - 1 + before + 0.25 * is_treated * poor + rng.normal(size=n_units) > 0
    units = pd.DataFrame({"child": np.arange(n_units), "village": village, "poor": poor, "age": age})
    units = units.assign(sex=rng.integers(0, 2, n_units), enrolled_before=1 * before, enrolled=1 * enrolled)
    return _experiment(units, is_treated, "Progresa twin", synthetic=True)


def _regress(experiments: Mapping[str, Experiment]) -> Plain:
    (experiment,) = experiments.values()
    words = "It holds age, sex and enrolment in 1997 fixed, with errors clustered by village."
    return story_parts.lead_regression(experiment, _EFFECTS, "the chance of being enrolled", words)


def _tell(fits: Mapping[str, Posterior]) -> Story:
    (fit,) = fits.values()
    found = {_EFFECTS[each.of.effect]: each.model for each in leads(fit)}
    whose = ["a poor child's", "an ineligible child's"]
    answer = {
        name: f"Bringing Progresa to the village {story_parts.changes(f'{child} chance of being enrolled', effect)}"
        for (name, effect), child in zip(found.items(), whose, strict=False)
    }
    meaning = [
        *story_parts.differences(leads(fit)),
        "The effect on the poor is a total: their own grant, and all their poor neighbours having one too. Such a "
        "trial cannot tell the two apart. The others were paid nothing, so whatever reached them is spillover.",
        story_parts.about_kinds(fit),
    ]
    return Story(answer, meaning, story_parts.figures(found))


def study() -> Study:
    return Study(
        "progresa",
        "Progresa in rural Mexico",
        "When a village's poor are paid to keep their children in school, do the other children stay too?",
        ["whole villages", "eligibility"],
        lambda: sketches.groups("TTTsTTTTsTTTTTsTTsTT OOoOOOOOoOOOoOOOOOoO TsTTTTTsTTsTTTTTsTTT"),
        "Progresa paid poor mothers a grant for each child who went to school. Of these 505 villages, 320 were drawn "
        "to have it. Families that were not poor got nothing anywhere, so their children show the spillover alone.\n\n"
        "These data are an extract that circulates for teaching, with enrolment in 1997 and 1998.",
        Paper(
            "Schultz (2004)",
            "10.1016/j.jdeveco.2003.12.009",
            "More poor children stayed in school where the programme ran, and often more so among girls. Its working "
            "paper of 2001 puts the gain, summed over the grades, at 0.66 years of schooling.",
        ),
        [
            "**This is a teaching extract, not the study's sample.** It has 505 villages where the study has 495, and "
            "fewer rounds.",
            "**Enrolment is missing for one child in six.** If the programme changed who answered, the comparison "
            "is no longer a fair one.",
            "**The spillover is fragile.** A plain difference in means makes it about twice what it is with age, sex "
            "and enrolment in 1997 held fixed.",
        ],
        progresa,
        {"": Version(PLAN)},
        _regress,
        _tell,
        [CHILDREN],
        twin,
    )
