"""Where the product's own files, and the user's, are kept."""

import os
from pathlib import Path

import platformdirs

PACKAGE = next(folder for folder in Path(__file__).parents if folder.name == "doi_model")


def home() -> Path:
    """The user's data folder: DOI_HOME, or the system's usual place."""
    return Path(os.environ.get("DOI_HOME") or platformdirs.user_data_dir("doi-model")).expanduser()


def application() -> Path:
    """The folder with app.py, pages/ and sample_data/: inside the package when installed from a wheel."""
    packaged = PACKAGE / "_app"
    return packaged if (packaged / "app.py").exists() else PACKAGE.parent
