"""Write the synthetic samples as CSV."""

import argparse
from pathlib import Path

from doi_model.simulation.samples import write_samples


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)
    parser.set_defaults(run=lambda options: write_samples(options.folder))
