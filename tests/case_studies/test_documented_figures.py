"""The tables of docs/case-studies.md are what the pages give."""

import re
from pathlib import Path

import numpy as np
import pytest

import doi_model as doi
from doi_model.case_studies import stereolithography as cylinder
from doi_model.case_studies.catalogue import studies

PAGE = (Path(__file__).parents[2] / "docs" / "case-studies.md").read_text(encoding="utf-8")
TABLES = [
    ("bogota", "at least 80%"), ("bogota", "over 80%"), ("insurance", ""), ("ghana", ""),
    ("india", ""), ("progresa", ""),
]  # fmt: skip


def documented(study, label, column):
    """The numbers in a cell of the study's table, and half their last digit."""
    section = PAGE.split(f"## {study.title}")[1].split("\n## ")[0]
    (cells,) = [line.split("|")[2:] for line in section.splitlines() if line.startswith(f"| {label} |")]
    numbers = re.findall(r"-?[\d.]+", cells[column].replace("−", "-").replace(",", ""))
    return np.array(numbers, dtype=float), 0.5001 * 10.0 ** -len(numbers[0].partition(".")[2])


def in_use(name, version, real_file):
    study = studies()[name]
    files = [real_file(source) for source in study.files]
    used = {label: each for label, each in study.versions.items() if version in ("", label)}
    return study, {label: study.build(*files, **each.options) for label, each in used.items()}


def compare(study, version, table, factor, column, slack):
    assert len(table) >= 2
    for label, row in (factor * table).iterrows():
        printed, rounding = documented(study, label + f", {version}" * bool(version), column)
        np.testing.assert_allclose(
            printed, row[["mean", "lower", "upper"]], 0, rounding + slack * row["sd"], err_msg=label
        )


@pytest.mark.parametrize(("name", "version"), TABLES)
def test_the_regressions(name, version, real_file):
    study, experiments = in_use(name, version, real_file)
    plain = study.regress(experiments)
    compare(study, version, plain.table, 100 if plain.in_points else 1, 0, 0)


@pytest.mark.study
@pytest.mark.parametrize(("name", "version"), TABLES)
def test_the_fits_converge_to_them(name, version, real_file):
    study, experiments = in_use(name, version, real_file)
    fits = {label: doi.fit(each, **vars(study.versions[label].plan)) for label, each in experiments.items()}
    assert {fit.convergence.state for fit in fits.values()} == {"converged"}
    # From 700 effective draws, an interval's end has a Monte Carlo error of 0.1 SD, and there are two runs.
    compare(
        study, version, study.tell(fits).effects, 100 if study.regress(experiments).in_points else 1, 1, 0.45
    )


@pytest.mark.study
def test_the_cylinder():
    study, experiment = cylinder.study(), doi.stereolithography()
    for label, each in study.versions.items():
        fit = doi.fit(experiment, **vars(each.plan))
        row = cylinder.findings(cylinder.round_the_circle(fit))
        found = 100 * np.array([row["recovered"], row["error"] / row["true_size"], row["in_minor_clusters"]])
        assert [documented(study, label, column)[0][0] for column in range(3)] == pytest.approx(found, abs=2)
