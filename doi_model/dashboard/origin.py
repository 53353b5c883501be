"""What made a result: its inputs by name, each with words to show and a content to compare. `|` joins two."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import columns
from doi_model.base.wording import counted, listed, rounded
from doi_model.experiment.experiment import Experiment
from doi_model.exports.design_words import design_name
from doi_model.families import FAMILIES
from doi_model.inference.options import FitOptions
from doi_model.inference.run import Run
from doi_model.model.priors import LABELS, PRESETS, Priors, as_priors
from doi_model.mu.named import as_mu, name_of


@dataclass(frozen=True)
class Input:
    """Empty `words` leave it out of the line."""

    words: str = field(compare=False)
    content: Any


Origin = dict[str, Input]


def given(**inputs: Any) -> Origin:
    """Of values that have words of their own, and compare with `==`."""
    return {name: Input(str(value), value) for name, value in inputs.items()}


def differences(made: Origin, wanted: Origin) -> Origin:
    """The wanted inputs that are not those of the result."""
    return {name: each for name, each in wanted.items() if made.get(name) != each}


def line(origin: Origin) -> str:
    return " · ".join(each.words for each in origin.values() if each.words)


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, pd.DataFrame):
        yield from _pieces([value.index, *value.items()])
    elif isinstance(value, pd.Series | pd.Index | np.ndarray):
        plain = np.ravel(value)
        is_numeric = plain.dtype.kind in "biuf"
        yield plain.astype(float).tobytes() if is_numeric else repr(plain.tolist()).encode(errors="replace")
    elif sparse.issparse(value):
        yield from _pieces(sparse.find(value))
    elif is_dataclass(value) and not isinstance(value, type):
        yield from _pieces(
            [type(value).__name__, *(getattr(value, each.name) for each in fields(value) if each.init)]
        )
    elif isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _pieces(item)
        yield b";"
    else:
        yield f"{value!r},".encode(errors="replace")


def fingerprint(value: Any) -> str:
    """Of tables, arrays and settings, by their content."""
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(piece)
    return digest.hexdigest()[:16]


def content_of(experiment: Experiment, saved_as: str = "") -> str:
    """A fingerprint of its data, network and design, and of how they were read. Its title is no part of that.

    One from a file keeps the fingerprint that it was `saved_as`, since saving may change a column's type.
    """
    known = vars(experiment)
    if "_content" not in known:
        known["_content"] = saved_as or fingerprint(experiment.arguments() | {"title": "", "_guessed": None})
    return str(known["_content"])


def same_data(one: Experiment, other: Experiment | None) -> bool:
    return one is other or (other is not None and content_of(one) == content_of(other))


def same_study(one: Experiment, other: Experiment) -> bool:
    """Whether two experiments are outcomes of one table, on one network and under one design."""

    def setting(each: Experiment) -> str:
        return fingerprint([each.ids, each.treatment.values, each.network.describe(each.ids), each.design])

    def holds(table: pd.DataFrame, each: Experiment) -> bool:
        # Codes for no answer are emptied only in the column that is the outcome.
        if each.outcome_name not in table:
            return False
        own, there = (frame[each.outcome_name][each.has_outcome] for frame in (each.units, table))
        return bool((columns.id_texts(own) == columns.id_texts(there)).all())

    return setting(one) == setting(other) and holds(one.units, other) and holds(other.units, one)


@dataclass(frozen=True, eq=False)
class _Data:
    """Large tables are hashed only if they are not the very same."""

    experiment: Experiment

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Data) and same_data(self.experiment, other.experiment)


def of_data(experiment: Experiment) -> Origin:
    network, size = experiment.network, counted(experiment.n_units, "unit")
    if network.groups is not None:
        size += f" in {network.groups.max() + 1:,} groups"
    elif network.has_ties:
        size += f" · {counted(experiment.n_ties, 'tie')}"
    outcome = f"{experiment.outcome_label} ({FAMILIES[experiment.family].words.kind})"
    words = [experiment.title, size, outcome, f"design: {design_name(experiment)}"]
    return {"data": Input(" · ".join(words), _Data(experiment))}


def prior_words(priors: Priors) -> str:
    """A preset's name, or else what was changed from the nearest."""

    def changes(name: str) -> list[str]:
        usual = PRESETS[name].numbers()
        return [
            f"{LABELS[key]} {rounded(value, 3)}"
            for key, value in priors.numbers().items()
            if usual.get(key) != value
        ]

    name = min(
        (name for name in PRESETS if PRESETS[name].scaled == priors.scaled), key=lambda n: len(changes(n))
    )
    preset = "default" if name == "auto" else name.replace("_", " ")
    return f"{preset} priors" + f" with {listed(changes(name), 3, quote=False)}" * bool(changes(name))


def of_plan(plan: FitOptions) -> Origin:
    mu, priors, adjust = as_mu(plan.mu), as_priors(plan.priors), plan.adjust
    left_out = (
        [name.replace("_", " ") for name, is_on in adjust.items() if not is_on]
        if isinstance(adjust, Mapping)
        else ["anything"] * (not adjust)
    )
    return {
        "μ": Input(f"μ: {name_of(mu)}", mu),
        "priors": Input(prior_words(priors), priors),
        "adjustments": Input(f"not adjusted for {listed(left_out, quote=False)}" * bool(left_out), left_out),
        "chains": Input(
            f"{plan.chains} × {plan.draws:,} draws, seed {plan.seed}",
            (plan.chains, plan.warmup, plan.draws, plan.thin, plan.seed),
        ),
    }


def of_run(run: Run) -> Origin:
    return of_data(run.model.experiment) | of_plan(FitOptions.of(run))
