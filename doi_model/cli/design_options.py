"""The options that describe a design, for every command that takes one."""

import argparse
from typing import TYPE_CHECKING

from doi_model.base.errors import InputError
from doi_model.cli.arguments import names

if TYPE_CHECKING:
    from doi_model.designs import Design

# The options that each design reads. The first, if given, implies the design.
KINDS = {
    "two-stage": ("saturations", "saturation_chances", "design_group"),
    "strata": ("strata", "stratum_chances"),
    "fixed": ("n_treated",),
    "graph-clusters": ("cluster_size", "probability"),
    "whole-groups": ("design_group", "probability"),
    "coins": ("probability",),
}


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
        raise argparse.ArgumentTypeError("give each stratum's chance, as in urban=0.3,rural=0.6") from None


def configure(parser: argparse.ArgumentParser, several: bool = False, shocks: bool = True) -> None:
    """With `several`, --designs lists kinds to compare, in place of --design. `shocks` adds --errors-by."""
    group = parser.add_argument_group("design: how treatment is randomised")
    if several:
        group.add_argument(
            "--designs", type=names, metavar="A,B", help=f"{', '.join(KINDS)} (default: all that suit)"
        )
    else:
        group.add_argument(
            "--design",
            choices=KINDS,
            metavar="KIND",
            help=f"{', '.join(KINDS)} (default: told from the options below)",
        )
    for flag, kind, shown, meaning in (
        ("--probability", number_or_name, "P", "that a unit or group is treated; for coins, also a column"),
        ("--design-group", str, "COLUMN", "the groups that are randomised (default: --group)"),
        ("--saturations", _numbers_or_name, "S,S", "two stages: such as 0,0.3,0.7, or the column that holds them"),
        ("--saturation-chances", _numbers, "P,P", "how often each saturation is drawn (default: evenly)"),
        ("--strata", str, "COLUMN", "each value has its own chance of treatment"),
        ("--stratum-chances", _chances_by_name, "A=P,B=P", "default: the shares that were treated"),
        ("--n-treated", int, "N", "exactly this many units are treated"),
        ("--cluster-size", int, "N", "graph clusters of about this many units (default: 20)"),
    ):  # fmt: skip
        group.add_argument(flag, type=kind, metavar=shown, help=meaning)  # type: ignore[arg-type]
    if shocks:
        meaning = "groups that share shocks, or 'none' (default: the design's, else --group)"
        group.add_argument("--errors-by", type=names, metavar="COLUMN", help=meaning)


def errors_by(options: argparse.Namespace) -> str | list[str] | bool | None:
    given: list[str] | None = options.errors_by
    if given is None:
        return None
    return False if given in ([], ["none"]) else given[0] if len(given) == 1 else given


def kind_of(options: argparse.Namespace) -> str | None:
    given = [name for name in dict.fromkeys(sum(KINDS.values(), ())) if getattr(options, name) is not None]
    kind = options.design or next((kind for kind, read in KINDS.items() if read[0] in given), None)
    if stray := [name for name in given if name not in KINDS.get(kind or "", ())]:
        owner = next(other for other, read in KINDS.items() if stray[0] in read)
        raise InputError(
            f"--{stray[0].replace('_', '-')} does not apply to the design '{kind or 'coins'}'. Leave it out, or "
            f"choose a design that reads it, such as --design {owner}."
        )
    return kind


def design(options: argparse.Namespace, planned: bool = False) -> "Design | None":
    """None if no option speaks of one. A `planned` design has no data to take its chances from, and uses a half."""
    kind = kind_of(options)
    return of_kind(kind or "coins", options, planned) if kind or planned else None


def of_kind(kind: str, options: argparse.Namespace, planned: bool) -> "Design | None":
    from doi_model import designs

    group = options.design_group or getattr(options, "group", None)
    group = ",".join(group) if isinstance(group, list) else group
    chance = 0.5 if options.probability is None and planned else options.probability
    if kind == "coins":
        return None if chance is None else designs.Bernoulli(chance)
    if kind == "fixed":
        return designs.FixedNumber(options.n_treated, 0.5 if planned and options.n_treated is None else None)
    if kind == "whole-groups":
        return designs.WholeGroups(group, chance)
    if kind == "graph-clusters":
        return designs.GraphClusters(20 if options.cluster_size is None else options.cluster_size, chance)
    if kind == "strata":
        if not options.strata or (planned and not options.stratum_chances):
            raise InputError("Name the strata, as in --strata region --stratum-chances urban=0.3,rural=0.6.")
        return designs.Stratified(options.strata, options.stratum_chances)
    if kind != "two-stage":
        raise InputError(f"The design '{kind}' is unknown. Choose from {', '.join(KINDS)}.")
    if not options.saturations:
        raise InputError(
            "Two stages need their saturations. Add --saturations 0,0.3,0.7, or name their column."
        )
    return designs.TwoStage(group, options.saturations, options.saturation_chances)
