"""Files whose columns have types: Parquet, Stata, SPSS and SAS."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet

from doi_model.base import limits
from doi_model.readers.file import File
from doi_model.readers.labelled import with_labels

_REMEDY = "Keep only the rows and columns you need."


def check_shape(file: File, n_rows: int, n_columns: int) -> None:
    limits.check_count(n_rows, limits.TIES, f"rows in '{file.name}'", _REMEDY)
    limits.check_count(n_rows * n_columns, limits.CELLS, f"cells in '{file.name}'", _REMEDY)
    limits.check_memory(8 * n_rows * n_columns, f"Reading '{file.name}'", _REMEDY)


def parquet(file: File) -> pd.DataFrame:
    stored = pyarrow.parquet.ParquetFile(io.BytesIO(file.content))
    about = stored.metadata
    check_shape(file, about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_count(unpacked, limits.UNPACKED_BYTES, f"bytes in '{file.name}' once unpacked", _REMEDY)
    # Nullable integers, so that long ids survive a gap in their column.
    frame = stored.read().to_pandas(types_mapper={pyarrow.int64(): pd.Int64Dtype()}.get)
    keep_index = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
    return frame.reset_index(drop=not keep_index).rename(columns=lambda name: str(name).strip())


def stata(file: File) -> pd.DataFrame:
    with (
        warnings.catch_warnings(),
        pd.read_stata(io.BytesIO(file.content), iterator=True, convert_categoricals=False) as reader,
    ):
        warnings.simplefilter("ignore")  # it falls back to Latin-1 by itself
        frame, label_sets = reader.read(), reader.value_labels()
        set_names = getattr(reader, "_lbllist", frame.columns)
    labels = {name: label_sets.get(each, {}) for name, each in zip(frame.columns, set_names, strict=False)}
    return with_labels(frame, labels)


def _by_readstat(file: File, function: str, encoding: str | None, **options: Any) -> tuple[pd.DataFrame, Any]:
    import pyreadstat  # slow to import, and needed only here

    def read(**more: Any) -> Any:
        return getattr(pyreadstat, function)(io.BytesIO(file.content), encoding=encoding, **options, **more)

    about = read(metadataonly=True)[1]
    check_shape(file, about.number_rows or 0, about.number_columns)
    if about.number_rows:
        return read()
    # The file does not state its length, so reading stops just past the limit.
    frame, about = read(row_limit=min(limits.TIES, limits.CELLS // max(about.number_columns, 1)) + 1)
    check_shape(file, *frame.shape)
    return frame, about


def _whole_where_possible(frame: pd.DataFrame) -> pd.DataFrame:
    """These formats store every number as a decimal, ids included."""
    whole = [
        name
        for name, values in frame.items()
        if values.dtype.kind == "f" and ((values % 1 == 0) & (values.abs() < 2**53)).all()
    ]
    return frame.astype(dict.fromkeys(whole, "int64"))


def spss(file: File, encoding: str | None) -> pd.DataFrame:
    frame, about = _by_readstat(file, "read_sav", encoding, user_missing=True)
    declared = {
        name: np.any([frame[name].between(span["lo"], span["hi"]) for span in spans], axis=0)
        for name, spans in about.missing_ranges.items()
    }
    return with_labels(_whole_where_possible(frame), about.variable_value_labels, declared)


def sas(file: File, encoding: str | None) -> pd.DataFrame:
    function = "read_xport" if file.suffix == ".xpt" else "read_sas7bdat"
    return _whole_where_possible(_by_readstat(file, function, encoding)[0])
