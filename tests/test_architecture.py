"""Imports point one way."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "doi_model"
LAYERS = [
    {"errors", "arrays", "limits", "wording", "columns", "report", "compiled", "lanes", "folders"},
    {"experiment", "designs", "network", "assignment", "treatment", "variables"},
    {"sampler", "mu", "priors"},
    {"posterior"},
    {"studies", "checks", "files", "plots"},
    {"fitting"},
    {"__init__"},
    {"dashboard", "commands", "cli", "__main__"},
]
RANK = {part: rank for rank, parts in enumerate(LAYERS) for part in parts}
ONLY_IN = {
    "streamlit": {"dashboard"},
    "starlette": {"dashboard"},
    "numba": {"compiled", "lanes"},
    "plotly": {"plots", "files", "dashboard"},
}


def imports():
    """(the importing part, the dotted name) for every import in the package."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((part, [*node.module.split("."), alias.name]) for alias in node.names)


def test_no_layer_imports_a_higher_one():
    inner = [(part, (name + ["__init__"])[1]) for part, name in imports() if name[0] == "doi_model"]
    assert len(inner) > 100
    assert [(part, target) for part, target in inner if RANK[target] > RANK[part]] == []


def test_libraries_stay_in_their_places():
    assert [(part, name[0]) for part, name in imports() if part not in ONLY_IN.get(name[0], {part})] == []
    assert not any(part == "sampler" and name[0] == "pandas" for part, name in imports())
