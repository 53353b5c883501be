"""Files whose columns have types: Parquet, Stata, SPSS and SAS."""

import codecs
import io
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from doi_model.base import limits
from doi_model.readers.file import File, cut_short
from doi_model.readers.labelled import with_labels

_REMEDY = "Keep only the rows and columns you need."


def check_shape(file: File, n_rows: int, n_columns: int) -> None:
    limits.check_count(n_rows, limits.TIES, f"rows in '{file.name}'", _REMEDY)
    limits.check_count(n_rows * n_columns, limits.CELLS, f"cells in '{file.name}'", _REMEDY)
    limits.check_memory(8 * n_rows * n_columns, f"Reading '{file.name}'", _REMEDY)


def parquet(file: File) -> pd.DataFrame:
    import pyarrow.parquet  # slow to import, and needed only here

    stored = pyarrow.parquet.ParquetFile(io.BytesIO(file.content))
    about = stored.metadata
    check_shape(file, about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_count(unpacked, limits.UNPACKED_BYTES, f"bytes in '{file.name}' once unpacked", _REMEDY)
    # Nullable integers, so that long ids survive a gap in their column.
    frame = stored.read().to_pandas(types_mapper={pyarrow.int64(): pd.Int64Dtype()}.get)
    keep_index = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
    return frame.reset_index(drop=not keep_index).rename(columns=lambda name: str(name).strip())


class _StataReader(StataReader):
    """pandas takes no encoding. Stata has written UTF-8 since format 118, and before that the system's own."""

    given: str | None = None

    def _set_encoding(self) -> None:
        self._encoding = "utf-8" if self._format_version >= 118 else self.given or "latin-1"  # type: ignore[has-type]

    def _decode(self, s: bytes) -> str:
        content = s.partition(b"\0")[0]
        for encoding in (self._encoding if self.given else "utf-8", self.given or "cp1252"):
            with suppress(UnicodeError):
                return content.decode(encoding)
        return content.decode("latin-1")


def stata(file: File, encoding: str | None) -> pd.DataFrame:
    with (
        warnings.catch_warnings(),
        _StataReader(io.BytesIO(file.content), convert_categoricals=False) as reader,
    ):
        warnings.simplefilter("ignore")  # about types and dates that it widens
        reader.given = encoding and codecs.lookup(encoding).name
        frame, label_sets = reader.read(), reader.value_labels()
        set_names = getattr(reader, "_lbllist", frame.columns)
    labels = {name: label_sets.get(each, {}) for name, each in zip(frame.columns, set_names, strict=False)}
    return with_labels(frame, labels)


def _for_iconv(encoding: str) -> str:
    """It knows fewer names than Python does."""
    name = codecs.lookup(encoding).name
    return {"mac-roman": "macintosh"}.get(name, name.replace("iso8859", "iso-8859")).upper()


def _read_stat(file: File, function: str, encoding: str | None, **options: Any) -> tuple[pd.DataFrame, Any]:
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


def _by_readstat(
    file: File, function: str, encoding: str | None, notes: list[str], **options: Any
) -> tuple[pd.DataFrame, Any]:
    """Text that is not in the encoding that the file states fails, or loses a last letter without a word."""
    import pyreadstat

    if encoding:
        return _read_stat(file, function, _for_iconv(encoding), **options)
    frame, about = _read_stat(file, function, "ISO-8859-1", **options)  # which keeps every byte
    texts = {
        *frame.columns,
        *(text for each in about.variable_value_labels.values() for text in each.values()),
    }
    texts.update(*(values.dropna().unique() for _, values in frame.select_dtypes(["object", "str"]).items()))
    wide = [text.encode("latin-1") for text in texts if isinstance(text, str) and not text.isascii()]
    if not wide:
        return frame, about
    with suppress(pyreadstat.ReadstatError, UnicodeError):
        stated = _read_stat(file, function, None, **options)
        is_utf8 = (stated[1].file_encoding or "UTF-8").upper() == "UTF-8"
        if not is_utf8 or any(not each.decode(errors="ignore").isascii() for each in wide):
            return stated
    notes.append(
        f"'{file.name}' is not UTF-8, and is read as Latin-1. If names look wrong, name its encoding."
    )
    return frame, about


def _whole_where_possible(frame: pd.DataFrame) -> pd.DataFrame:
    """These formats store every number as a decimal, ids included."""
    whole = [
        name
        for name, values in frame.items()
        if values.dtype.kind == "f" and ((values % 1 == 0) & (values.abs() < 2**53)).all()
    ]
    return frame.astype(dict.fromkeys(whole, "int64"))


def spss(file: File, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    frame, about = _by_readstat(file, "read_sav", encoding, notes, user_missing=True)
    declared = {
        name: np.any([frame[name].between(span["lo"], span["hi"]) for span in spans], axis=0)
        for name, spans in about.missing_ranges.items()
    }
    return with_labels(_whole_where_possible(frame), about.variable_value_labels, declared)


def _is_cut_transport(content: bytes, row_bytes: int) -> bool:
    """Such a file is made of records of 80 bytes, the last of which is filled with spaces after the last row."""
    start = content.rfind(b"HEADER RECORD*******OBS") + 80
    left_over = (len(content) - start) % max(row_bytes, 1) if content.count(b"*******MEMB") == 1 else 0
    return bool(len(content) % 80 or content[len(content) - left_over :].strip(b" \0"))


def sas(file: File, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    is_transport = file.suffix == ".xpt"
    frame, about = _by_readstat(file, "read_xport" if is_transport else "read_sas7bdat", encoding, notes)
    if is_transport and _is_cut_transport(file.content, sum(about.variable_storage_width.values())):
        notes.append(cut_short(file, "it ends in the middle of a row or record"))
    return _whole_where_possible(frame)
