"""A short Python script, with its data, that gives a fit's draws again."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doi_model.experiment.experiment import Experiment
from doi_model.model.priors import PRESETS
from doi_model.mu import NAMED, Custom, Term
from doi_model.posterior.posterior import Posterior, inside
from doi_model.saved_runs.codec import to_parquet

_TITLE = '"""Fits the Degree of Interference model again, with the same draws."""'


def _source(value: Any, tables: dict[str, pd.DataFrame], stem: str) -> str:
    """Python for a value. A table is added to `tables`, and read back from its file."""

    def again(item: Any) -> str:
        return _source(item, tables, stem)

    if isinstance(value, pd.DataFrame):
        number = f"_{len(tables)}" * (len(tables) > 1)
        name = f"{stem}_{'network' if tables else 'units'}{number}.parquet"
        tables[name] = value
        return f"pd.read_parquet(here / {name!r})"
    if isinstance(value, Custom):
        return f"doi.mu.Custom(your_function, {value.label!r}, dose={value.dose})"
    if dataclasses.is_dataclass(value):
        given = [
            (field.name, getattr(value, field.name), field.default) for field in dataclasses.fields(value)
        ]
        parts = [f"{name}={again(item)}" for name, item, default in given if item is not default]
        return f"doi.{'mu.' * isinstance(value, Term)}{type(value).__name__}({', '.join(parts)})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{again(key)}: {again(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(again, value))}]"
    return repr(value.item() if isinstance(value, np.generic) else value)


def data_names(experiment: Experiment, stem: str) -> list[str]:
    """Of the files that a script called `stem`.py reads."""
    _source(experiment.arguments(), tables := dict[str, pd.DataFrame](), stem)
    return list(tables)


def reads(script: Path, name: str) -> bool:
    """Whether `script` is an earlier export, and `name` one of its data files."""
    text = script.read_bytes().decode(errors="replace") if script.is_file() else ""
    return text.startswith(_TITLE) and f"here / {name!r}" in text


def script_files(fit: Posterior, stem: str) -> dict[str, bytes]:
    """The script, called `stem`.py, and the data files that it reads from its own folder."""
    model, tables = inside(fit).model, dict[str, pd.DataFrame]()
    data = {key: value for key, value in fit.experiment.arguments().items() if key != "truth"}
    if data.pop("_guessed") and model.family.name != data["outcome_type"]:
        del data[
            "outcome_type"
        ]  # the paper's priors put their own family in place of one that was only guessed
    settings = {
        "mu": next((name for name, mu in NAMED.items() if mu == model.given_mu), model.given_mu),
        "priors": next(
            (name for name, priors in PRESETS.items() if priors == model.given_priors), model.given_priors
        ),
        "adjust": fit.adjust,
        **dataclasses.asdict(fit.settings),
        "draws": inside(fit).run.kept,
    }
    data_lines, fit_lines = (
        "".join(f"    {key}={_source(value, tables, stem)},\n" for key, value in part.items())
        for part in (data, settings)
    )
    script = (
        f"{_TITLE}\n\n"
        "from pathlib import Path\n\nimport pandas as pd\n\nimport doi_model as doi\n\nhere = Path(__file__).parent\n"
        f"experiment = doi.Experiment(\n{data_lines})\nfit = doi.fit(\n    experiment,\n{fit_lines})\n"
        'print(fit.summary())\nfor warning in fit.warnings:\n    print("Warning:", warning)\n'
    ) + "print(doi.complier_effects(experiment))\n" * (fit.experiment.take_up is not None)
    return {f"{stem}.py": script.encode()} | {name: to_parquet(table) for name, table in tables.items()}
