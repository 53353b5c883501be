"""Printing to a console that lacks some characters, as Windows's older ones do."""

import codecs
import sys
import unicodedata

_HANDLER = "doi_model.spelled_out"
_PLAINER = {
    "−": "-", "–": "-", "—": "--", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "×": "x", "±": "+/-", "·": "-",
    "‘": "'", "’": "'", "“": '"', "”": '"', "…": "...", "λ": "lambda",
}  # fmt: skip


def _spelled_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    if "\udc80" <= sign <= "\udcff":  # a stray byte of a file's name
        return bytes([ord(sign) & 0xFF]), error.start + 1
    name = unicodedata.name(sign, "")
    text = _PLAINER.get(sign) or (name.split()[3].lower() if name.startswith("GREEK SMALL LETTER") else sign)
    return text.encode("ascii", "backslashreplace").decode(), error.start + 1


def never_fail() -> None:
    """Only what would have raised an error is printed differently: "mu" for μ, and a hyphen for a minus sign."""
    codecs.register_error(_HANDLER, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        is_narrow = not (getattr(stream, "encoding", None) or "utf").lower().startswith("utf")
        if is_narrow and stream.errors in ("strict", "surrogateescape") and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def write_file(content: bytes) -> None:
    """What is printed to be kept as a file stays UTF-8, whatever the console's encoding."""
    content = content.removeprefix(codecs.BOM_UTF8)
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(content.decode())
