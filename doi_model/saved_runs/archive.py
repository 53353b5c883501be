"""A run as one file: a zip of JSON, NumPy arrays and Parquet tables (docs/files.md)."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow

from doi_model.base import limits
from doi_model.base.atomic import replacing
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.inference.run import Run
from doi_model.model.model import Model
from doi_model.mu import Custom, Mu, Term
from doi_model.mu.beyond_neighbours import Unsaved
from doi_model.mu.layers import Through
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import MOST_KINDS, SPARE_SLOTS, State
from doi_model.saved_runs.codec import decode, encode
from doi_model.saved_runs.migrations import FORMAT, upgrade
from doi_model.saved_runs.tags import BY_KIND

_MANIFEST = "run.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    RuntimeError,
    MemoryError,
    pyarrow.ArrowException,
)


def save(run: Run, path: Path) -> None:
    with replacing(path) as temporary:
        write(run, temporary)


def write(run: Run, target: Path | IO[bytes]) -> None:
    model = run.model
    content = {
        "experiment": model.experiment.arguments(),
        "report": model.experiment.report,
        "mu": _storable(model.mu, model.experiment),
        "given_mu": _storable(model.given_mu, model.experiment),
        "priors": model.priors,
        "given_priors": model.given_priors,
        "adjust": model.adjust,
        "model": model.blueprint,
        "settings": run.settings,
        "stride": run.stride,
        "traces": run.traces,
        "draws": [Draws.join(blocks) if blocks else None for blocks in run.blocks],
        "chains": list(run.chains),
    }
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        encoded = {key: encode(value, archive) for key, value in content.items()}
        archive.writestr(_MANIFEST, json.dumps({"kind": "doi-model run", "format": FORMAT, **encoded}))


def _storable(mu: Mu, experiment: Experiment) -> Mu:
    """A user's subclass of a term is kept as a custom μ is: by name, without its code."""

    def stand_in(term: Term) -> Term:
        if isinstance(term, Through):
            return replace(term, term=stand_in(term.term))
        if type(term) in BY_KIND or type(term) in (Custom, Unsaved):
            return term
        parts = tuple((each.name, each.feature, float(each.distance)) for each in term._columns(experiment))
        return Unsaved(None, term.label, parts, dose=term.dose)

    return replace(
        mu,
        terms=[stand_in(term) for term in mu.terms],
        layers=[(name, _storable(form, experiment)) for name, form in mu.layers],
    )


def load(source: Path | IO[bytes], functions: Mapping[str, Callable[..., Any]] | None = None) -> Run:
    name = Path(getattr(source, "name", "the file")).name
    try:
        with zipfile.ZipFile(source) as archive:
            limits.check_memory(
                3 * sum(member.file_size for member in archive.filelist),
                f"Opening '{name}'",
                "Use a larger machine.",
            )
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise InputError(
                    f"'{name}' was saved by a newer version of doi-model (format {manifest['format']}; "
                    f"this one reads up to {FORMAT}). Upgrade doi-model to open it."
                )
            return _rebuild(upgrade(manifest, lambda data: decode(data, archive, functions or {})))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"'{name}' could not be read: {error.strerror or error}. Check the path.") from error
    except _DAMAGE as error:
        raise InputError(
            f"'{name}' is truncated, damaged or not a saved run. Copy or download it again."
        ) from error


def _rebuild(content: dict[str, Any]) -> Run:
    experiment = Experiment(**content["experiment"])
    experiment.report = content["report"]
    model = Model(
        experiment,
        content["mu"],
        content["priors"],
        content["adjust"],
        content["model"],
    )
    model.given_mu, model.given_priors = content["given_mu"], content["given_priors"]
    chains = tuple(content["chains"])
    blocks = tuple(() if draws is None else (draws,) for draws in content["draws"])
    if not len(chains) == len(blocks) == content["settings"].chains:
        raise ValueError("chains")
    for chain in chains:
        _check_state(model, chain.state)
    for draws in filter(None, content["draws"]):
        _check_draws(model, draws)
    return Run(model, content["settings"], chains, content["traces"], blocks, content["stride"])


# Compiled code does not check its indices, so a file's are checked here.
def _check_state(model: Model, state: State) -> None:
    n_slots, n_models, n_features = len(state.slots), *model.problem.models.shape
    width = len(model.hyper.kind_odds)
    shapes = [
        (len(model.rows),),
        (n_slots,),
        (n_slots,),
        (n_slots, n_features + 2),
        (1,),
        model.hyper.theta_sd.shape,
        (len(model.parameter_of),),
        (1,),
        (1,),
        model.hyper.switch_odds.shape,
        model.problem.above.shape,
        (max(len(model.problem.groups), 1),),
        (len(model.problem.above) * bool(width),),
        (MOST_KINDS * bool(width), width + bool(width)),
        (width,),
    ]
    sound = (
        [part.shape for part in state] == shapes
        and np.array_equal(np.sort(state.slots), np.arange(n_slots))
        and np.array_equal(np.bincount(state.labels, minlength=n_slots), state.sizes)
        and set(state.slots[: state.n_clusters[0]]) == set(np.flatnonzero(state.sizes))
        and 0 < state.n_clusters[0] <= n_slots - SPARE_SLOTS
        and 0 <= state.model[0] < n_models
        and state.kinds.dtype == np.uint8
        and (state.kinds < MOST_KINDS).all()
    )
    if not sound:
        raise ValueError("state")


def _check_draws(model: Model, draws: Draws) -> None:
    n_rows = draws.n_clusters.sum()
    sound = (
        draws.labels.shape == (len(draws), len(model.rows))
        and draws.labels.dtype == np.uint16
        and (draws.labels.max(axis=1) < draws.n_clusters).all()
        and draws.theta.shape == (len(draws), len(model.hyper.theta_sd))
        and draws.coefficients.shape == (n_rows, len(model.problem.feature_of))
        and draws.shocks.shape == (len(draws), len(model.problem.above))
        and draws.n_kinds.shape == (len(draws),)
        and not (draws.n_clusters % np.clip(draws.n_kinds, 1, MOST_KINDS)).any()
        and draws.log_lambda.shape == (len(draws), len(model.parameter_of))
        and len(draws.atoms) == len(draws.sizes) == n_rows
    )
    if not sound:
        raise ValueError("draws")
