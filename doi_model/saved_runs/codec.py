"""Settings as JSON, with arrays and tables beside it in a zip file. Only the tagged classes are ever built."""

import io
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow

from doi_model import mu
from doi_model.base.columns import id_texts
from doi_model.mu.beyond_neighbours import Unsaved
from doi_model.saved_runs.tags import BY_KIND, BY_TAG, stored_fields


def to_parquet(table: pd.DataFrame) -> bytes:
    """A column that mixes types, as a spreadsheet's may, is stored as text."""

    def storable(values: Any) -> Any:
        with suppress(pyarrow.ArrowException, OverflowError, TypeError):
            if not pyarrow.types.is_nested(pyarrow.array(values, from_pandas=True).type):
                return values
        return np.where(pd.isna(np.asarray(values)), None, id_texts(values))  # type: ignore[call-overload]

    plain = table.rename(columns=str)
    plain = plain.loc[:, ~plain.columns.duplicated()].copy()
    for name in plain.columns:
        if plain[name].dtype == object or isinstance(plain[name].dtype, pd.CategoricalDtype):
            plain[name] = storable(plain[name])
    if plain.index.dtype == object and not isinstance(plain.index, pd.MultiIndex):
        plain.index = pd.Index(storable(plain.index), name=plain.index.name)
    return plain.to_parquet()


def encode(value: Any, archive: zipfile.ZipFile) -> Any:
    """JSON-ready data. Arrays and tables are written to the archive, and stand here by name."""
    if isinstance(value, np.ndarray):
        name = f"arrays/{len(archive.filelist)}.npy"
        with archive.open(name, "w", force_zip64=True) as member:
            np.save(member, value, allow_pickle=False)
        return {"array": name}
    if isinstance(value, pd.DataFrame):
        name = f"tables/{len(archive.filelist)}.parquet"
        archive.writestr(name, to_parquet(value))
        return {"table": name}
    if isinstance(value, Unsaved):
        return {"custom": value.label, "dose": value.dose, "parts": value.parts}
    if isinstance(value, mu.Custom):
        return {"custom": value.label, "dose": value.dose}
    if tag := BY_KIND.get(type(value)):
        fields = {name: encode(getattr(value, name), archive) for name in stored_fields(type(value))}
        return {"tag": tag, "fields": fields}
    if isinstance(value, Mapping):
        return {"pairs": [[encode(key, archive), encode(item, archive)] for key, item in value.items()]}
    if isinstance(value, list | tuple | pd.Index):
        items = [encode(item, archive) for item in value]
        return {"tuple": items} if isinstance(value, tuple) else items
    return value.item() if isinstance(value, np.generic) else value


def decode(data: Any, archive: zipfile.ZipFile, functions: Mapping[str, Callable[..., Any]]) -> Any:
    def again(item: Any) -> Any:
        return decode(item, archive, functions)

    match data:
        case list():
            return [again(item) for item in data]
        case {"array": name}:
            return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        case {"table": name}:
            return pd.read_parquet(io.BytesIO(archive.read(name)))
        case {"custom": name} if isinstance(term := functions.get(name), mu.Term):
            return term
        case {"custom": name, "dose": dose, "parts": parts}:
            return Unsaved(functions.get(name), name, tuple(map(tuple, parts)), dose=dose)
        case {"custom": name, "dose": dose}:
            return mu.Custom(functions.get(name), name, dose=dose)
        case {"tag": tag, "fields": fields}:
            return BY_TAG[tag](**{name: again(item) for name, item in fields.items()})
        case {"pairs": pairs}:
            return {again(key): again(item) for key, item in pairs}
        case {"tuple": items}:
            return tuple(again(items))
    return data
