"""Choosing 1% of the units, beside the default fit that it follows: `python -m benchmarks.targeting [units]`."""

import sys
from functools import partial

import doi_model as doi
from benchmarks.shared import case, compile_first, timed


def main() -> None:
    n_units = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    compile_first()
    for kind in ("one type", "probit"):
        fit, fitting = timed(partial(doi.fit, case(kind, n_units).experiment))
        choice, choosing = timed(partial(fit.best_allocation, n_units // 100))
        print(f"{kind}: fit {fitting:.1f} s; choosing {len(choice.ids):,} of {n_units:,}, {choosing:.1f} s")


if __name__ == "__main__":
    main()
