"""The kinds of design and their fields, from which the flags, the forms and an assignment file's columns are made."""

import dataclasses
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from doi_model import designs
from doi_model.base.errors import InputError


class Holds(Enum):
    """What a field's value is. The command line has a parser for each, and the dashboard a widget."""

    CHANCE = auto()
    NUMBER = auto()
    COUNT = auto()
    SWITCH = auto()
    SATURATIONS = auto()
    SHARES = auto()
    CHANCE_BY_VALUE = auto()
    GROUPS = auto()
    BLOCKS = auto()
    STRATA = auto()
    COLUMN = auto()
    RANKING = auto()
    ELIGIBILITY = auto()


@dataclass(frozen=True)
class Field:
    """`name` is the keyword in Python, `label` stands in forms, and `column` in an assignment file.

    `usual` is taken where nothing is given. A field that the data can supply needs a value only in a plan.
    """

    name: str
    holds: Holds
    label: str
    flag: str = ""
    about: str = ""
    column: str = ""
    usual: Any = None
    in_data: bool = False


@dataclass(frozen=True)
class Kind:
    """`key` names it on the command line, where its first field's flag implies it, and `recorded` in a file.

    `as_asked` answers "How was it randomised?". `treatments` is the one kind of treatment that it suits, if any.
    """

    design: str
    title: str
    as_asked: str
    fields: tuple[Field, ...]
    key: str = ""
    recorded: str = ""
    treatments: str = ""

    @property
    def shared(self) -> tuple[Field, ...]:
        return () if self.treatments == "continuous" else SHARED

    def make(self, values: Mapping[str, Any], planned: bool = False) -> "designs.Design":
        """From values by name. Those that are lacking are the usual ones or, unless it is `planned`, the data's."""
        given = {}
        for field in (*self.fields, *self.shared):
            value, is_needed = values.get(field.name), planned or not field.in_data
            given[field.name] = field.usual if value is None and is_needed else value
            if given[field.name] is None and is_needed and (example := _EXAMPLES.get(field.flag)):
                raise InputError(f"This design needs its {example[0]} (`{field.flag} {example[1]}`).")
        if planned and given.get("n", 0) is None:
            given["share"] = 0.5
        made: designs.Design = getattr(designs, self.design)(**given)
        return made


def _chance(label: str) -> Field:
    about = "that a unit or group is treated; for coins, also a column"
    return Field("probability", Holds.CHANCE, label, "--probability", about, "chance", 0.5, in_data=True)


_GROUPS = Field(
    "column",
    Holds.GROUPS,
    "Groups",
    "--design-group",
    "the groups that are randomised (default: --group)",
    "cluster",
)
_SATURATIONS = (
    Field("saturations", Holds.SATURATIONS, "Saturations, in percent", "--saturations",
          "two stages: such as 0,0.3,0.7, or the column that holds them", "saturation"),
    Field("probabilities", Holds.SHARES, "Percent of groups at each", "--saturation-chances",
          "how often each saturation is drawn (default: evenly)"),
)  # fmt: skip
_STRATA = (
    Field("column", Holds.STRATA, "Strata", "--strata", "each value has its own chance of treatment"),
    Field("probabilities", Holds.CHANCE_BY_VALUE, "Chance in", "--stratum-chances",
          "default: the shares that were treated", in_data=True),
)  # fmt: skip
_COUNT = Field(
    "n",
    Holds.COUNT,
    "Units treated",
    "--n-treated",
    "exactly this many units are treated, in each block",
    in_data=True,
)
_SIZE = Field(
    "size",
    Holds.COUNT,
    "Units in a cluster",
    "--cluster-size",
    "graph clusters of about this many units (default: 20)",
    usual=20,
)
_LEVELS = Field(
    "probabilities",
    Holds.CHANCE_BY_VALUE,
    "Chance of",
    "--level-chances",
    "of each arm, with the control first",
    in_data=True,
)
_EXAMPLES = {
    "--saturations": ("saturations, or the column that holds them", "0,0.3,0.7"),
    "--strata": ("strata", "COLUMN"),
    "--stratum-chances": ("chance for each stratum", "urban=0.3,rural=0.6"),
    "--level-chances": ("chance for each arm", "control=0.5,cash=0.25,training=0.25"),
}

