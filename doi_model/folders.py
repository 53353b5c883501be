"""Where the product's own files, and the user's, are kept."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    """The user's data folder: DOI_HOME, or the system's usual place."""
    return Path(os.environ.get("DOI_HOME") or platformdirs.user_data_dir("doi-model")).expanduser()


def application() -> Path:
    """The folder with app.py, pages/ and sample_data/: inside the package when installed from a wheel."""
    packaged = Path(__file__).parent / "_app"
    return packaged if (packaged / "app.py").exists() else Path(__file__).parent.parent
