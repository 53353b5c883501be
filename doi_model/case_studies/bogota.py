"""Conditional cash transfers in Bogotá (Barrera-Osorio, Bertrand, Linden and Perez-Calle, 2011)."""

import numpy as np
import pandas as pd

from doi_model.case_studies import sources, story_parts
from doi_model.designs.rules import Stratified
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.population.exposure import treated_neighbours
from doi_model.population.network.specs import Groups
from doi_model.posterior.posterior import Posterior
from doi_model.readers.file import Readable

PLAN = FitOptions(mu="bogota", warmup=250, draws=900)
CHANCES = {"San Cristóbal": 0.628, "Suba": 0.449}
_HOUSEHOLD = {
    "s_edadhead": "head_age",
    "s_single": "single_parent",
    "s_tpersona": "household_size",
    "s_puntaje": "poverty_score",
    "s_ingtotal": "income",
}
_STUDENT = {
    "s_age_sorteo": "age",
    "grade": "grade",
    "s_sexo": "sex",
    "fu_nim_hogar": "household",
    "treatment": "enrolled",
}
_COVARIATES = ["age", "grade", "sex", *_HOUSEHOLD.values(), "suba", "students"]

# Ohnishi, Karmakar and Sabbaghi's two tables: the row, how it is asked for, and their mean, SD and interval.
_PRINTED: list[tuple[str, str, float | None, dict[str, float] | None, tuple[float, ...]]] = [
    ("E-ATE", "e_ate", None, None, (0.011, 0.007, -0.003, 0.025)),
    ("E-ASE", "e_ase", None, None, (-0.003, 0.006, -0.014, 0.009)),
    ("E-ASE, one sibling", "e_ase", None, {"degree": 1}, (-0.003, 0.006, -0.014, 0.010)),
    ("E-ASE, two siblings", "e_ase", None, {"degree": 2}, (0.0, 0.017, -0.033, 0.036)),
    (
        "E-ASE, 33% of household treated",
        "e_ase",
        None,
        {"group_treated_share": 1 / 3},
        (-0.001, 0.026, -0.053, 0.051),
    ),
    (
        "E-ASE, 50% of household treated",
        "e_ase",
        None,
        {"group_treated_share": 1 / 2},
        (0.0, 0.008, -0.016, 0.016),
    ),
    (
        "E-ASE, 66% of household treated",
        "e_ase",
        None,
        {"group_treated_share": 2 / 3},
        (0.004, 0.029, -0.051, 0.061),
    ),
    ("E-ASE at p = 0.1", "e_ase", 0.1, None, (-0.011, 0.008, -0.029, 0.004)),
    ("E-ASE at p = 0.3", "e_ase", 0.3, None, (-0.009, 0.007, -0.023, 0.005)),
    ("E-ASE at p = 0.5", "e_ase", 0.5, None, (-0.006, 0.007, -0.019, 0.006)),
    ("E-ASE at p = 0.7", "e_ase", 0.7, None, (-0.004, 0.006, -0.017, 0.008)),
    ("E-ASE at p = 0.9", "e_ase", 0.9, None, (-0.002, 0.006, -0.015, 0.010)),
]


def bogota(file: Readable | None = None, at_least: bool = True) -> Experiment:
    """The paper's 2,135 students. The outcome is attendance of at least 80%, or else of over 80%."""
    needed = [*_HOUSEHOLD, *_STUDENT, "suba", "survey_selected", "fu_self_attendance"]
    rows = sources.read(sources.BOGOTA, file, needed).astype(float)
    n_read, dropped = len(rows), {}

    def keep(reason: str, mask: pd.Series) -> pd.DataFrame:
        dropped[reason] = int((~mask).sum())
        return rows[mask]

    rows = keep("in Suba below grade 9", (rows["suba"] == 0) | (rows["grade"] >= 9))
    rows = keep("not selected for the survey", rows["survey_selected"] == 1)
    rows = keep("without a household id", rows["fu_nim_hogar"].notna())
    spread = rows.groupby("fu_nim_hogar")[[*_HOUSEHOLD, "suba"]].transform("var").sum(axis=1)
    rows = keep("in households whose records disagree", spread <= 1)
    rows = keep("without attendance", rows["fu_self_attendance"].notna())
    rows = keep("without a sibling in the sample", rows["fu_nim_hogar"].duplicated(keep=False))
    attendance = rows["fu_self_attendance"].round(6)  # stored in single precision, and many are exactly 0.8
    units = rows[[*_HOUSEHOLD, *_STUDENT, "suba"]].rename(columns=_HOUSEHOLD | _STUDENT)
    units["attends"] = (attendance >= 0.8 if at_least else attendance > 0.8).astype(int)
    experiment = _experiment(units, "Bogotá cash transfers", synthetic=False)
    experiment.report.units.read, experiment.report.units.dropped = n_read, dropped
    return experiment


def _experiment(units: pd.DataFrame, title: str, synthetic: bool) -> Experiment:
    units = units.astype({"household": int, "enrolled": int, "grade": int, "suba": int})
    units["students"] = units.groupby("household")["grade"].transform("size")
    units["locality"] = np.where(units["suba"] == 1, "Suba", "San Cristóbal")
    design = Stratified("locality", CHANCES)
    return Experiment(
        units,
        "attends",
        "enrolled",
        _COVARIATES,
        None,
        Groups("household"),
        design,
        title=title,
        synthetic=synthetic,
    )


