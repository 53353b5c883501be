"""The public data files of the case studies: found in a folder, or downloaded on request."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pooch

from doi_model.base import folders
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.readers.file import Readable
from doi_model.readers.tables import read_table

HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Source:
    name: str
    folder_url: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{self.folder_url}/{self.name}"


BOGOTA = Source(
    "Public_Data_AEJApp_2010-0132.dta",
    f"{HOST}/juwilhel/Replication-of-Barrera-Osorio-Felipe-Marianne-Bertrand-Leigh-L.-Linden-and-Francisco-Perez-Calle"
    "/c4df6c9d4195a7b5f6b4eab86c4737e492152ebb/data",
    "714d94d6ed3606cc02f5d4a4e5b70f1c5e9ab6e368feecbd0efc2f101cef8b02",
)
_INSURANCE = f"{HOST}/ajchin/regression-adjustments/81ffb4faa785ac81a8e915daf1e44cfc38c72a64/cai-data/data"
INSURANCE_SURVEY = Source(
    "0422survey.dta", _INSURANCE, "1ee74a0bc3cdd07aa62fd34923233afea60d3cebec27dd0b1a2573e4e62523ac"
)
INSURANCE_FRIENDS = Source(
    "0422allinforawnet.dta", _INSURANCE, "37518b44533b6c1255d65d40cad8529397755ba13cc71210c720f336233d55df"
)


def _downloads() -> Path:
    return folders.home() / "downloads"


def find(source: Source) -> Path | None:
    """The file, by name, in or below DOI_DATA_DIR, or among earlier downloads."""
    given = os.environ.get("DOI_DATA_DIR")
    for folder in (*([Path(given).expanduser()] if given else []), _downloads()):
        if found := next(folder.rglob(source.name), None):
            return found
    return None


def download(source: Source) -> Path:
    """Fetch the file into the user's data folder. It is kept only if its hash is right."""
    try:
        return Path(pooch.retrieve(source.url, f"sha256:{source.sha256}", source.name, _downloads()))
    except (OSError, ValueError) as error:
        cause = (
            "its content is not the expected one"
            if "SHA256" in str(error)
            else "the server could not be reached, or refused"
        )
        raise InputError(
            f"'{source.name}' was not downloaded: {cause}. Fetch it by hand and upload it, or put it in "
            "DOI_DATA_DIR."
        ) from error


def read(source: Source, given: Readable | None, needed: list[str]) -> pd.DataFrame:
    """The needed columns of the given file, or of the one that `find` finds."""
    file = given or find(source)
    if file is None:
        raise InputError(
            f"'{source.name}' was not found. Pass its path, or put it in the folder DOI_DATA_DIR. It is at "
            f"{source.url}"
        )
    frame = read_table(file).frame
    if lacking := [name for name in needed if name not in frame.columns]:
        raise InputError(
            f"This is not '{source.name}': it lacks the columns {listed(lacking)}. Choose that file."
        )
    return frame[needed]
