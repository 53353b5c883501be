"""Latitude and longitude."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from doi_model.base import no_answer
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.wording import listed
from doi_model.population.network.specs import Coordinates

EARTH_KM = 6371.0088
_KM_A_DEGREE = EARTH_KM * np.pi / 180
_LATITUDE = re.compile(r"(?<![a-z])(gps|geo)?lat(?![a-z])|latitud|breitengrad")
_LONGITUDE = re.compile(r"(?<![a-z])(gps|geo)?(lon|long|lng)(?![a-z])|longitud|l(ä|ae)ngengrad")
_NORTH = re.compile(r"(?<![a-z])(y|north(ing)?)(?![a-z])|^ycoord")
_EAST = re.compile(r"(?<![a-z])(x|east(ing)?)(?![a-z])|^xcoord")


def named_axes(names: Iterable[str], axes: Iterable[re.Pattern[str]] = (_LATITUDE, _LONGITUDE)) -> list[str]:
    """The columns named like a latitude and a longitude, in that order; none unless there is one of each."""
    names = list(names)
    found = [[name for name in names if axis.search(str(name).casefold())] for axis in axes]
    return [*found[0], *found[1]] if list(map(len, found)) == [1, 1] and found[0] != found[1] else []


def in_order(names: list[str]) -> list[str]:
    """Latitude first: by the names if they tell, and otherwise as given."""
    if len(names) != 2:
        raise InputError(
            f"Geographic coordinates are a latitude and a longitude, not {listed(names)}. Name two."
        )
    return named_axes(names) or named_axes(names, (_NORTH, _EAST)) or names


def on_globe(degrees: Array, names: list[str]) -> Array:
    """Points in space, in km from the Earth's centre."""
    for values, name, most in zip(degrees.T, names, (90, 360), strict=True):
        if (wrong := np.abs(values) > most).any():
            raise InputError(
                f"'{name}' holds {values[wrong][0]:g}, which is not between -{most} and {most} degrees. Give "
                "latitude, then longitude, in decimal degrees."
            )
    north, east = np.radians(degrees).T
    return EARTH_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def on_map(degrees: Array) -> Array:
    """East and north in km, for a picture."""
    north, east = degrees.T
    east = (east - east[0] + 180) % 360 - 180
    return _KM_A_DEGREE * np.column_stack([east * np.cos(np.radians(north.mean())), north])


def degrees_findings(spec: Coordinates, names: list[str], points: Array) -> list[Finding]:
    """Degrees show in the columns' names, or as a small patch far from the origin."""
    if len(names) != 2:
        return []
    axes = named_axes(names)
    north, east = np.abs(points.T[[names.index(name) for name in in_order(names)]])
    spread = np.ptp(points, axis=0).max()
    is_patch = spread < 2 and np.abs(points.mean(axis=0)).max() > max(5, 10 * spread)
    if north.max() > 90 or east.max() > 360 or not (axes or is_patch):
        return []
    km = float(f"{spec.radius * _KM_A_DEGREE:.3g}")
    answers = [
        Answer(
            f"Yes: tie units within {radius:g} km",
            {"network": replace(spec, radius=radius, floor=None, geographic=True)},
        )
        for radius in ([spec.radius] if spec.radius > spread / 2 else [km, spec.radius])
    ]
    across = km * np.cos(np.radians(north.mean()))
    finding = Finding(
        f"{listed(names)} look like degrees of latitude and longitude.",
        f"They are taken for flat coordinates, so the radius {spec.radius:g} reaches {km:,g} km north and "
        f"{float(f'{across:.3g}'):,g} km east.",
        "Say whether they are (`geographic=True` or `False`, `--geographic`); if so, the radius is in km.",
        "Are these GPS coordinates?",
        tuple(answers),
    )
    return [finding]


def spot_findings(names: list[str], points: Array, are_degrees: bool = True) -> list[Finding]:
    """Devices without a fix record 0, 0, and people a code such as -999."""
    spots = np.unique(points[(points == points[:, :1]).all(axis=1), 0]) if len(names) > 1 else np.zeros(0)
    for spot in (spot for spot in (*spots[:1], *spots[-1:]) if spot == 0 or no_answer.is_long_code(spot)):
        rest = points[~(there := (points == spot).all(axis=1))]
        if len(rest) > 4 and np.abs(rest - spot).max(axis=1).min() >= (
            1 if are_degrees else np.ptp(rest, axis=0).max()
        ):
            seen = f"{listed(names)} are both {spot:g} for {there.sum():,} of the units, far from all the others."
            remedy = "If their place is unknown, correct it or leave them out."
            return [Finding(seen, "They are taken to share that spot.", remedy)]
    return []


def radius_findings(km: float, ties: sparse.csr_array) -> list[Finding]:
    """A radius given in metres ties everyone, and one in degrees next to nobody."""
    n_units = ties.shape[0]
    is_everyone = ties.nnz == n_units * (n_units - 1) and km >= 50
    if not is_everyone and (ties.nnz >= n_units / 20 or km >= 0.1):
        return []
    seen = f"Within {km:g} km, {'every unit is tied to every other' if is_everyone else 'next to no units are tied'}."
    return [Finding(seen, "The radius is taken to be in km.", "Convert it if it is in metres or degrees.")]
