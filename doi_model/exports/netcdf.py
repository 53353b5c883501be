"""The traces as netCDF, for ArviZ."""

import importlib
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from doi_model.base.errors import InputError
from doi_model.posterior.posterior import Posterior


def check() -> None:
    """h5py is not installed on a Python for which it has no wheel."""
    try:
        importlib.import_module("h5py")
    except ImportError as error:
        raise InputError(
            "The netCDF export needs the package h5py, which is not installed. Run `pip install h5py`, or "
            "take the draws from fit.trace(name)."
        ) from error


def content(fit: Posterior, effects: Iterable[str]) -> bytes:
    check()
    import xarray  # slow to import, and needed only here

    def group(start: int, end: int | None) -> xarray.Dataset:
        values = {
            name: fit.trace(name, warmup=True)[:, start:end]
            for name in (*effects, "alpha", "n_clusters", "log_likelihood")
        }
        coordinates = dict(zip(("chain", "draw"), map(np.arange, values["alpha"].shape), strict=True))
        about = {
            "inference_library": "doi-model",
            "data": "synthetic" if fit.experiment.synthetic else "supplied by the user",
            "outcome": fit.experiment.outcome_label,
        }
        return xarray.Dataset(
            {name: (("chain", "draw"), each) for name, each in values.items()}, coordinates, about
        )

    warmup = fit.settings.warmup
    groups = {
        "posterior": group(warmup, None),
        "observed_data": xarray.Dataset({"y": ("unit", fit.experiment.y)}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.nc"
        xarray.DataTree.from_dict(
            groups | ({"warmup_posterior": group(0, warmup)} if warmup else {})
        ).to_netcdf(path, engine="h5netcdf")
        return path.read_bytes()
