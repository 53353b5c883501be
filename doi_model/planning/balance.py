"""A drawn assignment, made ready for a look at whether its arms are alike."""

import numpy as np

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.designs.rules import grouping_columns
from doi_model.experiment.design_hints import group_column
from doi_model.experiment.experiment import Experiment
from doi_model.planning.candidate import Candidate
from doi_model.population import ids
from doi_model.simulation.outcomes import plus
from doi_model.simulation.process import Process

_MOST_CATEGORIES, _MOST_COLUMNS = 8, 20


def _traits(candidate: Candidate) -> list[str]:
    """The columns of numbers or of a few categories, other than the ids, groups and blocks."""
    table = candidate.population.units
    named = [group_column(candidate.population), *grouping_columns(candidate.design)]
    taken = {
        table.index.name,
        ids.id_column(table),
        *(name for each in named for name in columns.find_columns(table, each)),
    }
    found = [
        name
        for name in table.columns[~table.columns.duplicated(keep=False)]
        if name not in taken and (count := table[name].nunique()) > 1
        if count <= _MOST_CATEGORIES or not columns.try_numbers(table[name])[1].any()
    ]
    return sorted(found, key=lambda name: name != candidate.sample.earlier)


def as_experiment(candidate: Candidate, treated: Array) -> tuple[Experiment, str]:
    """With a stand-in for the outcome, so that the Data page's tables and pictures serve. Also what was left out."""
    traits = _traits(candidate)
    setting = candidate.setting(treated).stating(covariates=traits[:_MOST_COLUMNS])
    experiment = Process(setting, plus(np.sin(np.arange(len(treated)))), baseline=0).experiment(
        with_truth=False
    )
    return experiment, f" These are the first {_MOST_COLUMNS} of {len(traits):,} columns." * (
        len(traits) > _MOST_COLUMNS
    )
