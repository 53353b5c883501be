"""Data frames and matrices in R's .rds and .rda files. They are parsed as data; no R code is run."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.readers.file import File
from doi_model.readers.labelled import with_labels
from doi_model.readers.typed_files import check_shape

SUFFIXES = (".rds", ".rda", ".rdata")
_REMEDY = "Save only the table you need, or write it as CSV."


def _parsed(file: File) -> Any:
    from rdata import parser

    expanded = 0

    def counting(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """R stores 1:n in a few bytes, however large n is."""

        def checked(state: Any) -> Any:
            nonlocal expanded
            expanded += int(state.value[0])
            check_shape(file, expanded, 1)
            return expand(state)

        return checked

    expanders = {
        name: counting(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    limits.check_memory(10 * len(file.content), f"Reading '{file.name}'", _REMEDY)
    return parser.parse_data(file.content, altrep_constructor_dict=expanders)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {"values": values, **attributes}


def _factor(values: Any, attributes: Mapping[str, Any]) -> pd.Categorical:
    """The library's own takes a code of 0, as some writers mark a gap, for the last level."""
    codes = np.maximum(np.ma.filled(values, 0), 0) - 1
    return pd.Categorical.from_codes(codes, attributes["levels"], ordered="ordered" in attributes["class"])


def _integer64(values: Any, attributes: Mapping[str, Any]) -> Any:
    """The bit64 package keeps whole numbers in the bits of decimal ones, and the lowest stands for a gap."""
    whole = np.asarray(np.ma.getdata(values), dtype=np.float64).view(np.int64)
    is_gap = whole == np.iinfo(np.int64).min
    return pd.arrays.IntegerArray(whole, is_gap) if is_gap.any() else whole


def _times(seconds_each: int) -> Callable[[Any, Any], Any]:
    return lambda values, _: (
        pd.to_datetime(np.round(seconds_each * _plain(values).astype(float)), unit="s").array
    )


def _plain(values: Any) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    if isinstance(values, list) or np.ndim(values) != 1:
        return None  # a column of lists or tables
    return values if isinstance(values, pd.api.extensions.ExtensionArray) else np.asarray(values)


def _frame(parts: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
    values, labels, declared = {}, {}, {}
    for key, part in parts.items():
        name, about = str(key).strip(), part if isinstance(part, dict) else {"values": part}
        if (column := _plain(about.get("values"))) is None:
            continue
        values[name] = column
        if hasattr(named := about.get("labels", ()), "coords"):
            labels[name] = dict(zip(named.values.tolist(), named[named.dims[0]].values.tolist(), strict=True))
        if "na_values" in about or "na_range" in about:
            low, high = about.get("na_range", (np.nan, np.nan))
            declared[name] = np.isin(column, about.get("na_values", ())) | (
                "na_range" in about and (column >= low) & (column <= high)
            )
    frame = pd.DataFrame(values)
    if np.asarray(row_names := attributes["row.names"]).dtype.kind == "U" and "row name" not in frame:
        frame.insert(0, "row name", row_names)
    return with_labels(frame, labels, declared)


def _as_table(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return value
    if not hasattr(value, "shape") or len(value.shape) != 2:
        return None
    rows, names = (
        (value.coords.get(axis) for axis in value.dims) if hasattr(value, "coords") else (None, None)
    )
    numbered = [f"column {number + 1}" for number in range(value.shape[1])]
    frame = pd.DataFrame(
        getattr(value, "values", value), columns=numbered if names is None else names.values.tolist()
    )
    if rows is not None:
        frame.insert(0, "row name", rows.values)
    return frame


def tables_in(file: File, encoding: str | None = None) -> dict[str, pd.DataFrame]:
    """By name. An .rds file's one table is called ""."""
    from rdata import conversion  # slow to import, and needed only here

    classes = {
        **conversion.DEFAULT_CLASS_MAP,
        "data.frame": _frame,
        "factor": _factor,
        "ordered": _factor,
        "haven_labelled": _labelled,
        "labelled": _labelled,
        "integer64": _integer64,
        "Date": _times(86_400),
        "POSIXct": _times(1),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as tibble, that add nothing to a data frame
        content = conversion.convert(_parsed(file), classes, default_encoding=encoding)
    found = {
        str(name): _as_table(value)
        for name, value in (content if isinstance(content, dict) else {"": content}).items()
    }
    return {name: table for name, table in found.items() if table is not None and not table.empty}


def read(file: File, name: str | None, encoding: str | None) -> pd.DataFrame:
    found = tables_in(file, encoding)
    if not found:
        raise InputError(
            f"'{file.name}' holds no data frame or matrix. Save one with saveRDS, or write it as CSV."
        )
    if name not in found and (name is not None or len(found) > 1):
        raise InputError(
            f"'{file.name}' holds the tables {listed(found, 20)}. Name the one to read, as the sheet."
        )
    table = found[next(iter(found)) if name is None else name]
    check_shape(file, *table.shape)
    return table
