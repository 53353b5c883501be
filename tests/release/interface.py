"""What users can program against. `python tests/release/interface.py` prints it, to pin a release."""

import argparse
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

import doi_model as doi
from doi_model import mu
from doi_model.cli import _parser

ROOT = Path(doi.__file__).parent.parent


def parameters(function):
    def default(value):
        return re.sub(r" at 0x\w+", "", repr(value))

    return [
        [each.name, each.kind.name, None if each.default is each.empty else default(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(prefix, thing):
    for name in dir(thing):
        if not name.startswith("_"):
            member = inspect.getattr_static(thing, name)
            yield f"{prefix}.{name}", parameters(member) if inspect.isfunction(member) else None


def names():
    """Each public name, with its parameters if it has any. Attributes are read off real objects."""
    found = {}
    for module in (doi, mu):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_ours = callable(thing) and thing is not doi.InputError
            found[path] = parameters(thing) if is_ours else None
            if inspect.isclass(thing) and is_ours:
                found |= dict(members(path, thing))
            if isinstance(thing, dict):
                found |= {f"{path}[{key}]": None for key in thing}
    fit = doi.load(Path(__file__).with_name("fixtures") / "synthetic_format_1.doi")
    experiment = fit.experiment
    for prefix, thing in {
        "fit": fit,
        "fit.settings": fit.settings,
        "fit.convergence": fit.convergence,
        "fit.reweight()": fit.reweight(),
        "experiment": experiment,
        "experiment.network": experiment.network,
        "experiment.report": experiment.report,
        "experiment.treatment": experiment.treatment,
    }.items():
        found |= dict(members(prefix, thing))
    return found


def flags(parser=None, command=""):
    found = {}
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= flags(child, name)
        else:
            for flag in action.option_strings or [action.dest]:
                choices = sorted(map(str, action.choices or []))
                found[f"{command} {flag}".strip()] = {
                    "takes_value": action.nargs != 0,
                    "required": action.required,
                    "choices": choices,
                }
    return found


def addresses():
    """A page's address is its file's name, if the navigation lists it."""
    navigation = next((ROOT / "doi_model").rglob("navigation.py")).read_text(encoding="utf-8")
    return sorted(path.stem for path in (ROOT / "pages").glob("*.py") if f'("{path.stem}",' in navigation)


def drawn_lists():
    """Each column that `assign` gives, for each design and a few seeds, as text."""
    place = np.arange(48) * 29 % 48
    units = pd.DataFrame({"id": [f"u{n}" for n in place], "village": place // 4, "region": place % 3})
    units["p"] = 0.2 + 0.2 * units["region"]
    ring = pd.DataFrame({"a": [f"u{n}" for n in range(48)], "b": [f"u{(n + 1) % 48}" for n in range(48)]})
    designs = {
        "coins": 0.4,
        "chances": "p",
        "strata": doi.Stratified("region", {0: 0.2, 1: 0.5, 2: 0.7}),
        "fixed number": doi.FixedNumber(17),
        "fixed share": doi.FixedNumber(share=0.5),
        "whole groups": doi.WholeGroups("village", 0.5),
        "two stages": doi.TwoStage("village", [0, 0.3, 0.8]),
        "uneven stages": doi.TwoStage("village", [0.25, 0.75], [0.3, 0.7]),
        "graph clusters": doi.GraphClusters(6, 0.5),
        "targeted": doi.Targeted("region", 0.25),
    }
    return {
        f"{name}, seed {seed}, {column}": " ".join(map(str, cells))
        for name, design in designs.items()
        for seed in (1, 2, 2026)
        for column, cells in doi.assign(units, design, ring, seed, details=True, unit_id="id").items()
    }


if __name__ == "__main__":
    sections = {"names": names(), "flags": flags(), "addresses": dict.fromkeys(addresses())}
    lines = {
        title: ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        for title, section in sections.items()
    }
    print("{" + ",\n".join(f'"{title}": {{\n{text}\n}}' for title, text in lines.items()) + "}")
