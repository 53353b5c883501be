"""The forms that outlast the server, in a small file for each visitor.

Only Plan's does. The others belong to data that a restart lets go of, and a saved run holds their settings.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from doi_model.base import atomic
from doi_model.base.errors import InputError

_LASTING = "plan-"


def read(path: Path) -> dict[str, Any]:
    """Nothing, if the file is missing or damaged: the form then starts afresh."""
    with suppress(OSError, ValueError, AttributeError):
        return {
            key: value for key, value in json.loads(path.read_bytes()).items() if key.startswith(_LASTING)
        }
    return {}


def write(path: Path, widgets: Mapping[str, Any]) -> None:
    """Where nothing can be written, the form still lasts as long as the server."""
    lasting: dict[str, Any] = {}
    for key, value in widgets.items():
        with suppress(TypeError):  # an upload, say
            lasting |= json.loads(json.dumps({key: value})) if key.startswith(_LASTING) else {}
    if lasting != read(path):
        with suppress(OSError, InputError):
            path.parent.mkdir(parents=True, exist_ok=True)
            atomic.write(path, json.dumps(lasting))
