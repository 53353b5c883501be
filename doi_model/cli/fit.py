"""Fit the model to your files."""

import argparse
import atexit
import gc
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.cli import design_options, network_options
from doi_model.cli.arguments import add_chain_options, check_targets, names

if TYPE_CHECKING:
    from doi_model import Experiment, Fit, Mu

# The library's own lists take seconds to import, which --help should not wait for. A test holds these to them.
TREATMENT_TYPES = ("binary", "categorical", "continuous")
OUTCOME_TYPES = ("amount", "count", "gaussian", "irregular", "ordinal", "probit")
FORMS = (
    "auto", "share", "damped_share", "count", "root_count", "any", "majority", "fading", "travel", "weighted_share",
    "weighted_count", "component_share", "order_shares", "decay", "linear_in_means", "hyperedges", "bogota", "none",
)  # fmt: skip
ADJUSTMENTS = ("chance", "expected_exposure", "equal_units")
PRIORS = ("auto", "paper", "paper_bogota", *(f"paper_bogota_{n}" for n in "1234"), "paper_stereolithography")
EXPORTS = {
    "report": ("--report", "one HTML page"),
    "effects": ("--effects-csv", "the effects"),
    "curves": ("--curves-csv", "the effects at each share treated"),
    "units": ("--units-csv", "each unit's cluster and spillover"),
    "latex": ("--latex", "the table for a paper, with a column for each outcome"),
    "table": ("--table", "the same as .xlsx or .csv"),
    "methods": ("--methods", "a methods paragraph"),
    "graphml": ("--graphml", "the graph with its clusters"),
    "netcdf": ("--netcdf", "the draws, for ArviZ"),
    "script": ("--script", "a Python script with its data"),
    "regression": ("--regression", "the regression's data as .csv, with Stata and R scripts beside it"),
    "run": ("--save", "the whole run"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a value such as -99,-88 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "units",
        type=Path,
        help="CSV, Excel, Stata, SPSS, SAS, R or Parquet; or a graph file with node attributes",
    )
    parser.add_argument("--outcome", required=True, metavar="COLUMN", help="or several, as A,B")
    parser.add_argument("--treatment", required=True, metavar="COLUMN")
    parser.add_argument("--covariates", type=names, default=[], metavar="A,B")
    parser.add_argument(
        "--shared-covariates", type=names, default=[], metavar="A,B", help="with one coefficient for all arms"
    )
    parser.add_argument(
        "--id", metavar="COLUMN", help="default: a column named like 'id', or the one that the ties use"
    )
    parser.add_argument("--control", metavar="LEVEL", help="the treatment value that means untreated")
    parser.add_argument("--treatment-type", choices=TREATMENT_TYPES)
    parser.add_argument("--outcome-type", choices=OUTCOME_TYPES, help="default: told from the values")
    parser.add_argument(
        "--event",
        action="append",
        default=[],
        metavar="VALUE",
        help="the value of a yes-or-no outcome whose chance is reported; or OUTCOME=VALUE. May be repeated",
    )
    parser.add_argument(
        "--scores", type=names, metavar="A,B,C", help="an ordered outcome's answers, from the lowest up"
    )
    parser.add_argument(
        "--round", metavar="COLUMN=VALUE", help="the round to analyse, where units have a row for each"
    )
    parser.add_argument("--baseline", metavar="VALUE", help="an earlier round, whose outcome is a covariate")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    parser.add_argument(
        "--explain",
        action="store_true",
        help="print the steps from the difference in means, and the model's terms",
    )
    parser.add_argument(
        "--took-up", metavar="COLUMN", help="who took what was offered, for complier effects; or COLUMN=VALUE"
    )
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument("--weights", metavar="COLUMN", help="survey weights of the units")
    weights.add_argument(
        "--equal-groups", metavar="COLUMN", help="weight units so that each of these groups counts equally"
    )
    network_options.configure(parser)
    design_options.configure(parser)

    reading = parser.add_argument_group("what a file leaves open")
    reading.add_argument(
        "--missing",
        action="append",
        default=[],
        metavar="CODES",
        help="for no answer, such as -99,999; or for one column, such as age=99. May be repeated",
    )
    reading.add_argument(
        "--categorical", type=names, metavar="A,B", help="covariates whose numbers name categories"
    )
    reading.add_argument(
        "--merge-spellings",
        action=argparse.BooleanOptionalAction,
        help="whether 'Riverside' and 'riverside.' are one",
    )
    reading.add_argument("--sheet", metavar="NAME", help="of the units' workbook, or a table in an R file")
    reading.add_argument(
        "--edges-sheet", metavar="NAME", help="of the network's workbook, or one of a graph file's networks"
    )
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--encoding", metavar="NAME")

    model = parser.add_argument_group("model and sampler")
    model.add_argument(
        "--mu",
        default="auto",
        metavar="NAME",
        help=f"the form of spillover: {', '.join(FORMS)}",
    )
    model.add_argument("--by-arm", action="store_true", help="let spillover differ by own treatment")
    model.add_argument("--no-adjust", action="store_true", help="make none of the default adjustments")
    model.add_argument(
        "--without", action="append", default=[], choices=ADJUSTMENTS, help="leave one out. May be repeated"
    )
    model.add_argument("--priors", default="auto", metavar="NAME", help="auto, paper, or another preset")
    add_chain_options(model, 4, 1000)
    model.add_argument("--thin", type=int, metavar="N", help="sweeps to a kept draw")
    model.add_argument("--until-converged", action="store_true")

    written = parser.add_argument_group(
        "files to write; with several outcomes, each but the tables gets its outcome's name"
    )
    for kind, (flag, meaning) in EXPORTS.items():
        written.add_argument(flag, dest=f"write_{kind}", type=Path, metavar="FILE", help=meaning)
    parser.set_defaults(run=run)


def _check_options(options: argparse.Namespace) -> None:
    """What can be refused without the library is refused at once."""
    if re.sub("[ -]", "_", options.mu.strip().lower()) not in FORMS:
        raise InputError(f"μ = '{options.mu}' is unknown. Choose from {listed(FORMS, 30)}.")
    if options.priors not in PRIORS:
        raise InputError(f"The priors '{options.priors}' are unknown. Choose from {listed(PRIORS, 30)}.")
    for name, (lowest, highest) in limits.CHAIN_SETTINGS.items():
        if getattr(options, name) is not None:
            limits.whole_number(getattr(options, name), f"--{name}", lowest, highest)
    network_options.check(options)
    if "=" not in (options.round or "=") or (options.baseline and not options.round):
        raise InputError("Name the round with its column, as in --round wave=2 --baseline 1.")
    design_options.kind_of(options)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Searching the libraries' objects for garbage, as they load and again at exit, takes a sixth of a small fit."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_seldom_collecting()
def run(options: argparse.Namespace) -> None:
    _check_options(options)
    targets = {kind: path for kind in EXPORTS if (path := getattr(options, f"write_{kind}"))}
    layers = network_options.layers(options)
    inputs = [options.units, *(each.edges for each in (options, *layers.values()) if each.edges)]
    check_targets(list(targets.values()), inputs)

    from doi_model.cli import fit_data, fit_files, fit_output
    from doi_model.mu.named import as_mu

    forms = [(name, as_mu(each.mu)) for name, each in layers.items() if each.mu]
    mu = replace(as_mu(options.mu), by_arm=options.by_arm, layers=forms)
    experiments = fit_data.experiments(options)
    files = fit_files.plan(targets, experiments, inputs)
    fits = []
    for experiment in experiments:
        heading = f"Outcome '{experiment.outcome_name}'\n" * (len(experiments) > 1)
        # Doubts come before the wait too, so that a user can stop and settle them.
        report = experiment.report
        lines = [f"Warning: {line}" if line in report.doubts else line for line in report.sentences()]
        print(heading + "\n".join(lines), file=sys.stderr)
        print(fit_output.while_waiting(experiment, mu, _adjust(options)), file=sys.stderr)
        fits.append(_fit(experiment, mu, options))
        if not options.json:
            print(
                "\n" * (len(fits) > 1) + heading + fit_output.as_text(fits[-1], options.explain), flush=True
            )
    if options.json:
        print(fit_output.as_json(fits), flush=True)
    fit_files.write(fits, files)


def _adjust(options: argparse.Namespace) -> bool | dict[str, bool]:
    return not options.no_adjust and (dict.fromkeys(options.without, False) or True)


def _fit(experiment: "Experiment", mu: "Mu", options: argparse.Namespace) -> "Fit":
    from tqdm import tqdm

    from doi_model.fitting import fit

    passed = ("priors", "chains", "warmup", "draws", "seed", "thin", "until_converged")
    with tqdm(total=options.warmup + options.draws, desc="Sampling", unit="draw", delay=1e-3) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        settings = {name: getattr(options, name) for name in passed}
        return fit(experiment, mu, adjust=_adjust(options), progress=show, **settings)
