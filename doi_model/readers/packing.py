"""Compressed files, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed

SUFFIXES = ("gz", "bz2", "xz", "zip")
_OPENERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_MOST_LAYERS = 2  # R's files are packed already
_LEFT_BY_THE_SYSTEM = re.compile(r"(^|/)(__MACOSX/|\.|Thumbs\.db$|desktop\.ini$)|/$")
_REMEDY = "Unpack it yourself, and keep only the rows and columns you need."


def _only_member(name: str, archive: zipfile.ZipFile) -> str | None:
    """None for a workbook, which is a zip archive too."""
    members = [member for member in archive.namelist() if not _LEFT_BY_THE_SYSTEM.search(member)]
    if "[Content_Types].xml" in members or "mimetype" in members:
        return None
    if len(members) != 1:
        raise InputError(f"'{name}' holds {listed(members) or 'no file'}. Unpack it, and choose one file.")
    return members[0]


def _inside(name: str, content: bytes) -> tuple[str, IO[bytes]] | None:
    for mark, opener in _OPENERS.items():
        if re.match(mark, content):
            return re.sub(rf"(?i)\.({'|'.join(SUFFIXES)})$", "", name), opener(io.BytesIO(content))
    if content.startswith(b"PK\x03\x04") and not name.lower().endswith((".xlsx", ".xlsm")):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if member := _only_member(name, archive):
            return PurePosixPath(member).name, archive.open(member)
    return None


def unpacked(name: str, content: bytes) -> tuple[str, bytes]:
    """The name and content of the file inside; or those given, if they are not packed."""
    allowed, given = min(limits.UNPACKED_BYTES, max(200 * len(content), 50_000_000)), name
    try:
        for layer in range(_MOST_LAYERS + 1):
            if (found := _inside(name, content)) is None:
                break
            if layer == _MOST_LAYERS:
                raise ValueError("it is packed several times over")
            name, whole = found[0], io.BytesIO()
            while part := found[1].read(1 << 23):
                whole.write(part)
                limits.check_count(whole.tell(), allowed, f"bytes in '{given}' once unpacked", _REMEDY)
                limits.check_memory(whole.tell(), f"Unpacking '{given}'", _REMEDY)
            content = whole.getvalue()
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        cause = "it needs a password" if "password" in str(error) else str(error)[:160]
        raise InputError(
            f"'{given}' could not be read ({cause}). Copy it again, or unpack it yourself."
        ) from error
    return name, content
