"""Small pictures of kinds of design, as SVG. They are drawn from no data."""

import math
from collections.abc import Iterable, Sequence

from doi_model.plots import style

_WIDTH, _HEIGHT = 320, 140
# A unit is a letter: Treated, reached by Spillover, or Out of its reach. A lower-case one is not eligible.
_COLOURS = {"T": style.BLUE, "S": style.GREEN, "O": style.GREY}
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
Point = tuple[float, float]


def _svg(parts: Iterable[str]) -> str:
    ground = f'<rect width="{_WIDTH}" height="{_HEIGHT}" rx="6" fill="{style.BLUE}" fill-opacity="0.06"/>'
    size = f'width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{ground}{"".join(parts)}</svg>'


def _circle(at: Point, radius: float, colour: str, fill: float, stroke: float = 0) -> str:
    look = f'fill="{colour}" fill-opacity="{fill}" stroke="{colour}" stroke-width="{stroke}"'
    return f'<circle cx="{at[0]:.1f}" cy="{at[1]:.1f}" r="{radius:.1f}" {look}/>'


def _unit(at: Point, kind: str, size: float = 5.5) -> str:
    is_hollow = kind.islower()
    return _circle(at, size - is_hollow, _COLOURS[kind.upper()], 1 - is_hollow, 2 * is_hollow)


def _around(centre: Point, radius: float, angle: float) -> Point:
    return centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)


def _scattered(count: int) -> list[Point]:
    """Evenly, but on no grid: the plastic number's sequence."""
    return [
        (20 + 280 * ((0.5 + 0.7548777 * n) % 1), 16 + 108 * ((0.5 + 0.5698403 * n) % 1)) for n in range(count)
    ]


def groups(*rows: str) -> str:
    """Each row is words, and each word a group's units."""
    parts = []
    for down, words in enumerate(row.split() for row in rows):
        for across, word in enumerate(words):
            centre = (10 + 300 * (across + 0.5) / len(words), 4 + 132 * (down + 0.5) / len(rows))
            is_small = len(word) < 5
            reach = [5 + 1.6 * len(word) if is_small else 7.6 * math.sqrt(n + 0.4) for n in range(len(word))]
            turn = 2 * math.pi / len(word) if is_small else _GOLDEN_ANGLE
            parts.append(_circle(centre, reach[-1] + 12, style.GREY, 0.16))
            parts += [
                _unit(_around(centre, reach[n], n * turn + across), kind) for n, kind in enumerate(word)
            ]
    return _svg(parts)


def ties(count: int, treated: Sequence[int], reach: float = 52) -> str:
    """Units are tied to those within `reach`."""
    points, lines, kinds = _scattered(count), [], dict.fromkeys(treated, "T")
    for one, here in enumerate(points):
        for other, there in enumerate(points[:one]):
            if math.dist(here, there) < reach:
                carries = one in treated or other in treated
                kinds = {one: "S", other: "S"} | kinds if carries else kinds
                path = "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*here, *there)
                colour = style.GREEN if carries else style.faint(style.GREY, 0.5)
                lines.append(f'<path d="{path}" stroke="{colour}" stroke-width="1.4"/>')
    return _svg([*lines, *(_unit(at, kinds.get(n, "O")) for n, at in enumerate(points))])


def rings(count: int, centres: Sequence[Point], radii: Sequence[float]) -> str:
    """Around treated units at the `centres`."""
    parts = [_circle(at, radius, style.GREEN, 0.12, 0.6) for at in centres for radius in radii]
    for at in _scattered(count):
        if (nearest := min(math.dist(at, each) for each in centres)) > 13:
            parts.append(_unit(at, "S" if nearest < max(radii) else "O", 4.5))
    return _svg([*parts, *(_unit(at, "T", 6.5) for at in centres)])


def rim(levels: Sequence[float], each: int = 3) -> str:
    """A circle in sections, each pushed out by its level. Spillover is at their edges."""
    centre, count = (_WIDTH / 2, _HEIGHT / 2), len(levels) * each
    parts = [_circle(centre, 50, style.GREY, 0.16)]
    for n in range(count):
        level = levels[n // each]
        kind = "S" if n % each in (0, each - 1) else "T" if level else "O"
        parts.append(_unit(_around(centre, 50 + 1.5 * level, 2 * math.pi * n / count), kind, 3.3))
    return _svg(parts)
