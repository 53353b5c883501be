"""Conditional cash transfers in Bogotá (Barrera-Osorio, Bertrand, Linden and Perez-Calle, 2011)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from doi_model.case_studies import sources, story_parts
from doi_model.case_studies.study import Figure, Paper, Plain, Section, Story, Study, Table, Version
from doi_model.designs.rules import Stratified
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.plots import effects, four_groups, sketches, style
from doi_model.population.exposure import treated_neighbours
from doi_model.population.network.specs import Groups
from doi_model.posterior.posterior import Posterior
from doi_model.readers.file import Readable
from doi_model.results.table import leads

PLAN = FitOptions(mu="bogota", warmup=250, draws=900)
_RULES = {"at least 80%": True, "over 80%": False}
_EFFECTS = {"e_ate": "Her own transfer", "e_ase": "Her siblings' transfers"}
_OUTCOME = "the chance of attending regularly"
_GROUPS = [
    ["No transfer in the family", "Only a sibling is paid"],
    ["Only the child is paid", "Both are paid"],
]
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
    experiment = _experiment(units, "Bogotá cash transfers", at_least, synthetic=False)
    experiment.report.units.read, experiment.report.units.dropped = n_read, dropped
    return experiment


def _experiment(units: pd.DataFrame, title: str, at_least: bool, synthetic: bool) -> Experiment:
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
        title=f"{title}, attending {'at least' if at_least else 'over'} 80%",
        synthetic=synthetic,
    )


def twin(at_least: bool = True, seed: int = 1) -> Experiment:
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
    units["attends"] = 1 * (
        1.4 + 0.3 * at_least + 0.15 * enrolled + 0.05 * (grade - 8) + rng.normal(size=n_units) > 0
    )
    return _experiment(units, "Bogotá twin", at_least, synthetic=True)


def beside_the_paper(fit: Posterior) -> pd.DataFrame:
    """Every row of the paper's two tables: this fit's figures, then the printed ones."""
    rows = {}
    for label, estimand, allocation, where, printed in _PRINTED:
        figures = fit.effect(estimand, allocation, where=where, draws=2000).figures()
        rows[label] = figures | {f"paper_{name}": value for name, value in zip(figures, printed, strict=True)}
    return pd.DataFrame.from_dict(rows, orient="index")


def _design(experiment: Experiment) -> Figure:
    """Attendance by a student's own enrolment, and by whether a sibling is enrolled."""
    units = experiment.units
    siblings = pd.Series(treated_neighbours(experiment)[0] > 0, units.index)
    groups = story_parts.four_groups(experiment, units["enrolled"], siblings)
    return four_groups.design(groups, _GROUPS, "children", "attend", [(0, 0)], [(1, 0), (1, 1)])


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
    if wider := (subgroups["sd"] > 3 * subgroups["paper_sd"]).sum():
        found.append(
            f"**{wider} subgroups are far wider here**, and may run off the chart. This fit asks each subgroup's own "
            "outcomes, and at one treated share a child's own transfer all but fixes her siblings'."
        )
    return found


def _in_points(table: pd.DataFrame) -> list[str]:
    """To the paper's own precision, which an interval's width would round away."""
    rows = table[["mean", "lower", "upper", "sd"]].to_numpy()
    return ["{} ({} to {}), SD {}".format(*map(story_parts.points, row)) for row in rows]


def _paper_section(fit: Posterior) -> Section:
    table = beside_the_paper(fit)
    printed = table.filter(like="paper_").rename(columns=lambda name: name.removeprefix("paper_"))
    found = ["The twin is synthetic, so it need not agree with the paper."]
    found = found if fit.experiment.synthetic else against_the_paper(table)
    reach = 1.2 * max(printed["upper"].max(), table["mean"].abs().max())
    figure = effects.forest(
        {"this fit": table, "the paper": printed}, f"Change in {_OUTCOME}", colours=[style.BLUE, style.GREY]
    )
    return Section(
        "beside-the-paper",
        "Beside Ohnishi, Karmakar and Sabbaghi",
        "This is the first case study of [their paper](https://arxiv.org/abs/2210.17516), whose method this is. "
        "[E-ATE](glossary#e-ate) is the effect on the child, and [E-ASE](glossary#e-ase) the spillover from her "
        "siblings.\n" + "".join(f"\n- {each}" for each in found),
        {"": figure.update_xaxes(tickformat=".0%", range=[-reach, reach])},
        table=Table(
            {
                "In percentage points": table.index,
                "This fit": _in_points(table),
                "The paper": _in_points(printed),
            },
            table.rename_axis("estimand"),
            "The same as a table, and how the paper was read",
            "- **The 33%, 50% and 66% rows** are read as the household's treated share, the student included. "
            "As shares of siblings they would not match the paper's precision.\n"
            "- **This page's priors** are firmer than the paper's. With so few who do not attend, its vague ones "
            "can keep chains from agreeing. Try them on the Fit page, and this page follows.",
        ),
    )


def _regress(experiments: Mapping[str, Experiment]) -> Plain:
    (experiment,) = experiments.values()
    words = (
        "It holds the locality and the child's and household's traits fixed, with errors clustered by household. "
        "The second row is the slope in the share of siblings paid, times the share that the lottery pays."
    )
    return story_parts.lead_regression(experiment, _EFFECTS, _OUTCOME, words)


def _tell(fits: Mapping[str, Posterior]) -> Story:
    (fit,) = fits.values()
    return Story(
        answer(fit),
        [*story_parts.differences(leads(fit)), *meaning(fit), story_parts.about_kinds(fit)],
        story_parts.figures({name: fit.effect(key) for key, name in _EFFECTS.items()}),
        [_paper_section(fit)],
    )


def study() -> Study:
    return Study(
        "bogota",
        "Cash transfers in Bogotá",
        "Does paying a child to go to school make her go, and what does it do to her brothers and sisters?",
        ["siblings", "a yes-or-no outcome"],
        lambda: sketches.groups("TS OO TTS TS OO", "OOO TS OO TSS TT"),
        "A lottery chose the children who would be paid for regular attendance. It drew children, not families, so "
        "some who lost have a sibling who won.",
        Paper(
            "Barrera-Osorio, Bertrand, Linden and Perez-Calle (2011)",
            "10.1257/app.3.2.167",
            "It compared three ways to pay. Holding money back until re-enrolment, or tying it to graduation, got more "
            "children enrolled than the usual transfer did, and raised attendance just as much. This page pools the "
            "ways, and keeps only children with a sibling in the sample.",
        ),
        [
            "**Where the line is drawn matters.** Ohnishi, Karmakar and Sabbaghi say both *at least* and *over* 80%, "
            "and 92 children are exactly there. Try both rules.",
            "**Attendance is self-reported**, and nearly all children pass the line. The answer rests "
            "on the few who do not.",
            "**The sample is reconstructed.** That paper prints no filter. This one gives its 2,135 children in "
            "1,012 households.",
        ],
        bogota,
        {name: Version(PLAN, {"at_least": at_least}) for name, at_least in _RULES.items()},
        _regress,
        _tell,
        [sources.BOGOTA],
        twin,
        "Attendance counts if it is",
        _design,
    )
