"""Write the synthetic samples as CSV."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from doi_model.simulation.samples import write_samples

    write_samples(options.folder)
