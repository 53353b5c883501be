"""The `doi-model` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from doi_model.base import console
from doi_model.base.errors import InputError
from doi_model.base.findings import FileWarning
from doi_model.cli import assign, fit, plan, samples, serve, simulate, target


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "doi-model",
        description="Direct and spillover effects by the Degree of Interference. With no command, opens the "
        "dashboard.",
    )
    serve.configure(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (fit, target, plan, assign, simulate, samples):
        module.configure(
            commands.add_parser(
                module.__name__.rpartition(".")[2], help=module.__doc__, description=module.__doc__
            )
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    console.never_fail()
    warnings.filterwarnings("ignore", category=FileWarning)  # the data report is printed, and holds them
    options = _parser().parse_args(arguments)
    try:
        return int(options.run(options) or 0)
    except InputError as error:
        print(f"doi-model: {error}", file=sys.stderr)
    except MemoryError:
        print("doi-model: The memory ran out. Use fewer chains, draws or covariates.", file=sys.stderr)
    except OSError as error:
        print(f"doi-model: {error}. Check the path and the free space.", file=sys.stderr)
    except KeyboardInterrupt:
        print("doi-model: Stopped.", file=sys.stderr)
        return 130
    return 2
