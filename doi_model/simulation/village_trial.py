"""The tutorial's synthetic trial of a farming course, and its true effects."""

import numpy as np
import pandas as pd

DIRECT, BY_LAND, SPILLOVER = 0.3, 0.15, 0.5
SATURATIONS = (0.0, 0.4, 0.8)
_VILLAGES = 60


def households() -> pd.DataFrame:
    """The course adds `DIRECT` tonnes on average, `BY_LAND` more for each hectare, and `SPILLOVER` × the share."""
    rng = np.random.default_rng(1)
    sizes = rng.integers(15, 26, _VILLAGES)
    village = np.repeat(np.arange(_VILLAGES), sizes)
    saturation = rng.permutation(np.resize(SATURATIONS, _VILLAGES))[village]
    trained, land = rng.binomial(1, saturation), rng.uniform(0.5, 3.5, len(village)).round(1)
    share = (np.bincount(village, trained)[village] - trained) / (sizes[village] - 1)
    harvest = 2 + 0.4 * land + trained * (DIRECT + BY_LAND * (land - land.mean())) + SPILLOVER * share
    harvest += rng.normal(0, 0.15, _VILLAGES)[village] + rng.normal(0, 0.45, len(village))
    return pd.DataFrame(
        {
            "id": np.arange(len(village)) + 1,
            "village": village + 1,
            "saturation": saturation,
            "trained": trained,
            "land": land,
            "cost": 5 * rng.integers(6, 13, _VILLAGES)[village],
            "harvest": harvest.round(2),
        }
    )
