"""Numbers and lists as they appear in sentences."""

import math
from collections.abc import Iterable


def decimals_for(width: float) -> int:
    """Decimals that show two digits of an interval's width."""
    if not math.isfinite(width) or width <= 0:
        return 2
    return min(max(0, 1 - math.floor(math.log10(width))), 12)


def number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def rounded(value: float, digits: int = 4) -> str:
    """Significant digits, but every whole one, and no exponent.

    >>> rounded(50123.4), rounded(-0.000081149, 3), rounded(2.0)
    ('50,123', '−0.0000811', '2')
    """
    if not math.isfinite(value) or value == 0:
        return f"{value:zg}"
    text = number(value, min(max(0, digits - 1 - math.floor(math.log10(abs(value)))), 20))
    return text.rstrip("0").rstrip(".") if "." in text else text


def estimate(mean: float, lower: float, upper: float) -> str:
    """An estimate and its interval, with digits that follow the interval's width.

    >>> estimate(17.4987, 17.2913, 17.7061)
    '17.50 (17.29 to 17.71)'
    """
    decimals = decimals_for(upper - lower)
    return f"{number(mean, decimals)} ({number(lower, decimals)} to {number(upper, decimals)})"


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(items: Iterable[object], most: int = 6, quote: bool = True) -> str:
    """Items joined for a sentence, cut short after `most`."""
    texts = [f"'{item}'" if quote else str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
