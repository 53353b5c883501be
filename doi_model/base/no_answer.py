"""The words and numbers by which surveys say that there was no answer."""

import re

_SURELY = re.compile(
    r"(\w+ )?missing( (value|data|answer|response)s?)?(\s*[:(\-–/].*)?|n/?a|dk|dk\W+(na|ref\w*|rf)|unknown"
    r"|(do ?n.?t|do not|does ?n.?t|does not) (know|remember|recall)\b.*|no (answer|response|reply|data)\b.*"
    r"|not (applicable|answered|asked|stated|reported|ascertained|available|known|recorded|in universe)\b.*"
    r"|not (interviewed|surveyed|measured|observed|collected|tested|reached|found|in (wave|sample|survey))\b.*"
    r"|lost to follow.?up|attrit(ed|ion)|no (contact|information)|(can ?n.?t|can.?t|cannot) (say|remember|recall)"
    r"|#(null!|div/0!|value!|num!|ref!|name\?)"
    r"|inapplicable|iap|n/?a \(.*|skipped|(legitimate|valid) skip|(item |unit )?non.?response|prefers? not to \w+|niu"
    r"|(refused?|declined?) to (answer|say|respond|state)|refus\w+ ?(/|or) ?(do|dk|no |missing).*"
    r"|no sabe\b.*|no (responde|contesta|aplica)|ns/n[cr]|sin (respuesta|dato)s?|não (sabe|respondeu)\b.*"
    r"|ne sait pas|nsp|(sans|pas de) réponse|manquante?|wei(ß|ss) nicht|keine angabe|fehlend|weet niet",
    re.IGNORECASE,
)
# An offer can be refused too, and then that is the answer.
_PERHAPS = re.compile(
    r"refus(ed|al|es?)?|declined?|verweigert|rechaz[oó]|recusou|absent|invalid|moved( away)?|withdr[ae]wn?"
    r"|no opinion|not sure|unsure|undecided|can.?(no)?t (choose|decide)",
    re.IGNORECASE,
)
_STATA_MISSING = re.compile(r"\.[a-z]")
_NUMBERING = re.compile(r"^[\[(]?-?\d+[\]).:=]?\s+")
_LONG_CODE = re.compile(
    r"-?(9+[5-9]|9{2,}\.9+|8{2,}|7{2,}|6{3,})|-(66|55+|9+[0-4]|100+)|-?(3276[78]|214748364[78])"
)


def _words(label: str) -> str:
    return _NUMBERING.sub("", label.strip()).strip(" .[]()<>")


def surely(label: str) -> bool:
    return bool(_SURELY.fullmatch(_words(label)) or _STATA_MISSING.fullmatch(label.strip()))


def perhaps(label: str) -> bool:
    return surely(label) or _PERHAPS.fullmatch(_words(label)) is not None


def is_long_code(value: float) -> bool:
    """Such as -99, 999, 98, 888 or 99.9."""
    return _LONG_CODE.fullmatch(f"{value:.12g}") is not None
