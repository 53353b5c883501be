"""Writing files so that they are either whole or untouched."""

import errno
import os
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from doi_model.base.errors import InputError

Content = bytes | str | Iterable[bytes]
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)  # seconds


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise InputError(
                f"The disk is full, so '{path.name}' was not written. Any earlier version is intact. Free "
                "some space and try again."
            ) from error
        raise InputError(
            f"'{path.name}' could not be written: {error.strerror or error}. Choose a folder that exists "
            "and is writable, and close any program that has the file open."
        ) from error


@contextmanager
def _beside(path: Path) -> Iterator[Path]:
    """A temporary path in the same folder, from which a file can be moved in one step."""
    temporary = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        with _explained(path):
            if path.exists() and not path.is_file():
                raise IsADirectoryError(errno.EISDIR, "it is not an ordinary file")
            yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


def _flush(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


def _move(source: Path, target: Path) -> None:
    """Windows refuses while another program has either open, as a virus scanner does for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    return os.replace(source, target)


def check_writable(path: Path) -> None:
    """By trying, since permissions do not tell of read-only disks or of Windows's rules."""
    with _beside(path) as temporary:
        temporary.write_bytes(b"\0")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path beside `path`, which takes its place once it is written in full."""
    with _beside(path) as temporary:
        yield temporary
        _flush(temporary)
        _move(temporary, path)


def write(path: Path, content: Content) -> None:
    write_all({path: content})


def write_all(files: Mapping[Path, Content]) -> None:
    """Files that belong together: all of them, or none."""
    with ExitStack() as temporaries, ExitStack() as undo:
        written = {}
        for path, content in files.items():
            written[path] = temporaries.enter_context(_beside(path))
            parts = content.encode() if isinstance(content, str) else content
            with written[path].open("wb") as stream:
                stream.writelines([parts] if isinstance(parts, bytes) else parts)
            _flush(written[path])
        for place, (path, temporary) in enumerate(written.items(), 1):
            with _explained(path):
                if place < len(written) and path.exists():
                    _move(path, earlier := temporaries.enter_context(_beside(path)))
                    undo.callback(_move, earlier, path)
                elif place < len(written):
                    undo.callback(path.unlink, missing_ok=True)
                _move(temporary, path)
        undo.pop_all()
