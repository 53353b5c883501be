"""Choose whom to treat next, from a saved run and a budget."""

import argparse
from pathlib import Path
from typing import Any

from doi_model.cli.arguments import check_targets, names

_ROWS_SHOWN = 20


def _eligible(text: str) -> Any:
    column, equals, values = text.partition("=")
    return {column.strip(): names(values)} if equals and not column.endswith(("<", ">")) else text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "saved", type=Path, metavar="RUN", help="a .doi file, as `doi-model fit --save` writes"
    )
    parser.add_argument(
        "--budget",
        type=float,
        required=True,
        metavar="N",
        help="the most units to treat or, with --cost, to spend",
    )
    parser.add_argument("--cost", metavar="COLUMN", help="what treating each unit costs")
    parser.add_argument(
        "--eligible",
        type=_eligible,
        metavar="COLUMN[=A,B]",
        help="a yes-or-no column, the values that qualify, or a rule such as 'income under 500'",
    )
    parser.add_argument(
        "--less-is-better", action="store_true", help="lower the outcome instead of raising it"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the whole list as CSV")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    check_targets([options.out] if options.out else [], [options.saved])

    from doi_model.base import atomic
    from doi_model.exports.formats import to_csv
    from doi_model.exports.kinds import keep_the_data
    from doi_model.fitting import load
    from doi_model.targeting import advice

    fit = load(options.saved)
    if options.out:
        keep_the_data(fit.experiment, options.out)
    choice = fit.best_allocation(options.budget, options.cost, options.eligible, not options.less_is_better)
    table, lines = choice.table(), ["These data are synthetic."] * fit.experiment.synthetic + [str(choice)]
    if options.out:
        atomic.write(options.out, to_csv(table, fit.experiment.synthetic, fit.experiment._coded_label))
    if choice.ids:
        lines += ["", "Against spending the budget at random:"]
        for name, *figures in choice.compare()[["mean", "lower", "upper"]].itertuples():
            lines.append(f"  {name:<20}{advice.figure(fit, *figures)}")
        first = table.head(_ROWS_SHOWN).loc[:, "rank" : "cost" if choice.is_priced else "reaches"]
        first.insert(0, "unit", fit.experiment.shown_ids[fit.experiment.rows(first.index)].astype(str))
        lines += ["", first.to_string(index=False, float_format="{:.4g}".format)]
        if table.index.name == "row" and "id" not in table:
            start = int(fit.experiment.ids.name == "row" and 0 not in fit.experiment.ids)
            lines.append(f"The units have no ids, so their rows are counted from {start}, below the header.")
        if len(table) > _ROWS_SHOWN:
            rest = f"All are in {options.out}." if options.out else "--out FILE writes them all."
            lines.append(f"and {len(table) - _ROWS_SHOWN:,} more. {rest}")
    lines += [f"Note: {note}" for note in choice.notes] + [f"Warning: {each}" for each in fit.warnings]
    print("\n".join(lines))
