"""A short Python script, with its data, that gives a fit's draws again."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from doi_model.model.priors import PRESETS
from doi_model.mu import NAMED, Custom, Term
from doi_model.posterior.posterior import Posterior, inside
from doi_model.saved_runs.codec import to_parquet


def _source(value: Any, tables: dict[str, pd.DataFrame], stem: str) -> str:
    """Python for a value. A table is added to `tables`, and read back from its file."""

    def again(item: Any) -> str:
        return _source(item, tables, stem)

    if isinstance(value, pd.DataFrame):
        name = f"{stem}_{'network' if tables else 'units'}.parquet"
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


def script_files(fit: Posterior, stem: str) -> dict[str, bytes]:
    """The script, called `stem`.py, and the data files that it reads from its own folder."""
    model, tables = inside(fit).model, dict[str, pd.DataFrame]()
    data = {key: value for key, value in fit.experiment.arguments().items() if key != "truth"}
    data["outcome_type"] = model.family.name  # with the paper's priors, not always the one told from the data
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
        '"""Fits the Degree of Interference model again, with the same draws."""\n\n'
        "from pathlib import Path\n\nimport pandas as pd\n\nimport doi_model as doi\n\nhere = Path(__file__).parent\n"
        f"experiment = doi.Experiment(\n{data_lines})\nfit = doi.fit(\n    experiment,\n{fit_lines})\n"
        'print(fit.summary())\nfor warning in fit.warnings:\n    print("Warning:", warning)\n'
    )
    return {f"{stem}.py": script.encode()} | {name: to_parquet(table) for name, table in tables.items()}