def twin(seed: int = 1) -> Experiment:
    """Synthetic students of the same shape, with a small direct effect and no spillover."""
    rng = np.random.default_rng(seed)
    household = np.repeat(np.arange(1012), np.repeat([2, 3, 4], [910, 93, 9]))
    n_units = len(household)
    suba = (rng.random(1012) < 0.12)[household] & (household < 910)
    grade = np.where(suba, rng.integers(9, 12, n_units), rng.integers(6, 12, n_units))
    enrolled = rng.random(n_units) < np.where(suba, 0.449, 0.628)
    shared = {
        "head_age": rng.normal(45, 9, 1012).round(),
        "single_parent": 1 * (rng.random(1012) < 0.3),
        "household_size": 4 + rng.poisson(1.6, 1012),
        "poverty_score": rng.uniform(3, 22, 1012).round(1),
        "income": rng.gamma(2.5, 150, 1012).round(),
    }
    units = pd.DataFrame({name: values[household] for name, values in shared.items()})
    units = units.assign(
        age=grade + 5 + rng.poisson(1, n_units),
        grade=grade,
        sex=rng.integers(0, 2, n_units),
        suba=suba,
        household=household,
        enrolled=enrolled,
    )
    units["attends"] = 1 * (1.7 + 0.15 * enrolled + 0.05 * (grade - 8) + rng.normal(size=n_units) > 0)
    return _experiment(units, "Bogotá twin", synthetic=True)


def beside_the_paper(fit: Posterior) -> pd.DataFrame:
    """Every row of the paper's two tables: this fit's figures, then the printed ones."""
    rows = {}
    for label, estimand, allocation, where, printed in _PRINTED:
        figures = fit.effect(estimand, allocation, where=where, draws=2000).figures()
        rows[label] = figures | {f"paper_{name}": value for name, value in zip(figures, printed, strict=True)}
    return pd.DataFrame.from_dict(rows, orient="index")


def groups(experiment: Experiment) -> pd.DataFrame:
    """Attendance by a student's own enrolment, and by whether a sibling is enrolled."""
    units = experiment.units
    siblings = pd.Series(treated_neighbours(experiment)[0] > 0, units.index)
    return story_parts.four_groups(experiment, units["enrolled"], siblings)


def answer(fit: Posterior) -> dict[str, str]:
    """The effects in words, by heading."""
    regular = "her chance of attending regularly"
    spillover = story_parts.changes(regular, fit.e_ase())
    siblings = f"For a child without one, entering her siblings in the lottery {spillover}"
    return {
        "The child": f"A transfer to one child {story_parts.changes(regular, fit.e_ate())}",
        "Her siblings": siblings if fit.e_ase().sd else "This μ assumes that there is no spillover.",
    }


def meaning(fit: Posterior) -> list[str]:
    """How much room there was for an effect, and what the fit rules out."""
    experiment, spillover, helps = fit.experiment, fit.e_ase(), fit.e_ate().probability_positive
    untreated = experiment.y[experiment.treatment.values == 0].mean()
    room = (
        f"Of the children without a transfer, {untreated:.1%} already attend regularly, so it could add at most "
        f"about {story_parts.points(1 - untreated)} points. The probability that it helps at all is "
        + ("over 99%." if helps > 0.99 else f"{helps:.0%}.")
    )
    lower, upper = spillover.interval()
    siblings = (
        f"Siblings {'gain' if lower > 0 else 'lose'} by it, although they are paid nothing."
        if story_parts.is_clear(spillover)
        else "One might fear that families keep the unpaid child at home. A loss of more than "
        f"{story_parts.points(-lower)} points is unlikely, and so is a gain of more than {story_parts.points(upper)}."
    )
    return [room, siblings] if spillover.sd else [room]


def against_the_paper(table: pd.DataFrame) -> list[str]:
    """How far `beside_the_paper`'s table agrees, and then the reasons where it does not."""
    inside = table["paper_mean"].between(table["lower"], table["upper"])
    spillover, rare = table.loc["E-ASE"], table.loc["E-ASE at p = 0.1"]
    subgroups = table[table.index.str.startswith("E-ASE,")]
    found = [
        f"The paper's E-ATE is {story_parts.points(table['paper_mean']['E-ATE'])} points, and this fit's "
        f"{story_parts.points(table['mean']['E-ATE'])}. Of its {len(table)} estimates, {inside.sum()} lie inside this "
        "fit's intervals."
    ]
    if spillover["mean"] * spillover["paper_mean"] < 0 and spillover["lower"] < 0 < spillover["upper"]:
        found.append(
            "**The signs of E-ASE differ**, but zero lies inside both intervals, so the sign is noise."
        )
    found.append(
        f"**With a tenth treated** (p = 0.1), the paper's spillover is at its largest, "
        f"{story_parts.points(rare['paper_mean'])} points. By its definition E-ASE vanishes as p goes to 0; here it is "
        f"{story_parts.points(rare['mean'])}."
    )
    if narrower := (subgroups["sd"] < subgroups["paper_sd"]).sum():
        found.append(
            f"**Subgroups** are narrower here in {narrower} of {len(subgroups)} rows. The paper draws each "
            "student's cluster and outcome afresh; this fit averages expected outcomes."
        )
    return found
