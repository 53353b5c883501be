"""Imports point one way, and each part keeps to its own business."""

import ast
import re
from pathlib import Path

import networkx as nx

from doi_model.base.compiled import hashed_sources

PACKAGE = Path(__file__).parent.parent / "doi_model"
LAYERS = [
    {"base"},
    {"population", "stats"},
    {"families", "designs"},
    {"experiment"},
    {"mu", "sampler", "readers"},
    {"estimators"},
    {"model"},
    {"estimands"},
    {"inference"},
    {"posterior"},
    {"results"},
    {"checks", "targeting"},
    {"plots", "saved_runs"},
    {"exports"},
    {"fitting"},
    {"simulation"},
    {"case_studies", "planning"},
    {"__init__"},
    {"dashboard", "cli"},
    {"__main__"},
]
RANK = {part: rank for rank, parts in enumerate(LAYERS) for part in parts}
ONLY_IN = {
    "streamlit": {"dashboard"},
    "starlette": {"dashboard"},
    "numba": {"base"},
    "plotly": {"plots", "exports", "dashboard", "fitting"},
}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def part_of(module):
    return [*module.split("."), "__init__"][1]


def imports():
    """(the importing module, the imported one) for every import in the package, wherever it stands."""
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from ((module, name if name in MODULES else node.module) for name in names)


def lines_matching(pattern, allowed):
    paths = [path for module, path in MODULES.items() if part_of(module) not in allowed]
    return [
        f"{path.name}: {line.strip()}"
        for path in [*paths, *PACKAGE.parent.glob("pages/*.py")]
        for line in path.read_text(encoding="utf-8").splitlines()
        if re.search(pattern, line)
    ]


def test_each_folder_imports_only_from_those_below():
    across = [(a, b) for a, b in imports() if b in MODULES and part_of(a) != part_of(b)]
    assert len(across) > 100
    assert [(a, b) for a, b in across if RANK[part_of(b)] >= RANK[part_of(a)]] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = nx.DiGraph((a, b) for a, b in imports() if b in MODULES)
    assert next(nx.simple_cycles(graph), None) is None


def test_libraries_stay_in_their_places():
    used = {(part_of(module), name.split(".")[0]) for module, name in imports()}
    assert [(part, name) for part, name in used if part not in ONLY_IN.get(name, {part})] == []
    assert ("sampler", "pandas") not in used


def test_only_families_and_the_sampler_ask_which_family():
    asking = r"""\.probit\b(?! import)|[=!]= ["'](probit|gaussian|ordinal|amount)["']|isinstance\(.*(Probit|Gaussian)"""
    assert lines_matching(asking, {"families", "sampler"}) == []


def test_nothing_reaches_into_a_fit():
    assert lines_matching(r"(?<!return )\bfit\._[a-z]", set()) == []


def test_the_compile_cache_follows_every_kernel():
    kernels = {MODULES[a] for a, b in imports() if b == "doi_model.base.compiled"}
    called_from_elsewhere = {
        path for path in kernels if path.parent.name == "sampler" or path.stem == "lanes"
    }
    assert len(called_from_elsewhere) > 10 and called_from_elsewhere <= set(hashed_sources())
