"""The regression's data, with the Stata and R lines that give its numbers again."""

import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.estimators.regression import Regression
from doi_model.exports.formats import to_csv

SUFFIXES = (".do", ".R")
HEADER = "The regression beside the DoI model."
_RESERVED = (
    "unit data if in else for while repeat next break function using with byte int long float double strl "
    "true false null na inf nan"
)


class _Table:
    """Columns under names that both languages take."""

    def __init__(self, rows: Array) -> None:
        self.rows, self.columns = rows, dict[str, Array]()

    def add(self, name: str, values: Array) -> str:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        plain = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
        plain = (plain if plain[:1].isalpha() else f"x_{plain}")[:26]
        found, number = plain, 1
        while found in self.columns or found in _RESERVED.split():
            found = f"{plain}_{(number := number + 1)}"
        self.columns[found] = values[self.rows]
        return found


def _prepared(regression: Regression) -> tuple[pd.DataFrame, dict[str, str]]:
    """The data, and the line for each language."""
    experiment, table = regression.experiment, _Table(regression.rows)
    y = table.add(str(experiment.outcome_name), experiment.y)
    parts = (regression.own, regression.exposures, regression.covariates, regression.expected)
    terms = [table.add(name, values) for part in parts for name, values in part.items()]
    factors = sorted(
        (*regression.blocks.items(), *regression.categories.items()), key=lambda each: -each[1].max()
    )
    fixed = [table.add(name, codes - codes.min() + 1) for name, codes in factors]
    level = experiment.dependence.coarsest
    group = table.add(level.name or "group", level.codes + 1) if level else ""
    weight = "" if regression.weights is None else table.add("weight", regression.weights)
    stata = " ".join(["areg" if fixed else "regress", y, *terms, *(f"i.{name}" for name in fixed[1:])])
    stata += f" [aweight={weight}]" * bool(weight) + "," + "".join(f" absorb({name})" for name in fixed[:1])
    stata += f" vce(hc2{f' {group}' * bool(group)}, dfadjust)"
    if weight and group:  # estimatr cannot absorb fixed effects under weighted CR2
        terms, fixed = [*terms, *(f"factor({name})" for name in fixed)], []
    options = {
        "fixed_effects": f"~ {' + '.join(fixed)}" * bool(fixed),
        "weights": weight,
        "clusters": group,
        "se_type": '"CR2"' if group else '"HC2"',
    }
    given = "".join(f", {name} = {value}" for name, value in options.items() if value)
    frame = pd.DataFrame({"unit": np.asarray(experiment.shown_ids)[regression.rows]} | table.columns)
    return frame, {
        "Stata": stata,
        "R": f"estimatr::lm_robust({y} ~ {' + '.join(terms)}, data = units{given})",
    }


def lines(regression: Regression) -> dict[str, str]:
    """By language."""
    return _prepared(regression)[1]


def check(data: Path, written: Path) -> None:
    """Refuse to write a script over one of the user's own."""
    if data.suffix in SUFFIXES:
        raise InputError(
            f"'{data}' is where the regression's data go. Give a name that ends in .csv or .zip."
        )
    if written != data and written.is_file() and HEADER.encode() not in written.read_bytes()[:200]:
        raise InputError(
            f"The regression's script would replace '{written}'. Choose another name, or a .zip."
        )


def files(regression: Regression, data_name: str) -> dict[str, bytes]:
    """The data as `data_name`, and a Stata and an R script that read it from their own folder."""
    (frame, line), experiment = _prepared(regression), regression.experiment
    stem, quoted = data_name.rpartition(".")[0] or data_name, re.sub(r'["`$\\]', r"\\\g<0>", data_name)
    remarks = [HEADER + " The data are synthetic." * experiment.synthetic, regression.sentence()]
    if experiment.dependence.ties_cross:
        remarks.append("This line does not allow for shared neighbours, so its errors may be the smaller.")
    remarks = [
        re.sub(r"[\s`$]+|/+(?=[*/])", " ", each) for each in remarks
    ]  # names must stay inside a comment
    scripts = (
        [
            *(f"* {each}" for each in remarks),
            f'import delimited using "{quoted}", asdouble clear',
            line["Stata"],
        ],
        [
            *(f"# {each}" for each in remarks),
            f'units <- read.csv("{quoted}", fileEncoding = "UTF-8-BOM")',
            f"print({line['R']})",
        ],
    )
    written = {
        stem + suffix: "\n".join([*text, ""]).encode() for suffix, text in zip(SUFFIXES, scripts, strict=True)
    }
    return {data_name: to_csv(frame, experiment.synthetic)} | written
