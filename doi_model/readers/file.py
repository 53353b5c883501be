"""A file's bytes and text, within the limits."""

import codecs
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.findings import Doubt
from doi_model.readers import packing

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True, eq=False)
class File:
    """An upload, or a file that has been read from disk. If it was compressed, this is the file inside."""

    name: str
    content: bytes
    stored: bytes = field(init=False, repr=False)

    def __post_init__(self) -> None:
        _check_size(self.name, len(self.content))
        name, content = packing.unpacked(self.name, self.content)
        vars(self).update(stored=self.content, name=name, content=content)
        if not self.content.strip():
            raise InputError(f"'{self.name}' is empty. Choose another file.")

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def text(self, encoding: str | None, notes: list[str]) -> str:
        """Decoded, with every line ending a newline."""
        chosen = encoding or self._marked_encoding()
        try:
            text = self.content.decode(chosen or "utf-8")
        except (UnicodeError, LookupError) as error:
            if chosen:
                raise InputError(
                    f"'{self.name}' cannot be read as {chosen} text. Save it as UTF-8, or name its encoding."
                ) from error
            text = self._as_windows_text()
            notes.append(
                f"'{self.name}' is not UTF-8, and is read as Windows-1252. If names look wrong, name its "
                "encoding."
            )
        if text.endswith("\0\0") and text.strip("\0"):
            notes.append(cut_short(self, "it ends in NUL bytes, as after a crash or a failed copy"))
        text = text.rstrip("\0\x1a").replace("\ufeff", "")
        if "\0" in text:
            raise InputError(
                f"'{self.name}' is not a text file. Save it as CSV, Excel (.xlsx), Stata or Parquet."
            )
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def _as_windows_text(self) -> str:
        """If the file is mostly UTF-8, only its stray bytes are taken for Windows-1252."""
        text = self.content.decode("utf-8", errors="surrogateescape")
        n_stray = len(_STRAY_BYTE.findall(text))
        if len(text) - len(text.encode("ascii", "ignore")) < 2 * n_stray:
            return self.content.decode("cp1252", errors="replace")
        return _STRAY_BYTE.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), text)

    def _marked_encoding(self) -> str | None:
        head = self.content[:2000]
        marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        if marked is None and head.count(0) > len(head) / 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return marked


Readable = File | str | os.PathLike[str]


def cut_short(file: File, sign: str) -> Doubt:
    return Doubt(
        f"'{file.name}' seems to be cut short: {sign}. It is read as far as it goes. Check that nothing is "
        "lost, or copy it again."
    )


def _check_size(name: str, size: int) -> None:
    limits.check_count(
        size, limits.FILE_BYTES, f"bytes in '{name}'", "Keep only the columns you need, or use Parquet."
    )


def as_file(source: Readable) -> File:
    if isinstance(source, File):
        return source
    path = Path(source)
    try:
        _check_size(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return File(path.name, stream.read(path.stat().st_size or limits.FILE_BYTES + 1))
    except OSError as error:
        raise InputError(f"'{path}' could not be read: {error.strerror}. Check the path.") from error
