"""A sweep against its floor, threads, `auto` and curves: `python -m benchmarks.costs`."""

from functools import partial

import numpy as np

import doi_model as doi
from benchmarks.shared import case, compile_first, medians


def main() -> None:
    compile_first()
    arguments, out = -np.random.default_rng(0).random(1000), np.empty(1000)
    exponential = medians(lambda: [np.exp(arguments, out=out) for _ in range(1000)])[0] * 1e3
    for kind in ("one type", "two types", "probit"):
        data = case(kind)
        fixed, auto = partial(doi.fit, data.experiment, data.mu), partial(doi.fit, data.experiment)
        fit = fixed()
        one, two, auto_one, auto_two = medians(
            *(partial(run, threads=threads) for run in (fixed, auto) for threads in (1, 2))
        )
        per_unit = one / (4 * fit.settings.length * fit.settings.thin * 1000) * 1e9
        clusters, fresh = fit.trace("n_clusters").mean(), [auto() for _ in range(5)]
        curve = np.median([medians(each.curve, repeats=1) for each in fresh])
        print(
            f"{kind}: {per_unit:.0f} ns per unit and sweep, against a floor of "
            f"{exponential * clusters:.1f} ({clusters:.1f} clusters); two threads {one / two:.2f} times "
            f"one; auto {auto_one / one:.2f} times a fixed μ; default fit {auto_two:.2f} s, and a curve "
            f"{curve / auto_two:.3f} of it"
        )


if __name__ == "__main__":
    main()
