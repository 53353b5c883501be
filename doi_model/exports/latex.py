"""Any text as LaTeX that compiles without a package, under every engine."""

import itertools
import unicodedata

_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{
        sign: f"\\{name}{{}}"
        for sign, name in {
            "\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless",
            ">": "textgreater", "|": "textbar", "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE",
            "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i", "£": "pounds", "§": "S", "…": "dots",
        }.items()
    },
    **{
        sign: f"${math}$"
        for sign, math in {
            "−": "-", "×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "°": r"^\circ", "·": r"\cdot",
            "→": r"\to", "∆": r"\Delta", "ς": r"\varsigma", "≈": r"\approx",
        }.items()
    },
    "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", '"': "''", "¿": "?`", "¡": "!`",
    "[": "{[}", "]": "{]}", "€": "EUR", "đ": "d", "Đ": "D", "⁄": "/",
}  # fmt: skip
_LETTER_NAMES = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_GREEK = {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _LETTER_NAMES.split(), strict=True)
} | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def _character(sign: str) -> str | None:
    """None for one that plain LaTeX has no way to set."""
    if sign in _SYMBOLS or sign in _GREEK:
        return _SYMBOLS.get(sign) or _GREEK[sign]
    if unicodedata.category(sign)[0] in "CZ":
        return " "
    if sign.isascii():
        return sign
    parts = unicodedata.normalize("NFKD", sign)
    letters = (
        [_character(part) for part in parts if not unicodedata.combining(part)] if parts != sign else [None]
    )
    if None in letters:
        return None
    text = "".join(filter(None, letters))
    if script := _SCRIPTS.get(unicodedata.decomposition(sign).partition(" ")[0]):
        return f"{script}{{{text}}}"
    for part in parts if text.isalpha() else "":
        text = f"\\{_ACCENTS[part]}{{{text}}}" if part in _ACCENTS else text
    return text


def escape(text: object) -> str:
    """Greek and accented letters become commands. Other scripts need a font that has them: XeLaTeX and LuaLaTeX
    get them as they are, and pdfLaTeX, which would stop, gets their code points."""
    pieces = []
    for is_foreign, run in itertools.groupby(
        unicodedata.normalize("NFC", str(text)), lambda sign: _character(sign) is None
    ):
        signs = "".join(run)
        if is_foreign:
            points = r"\allowbreak{}".join(f"U+{ord(sign):04X}" for sign in signs)
            pieces.append(rf"\ifdefined\Umathchar {signs}\else {points}\fi{{}}")
        else:
            pieces.append("".join(_character(sign) or "" for sign in signs))
    return "".join(pieces)
