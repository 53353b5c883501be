"""All the case studies."""

from typing import Any

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.case_studies import bogota, ghana, india, insurance, progresa, stereolithography
from doi_model.case_studies.study import Study
from doi_model.experiment.experiment import Experiment
from doi_model.readers.file import Readable


def studies() -> dict[str, Study]:
    """By name, in the gallery's order."""
    found = (each.study() for each in (bogota, insurance, ghana, india, progresa, stereolithography))
    return {study.name: study for study in found}


def case_study(name: str, *files: Readable, **options: Any) -> Experiment:
    """The experiment of "bogota", "insurance", "ghana", "india", "progresa" or "stereolithography" (synthetic).

    The public `files` are found in the folder DOI_DATA_DIR or among the dashboard's downloads, unless they are given.
    `options` are those of `doi.bogota`, `doi.insurance` and `doi.stereolithography`.
    """
    known = studies()
    if (study := known.get(str(name).strip().casefold().replace("á", "a"))) is None:
        raise InputError(f"There is no case study '{name}'. Choose from {listed(known, len(known))}.")
    if len(files) > len(study.files):
        needed = listed(each.name for each in study.files) or "no file"
        raise InputError(f"The study '{study.name}' reads {needed}. Give no others.")
    return study.build(*files, **options)