SHARED = (
    Field("within", Holds.BLOCKS, "Within blocks or pairs", "--within",
          "blocks, strata or pairs: the design is drawn in each", "block"),
    Field("eligible", Holds.ELIGIBILITY, "Who could be treated", "--eligible",
          "a yes-or-no column, or COLUMN=VALUE: the others are never treated", "eligible"),
    Field("exact", Holds.SWITCH, "Exact counts", "--exact",
          "arms, saturations and each group's count are dealt out evenly, and not by coin tosses", usual=False),
)  # fmt: skip

RANDOM = (
    Kind("Bernoulli", "Coin toss", "Individuals, all with one chance", (_chance("Chance of treatment"),),
         "coins", "coins"),
    Kind("Stratified", "By stratum", "Individuals, a chance by stratum", _STRATA, "strata"),
    Kind("Bernoulli", "Chances in a column", "Individuals, chances in a column",
         (Field("probability", Holds.COLUMN, "Column of chances"),)),
    Kind("FixedNumber", "Fixed number", "Individuals, a fixed number", (_COUNT,), "fixed", "fixed number"),
    Kind("WholeGroups", "Whole groups", "Whole groups (cluster-randomised)",
         (_GROUPS, _chance("Chance that a group is treated")), "whole-groups", "whole groups"),
    Kind("TwoStage", "Two-stage", "Groups, then members (two-stage)",
         (_SATURATIONS[0], _GROUPS, _SATURATIONS[1]), "two-stage", "two-stage"),
    Kind("GraphClusters", "Graph clusters", "Clusters found on the network",
         (_SIZE, _chance("Chance that a cluster is treated")), "graph-clusters"),
    Kind("Levels", "Chance of each level", "Individuals, a chance by arm", (_LEVELS,),
         "levels", "levels", "categorical"),
    Kind("UniformDoses", "Uniform doses", "Doses, evenly over a range",
         (Field("low", Holds.NUMBER, "Lowest dose", usual=0.0), Field("high", Holds.NUMBER, "Highest dose", usual=1.0)),
         treatments="continuous"),
    Kind("NormalDoses", "Normal doses", "Doses, from a normal distribution",
         (Field("mean", Holds.NUMBER, "Mean dose", usual=0.0), Field("sd", Holds.NUMBER, "SD of the dose", usual=1.0)),
         treatments="continuous"),
)  # fmt: skip
_TARGETED = (
    Field("by", Holds.RANKING, "Rank units by"),
    Field("highest", Holds.SWITCH, "Highest first", usual=True),
    Field("share", Holds.CHANCE, "Share treated", usual=0.3),
)
BY_TITLE = {kind.title: kind for kind in (*RANDOM, Kind("Targeted", "Targeted", "", _TARGETED))}
BY_KEY = {kind.key: kind for kind in RANDOM if kind.key}


def kind_of(design: "designs.Design") -> Kind:
    kinds = [kind for kind in BY_TITLE.values() if kind.design == type(design).__name__]
    return kinds[isinstance(getattr(design, "probability", None), str)]


def as_python(design: "designs.Design") -> str:
    """The call that makes it."""
    parts, is_in_order = [], True
    for field in sorted(dataclasses.fields(design), key=lambda field: bool(field.kw_only)):
        value = getattr(design, field.name)
        is_in_order &= value is not field.default and not field.kw_only
        if value is not field.default:
            parts.append(f"{field.name}=" * (not is_in_order) + repr(value))
    return f"doi.{type(design).__name__}({', '.join(parts)})"


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_as_text(each)}" for name, each in value.items())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def as_flags(design: "designs.Design") -> str:
    """The options that give it on the command line."""
    kind = next(kind for kind in BY_KEY.values() if kind.design == type(design).__name__)
    words = ["--design", kind.key] * (
        getattr(design, kind.fields[0].name) is None or kind.fields[0] is _GROUPS
    )
    for field in (*kind.fields, *SHARED):
        if (value := getattr(design, field.name)) is not None and value is not False:
            words += [field.flag] + [_as_text(value)] * (value is not True)
    return shlex.join(words)
