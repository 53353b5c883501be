import base64
import os
import sys

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from browser import HURRIED, chromium, chromium_path, server
from builders import two_types

import doi_model as doi
from doi_model.base import folders
from doi_model.case_studies import sources
from doi_model.plots import style
from doi_model.saved_runs.store import RunStore


def skip_or_fail(reason):
    """What is optional on a laptop is required in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def pytest_collection_modifyitems(items):
    """Two workers take these in turn: the longest files early, and the cache filled before a server needs it."""
    first = ["test_install.py", "test_recovery.py", "test_browser.py", "test_joint_distribution.py"]
    items.sort(key=lambda item: [*first, item.path.name].index(item.path.name))


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    monkeypatch.setenv("DOI_HOME", str(tmp_path / "home"))


@pytest.fixture(autouse=True, scope="session")
def checked_figures():
    """Each form of figure that a test draws must be the one that Plotly's own checks would give."""
    unchecked, seen = style.unchecked, set()

    def both(data, layout):
        made = unchecked(data, layout)
        if (form := (frozenset(map(form_of, data)), form_of(layout))) not in seen:
            checked = go.Figure({"data": data, "layout": layout})
            assert as_drawn(made.to_plotly_json()) == as_drawn(checked.to_plotly_json())
            seen.add(form)
        return made

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "unchecked", both)
        yield


def form_of(value):
    """The names of the settings, and the types of their values."""
    if isinstance(value, dict):
        return frozenset((key, form_of(each)) for key, each in value.items())
    return frozenset(map(form_of, value[:8])) if isinstance(value, list) else type(value)


def as_drawn(value):
    """Without what Plotly's script does not tell apart: kinds of sequence, and settings that are empty."""
    if isinstance(value, dict) and "bdata" in value:
        return as_drawn(np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"]))
    if isinstance(value, dict):
        return {key: kept for key, each in value.items() if (kept := as_drawn(each)) not in (None, {}, [])}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        return np.nan_to_num(value).ravel().tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [as_drawn(each) for each in (value.ravel() if isinstance(value, np.ndarray) else value)]
    return 0 if value != value else value.item() if isinstance(value, np.generic) else value


@pytest.fixture(scope="session")
def real_file():
    def find(source):
        return sources.find(source) or skip_or_fail(f"{source.name} is not under DOI_DATA_DIR")

    return find


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """The address and the runs of one dashboard server, for every test that needs none of its own."""
    if not chromium_path():
        skip_or_fail("Chromium is not installed")
    home = tmp_path_factory.mktemp("home")
    command = (sys.executable, "-c", HURRIED, "streamlit", "run", "app.py")
    options = ("--server.address=127.0.0.1", "--server.headless=true")
    with server(home, *options, command=command, cwd=folders.application()) as (address, _):
        yield address, RunStore(home / "runs")


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        skip_or_fail("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def two_type_fit():
    return doi.fit(two_types(0), mu="share")


@pytest.fixture
def units():
    rng = np.random.default_rng(0)
    z = np.tile([1, 0, 0, 1, 1, 0, 0, 0, 1, 1], 6)
    x = rng.normal(size=60)
    return pd.DataFrame(
        {"id": np.arange(1, 61), "y": x + z + rng.normal(size=60), "z": z, "x": x, "home": np.arange(60) // 3}
    )
