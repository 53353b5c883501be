"""The ways to say who can affect whom."""

from dataclasses import dataclass, field

import pandas as pd

from doi_model.base.findings import Finding


@dataclass(frozen=True)
class Groups:
    """Units with the same value in `column` all affect each other. A blank value means no group.

    Several columns name a group together, as ["school", "class"] does where classes are numbered in each school.
    """

    column: str | tuple[str, ...] | list[str]


@dataclass(frozen=True, eq=False)
class Ties:
    """A table of id pairs. If directed, (source, target) means that target's treatment reaches source.

    Without `source` and `target`, columns of those names are used, or else the first two.
    Without `weight`, a column called "weight" is used; "" means no weights.
    `shift` is added to the ids in the table: 1 if it counts from 0 and the units from 1.
    """

    table: pd.DataFrame
    source: str | None = None
    target: str | None = None
    weight: str | None = None
    directed: bool = False
    shift: int | None = None
    _findings: tuple[Finding, ...] = field(default=(), repr=False, kw_only=True)


@dataclass(frozen=True, eq=False)
class Hypergraph:
    """A table with a row for each membership of a unit in a group. Each `kind` of group gets its own γ."""

    table: pd.DataFrame
    unit: str | None = None
    group: str | None = None
    kind: str | None = None


@dataclass(frozen=True)
class Coordinates:
    """Units within `radius` are tied, with weight 1 / max(distance, floor).

    With `circular`, the one column is an angle in radians and distance wraps at 2π.
    With `geographic`, the columns are latitude and longitude in degrees, and distances are in km.
    The default floor is half the median distance between a unit and its nearest distinct neighbour.
    With `beyond`, only those further than that are tied, which makes a ring.
    """

    columns: tuple[str, ...] | list[str] | str
    radius: float
    floor: float | None = None
    circular: bool = False
    geographic: bool | None = None
    beyond: float | None = None


@dataclass(frozen=True, eq=False)
class Distances:
    """A table of id pairs with the `distance` between them. Pairs within `radius`, and further than `beyond`, are tied.

    A pair may be listed once, or in both directions.
    """

    table: pd.DataFrame
    source: str
    target: str
    distance: str
    radius: float
    beyond: float | None = None


@dataclass(frozen=True)
class Exposure:
    """For ties that are not on file: the `column` with each unit's number of treated neighbours, `of` how many.

    Without `of`, the column is the treated share. Under an allocation that treats a share p, it is p times its total.
    """

    column: str
    of: str | None = None


NetworkSpec = Groups | Ties | Hypergraph | Coordinates | Distances | Exposure
