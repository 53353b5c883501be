"""Help and refusals load no numerical library, and the package's names are there all the same."""

import ast
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import doi_model as doi

_QUICK_CALLS = """
import sys
from doi_model.cli import main

fit = ["fit", sys.executable, "--outcome", "y", "--treatment", "z", "--group", "g"]
calls = [[*command.split(), "--help"] for command in ("", "fit", "target", "plan", "assign", "simulate", "samples")]
calls += [["--colour"], ["fit", "nowhere.csv", *fit[2:]]]
calls += [[*fit, *bad.split()] for bad in ("--mu guess", "--priors flat", "--draws 0", "--n-treated 3 --strata s")]
for call in calls:
    try:
        code = main(call)
    except SystemExit as stop:
        code = stop.code
    assert code == (0 if "--help" in call else 2), call
    assert "numpy" not in sys.modules, call
"""


def test_help_and_refusals_load_no_numerical_library():
    done = subprocess.run([sys.executable, "-c", _QUICK_CALLS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


_FIT_WITH_REPORT = """
import sys
from doi_model.cli import main

assert main(sys.argv[1:]) == 0
heavy = "arviz_stats xarray networkx openpyxl streamlit pyarrow.parquet scipy.stats scipy.optimize scipy.spatial"
assert not (loaded := set(heavy.split()) & set(sys.modules)), loaded
"""


def test_a_fit_of_groups_and_its_report_load_nothing_heavy_that_they_do_not_use(tmp_path):
    units = Path(__file__).parents[2] / "sample_data" / "synthetic_village_trial.csv"
    options = "--outcome harvest --treatment trained --group village --saturations saturation --warmup 20 --draws 20"
    call = [
        sys.executable,
        "-c",
        _FIT_WITH_REPORT,
        "fit",
        units,
        *options.split(),
        "--report",
        tmp_path / "r.html",
    ]
    done = subprocess.run(call, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_names_are_those_that_a_type_checker_sees():
    tree = ast.parse(Path(doi.__file__).read_text(encoding="utf-8"))
    (typed,) = (node for node in tree.body if isinstance(node, ast.If) and isinstance(node.test, ast.Name))
    exec(ast.unparse(ast.Module(typed.body, [])), {}, declared := {})
    exec("from doi_model import *", {}, loaded := {})
    assert declared == loaded
    assert [name for name in dir(doi) if not name.startswith("_")] == sorted(declared)


def test_unknown_names_and_pickles():
    with pytest.raises(AttributeError, match="no attribute 'fitt'"):
        doi.fitt  # noqa: B018
    assert pickle.loads(pickle.dumps(doi.Groups("home"))) == doi.Groups("home")
