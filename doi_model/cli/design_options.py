"""The options that describe a design, for every command that takes one."""

import argparse
from typing import TYPE_CHECKING, Any

from doi_model.base.errors import InputError
from doi_model.cli.arguments import names
from doi_model.designs.fields import BY_KEY, SHARED, Field, Holds

if TYPE_CHECKING:
    from doi_model.designs import Design

_FIELDS = {field.flag: field for kind in BY_KEY.values() for field in kind.fields}
# Where several flags are given, the first of these kinds that one of them implies.
_IMPLIED = ("two-stage", "strata", "fixed", "graph-clusters", "whole-groups", "levels", "coins")


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _numbers(text: str) -> list[float]:
    return [float(part[:-1]) / 100 if part.endswith("%") else float(part) for part in names(text)]


def _numbers_or_name(text: str) -> list[float] | str:
    try:
        return _numbers(text)
    except ValueError:
        return text


def _chances_by_name(text: str) -> dict[str, float]:
    try:
        return {name.strip(): float(value) for name, value in (part.rsplit("=", 1) for part in names(text))}
    except ValueError:
        raise argparse.ArgumentTypeError("give each one's chance, as in urban=0.3,rural=0.6") from None


def _eligibility(text: str) -> str | dict[str, list[str]]:
    """From "poor", or from "poor=yes,grade=1,2"."""
    if "=" not in text.partition(",")[0]:
        return text
    rule: dict[str, list[str]] = {}
    for part in names(text):
        if "=" in part:
            column, part = part.split("=", 1)
        rule.setdefault(column.strip(), []).append(part.strip())
    return rule


_READ_AS: dict[Holds, dict[str, Any]] = {
    Holds.CHANCE: {"type": number_or_name, "metavar": "P"},
    Holds.COUNT: {"type": int, "metavar": "N"},
    Holds.SWITCH: {"action": "store_true"},
    Holds.SATURATIONS: {"type": _numbers_or_name, "metavar": "S,S"},
    Holds.SHARES: {"type": _numbers, "metavar": "P,P"},
    Holds.CHANCE_BY_VALUE: {"type": _chances_by_name, "metavar": "A=P,B=P"},
    Holds.ELIGIBILITY: {"type": _eligibility, "metavar": "COLUMN[=VALUE]"},
}


def configure(parser: argparse.ArgumentParser, several: bool = False, shocks: bool = True) -> None:
    """With `several`, --designs lists kinds to compare, in place of --design. `shocks` adds --errors-by."""
    group, kinds = parser.add_argument_group("design: how treatment is randomised"), ", ".join(BY_KEY)
    if several:
        group.add_argument("--designs", type=names, metavar="A,B", help=f"{kinds} (default: all that suit)")
    else:
        about = f"{kinds} (default: told from the options below)"
        group.add_argument("--design", choices=BY_KEY, metavar="KIND", help=about)
    for field in (*_FIELDS.values(), *SHARED):
        group.add_argument(field.flag, help=field.about, **_READ_AS.get(field.holds, {"metavar": "COLUMN"}))
    if shocks:
        meaning = "groups that share shocks, or 'none' (default: the design's, else --group)"
        group.add_argument("--errors-by", type=names, metavar="COLUMN", help=meaning)


def errors_by(options: argparse.Namespace) -> str | list[str] | bool | None:
    given: list[str] | None = options.errors_by
    if given is None:
        return None
    return False if given in ([], ["none"]) else given[0] if len(given) == 1 else given


def _value(options: argparse.Namespace, field: Field) -> Any:
    return getattr(options, field.flag[2:].replace("-", "_"))


def kind_of(options: argparse.Namespace) -> str | None:
    given = [flag for flag, field in _FIELDS.items() if _value(options, field) is not None]
    read_by = {key: [field.flag for field in BY_KEY[key].fields] for key in _IMPLIED}
    kind = options.design or next((key for key, flags in read_by.items() if flags[0] in given), None)
    if stray := [flag for flag in given if flag not in read_by.get(kind or "", ())]:
        owner = next(key for key, flags in read_by.items() if stray[0] in flags)
        raise InputError(
            f"{stray[0]} does not apply to the design '{kind or 'coins'}'. Leave it out, or choose a design that "
            f"reads it, such as --design {owner}."
        )
    return kind


def design(options: argparse.Namespace, planned: bool = False) -> "Design | None":
    """None if no option speaks of one. A `planned` design has no data to take its chances from, and uses a half."""
    kind, is_framed = kind_of(options) or "coins", any(_value(options, field) for field in SHARED)
    is_stated = planned or is_framed or kind != "coins" or options.probability is not None
    return of_kind(kind, options, planned) if is_stated else None


def of_kind(key: str, options: argparse.Namespace, planned: bool) -> "Design":
    if key not in BY_KEY:
        raise InputError(f"The design '{key}' is unknown. Choose from {', '.join(BY_KEY)}.")
    kind, group = BY_KEY[key], getattr(options, "group", None)
    values = {field.name: _value(options, field) for field in (*kind.fields, *SHARED)}
    if any(field.holds is Holds.GROUPS for field in kind.fields) and not options.design_group:
        values["column"] = ",".join(group) if isinstance(group, list) else group
    return kind.make(values, planned)
