"""R-hat and effective sample sizes of chains by draws (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).

ArviZ has these too, and the tests hold ours to it. Importing it would take longer than most fits.
"""

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array


def _halves(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    ranks = pd.Series(draws.ravel()).rank().to_numpy().reshape(draws.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _plain_rhat(draws: Array) -> float:
    length, within = draws.shape[1], draws.var(axis=1, ddof=1).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt((length - 1) / length + draws.mean(axis=1).var(ddof=1) / within))


def rhat(draws: Array) -> float:
    """Rank-normalised and split: the larger of those for the bulk and for the distance from the median."""
    halves = _halves(draws)
    bulk, tails = (_plain_rhat(_normal_scores(each)) for each in (halves, abs(halves - np.median(halves))))
    return float(np.fmax(bulk, tails))


def autocovariance(draws: Array) -> Array:
    """Of each chain, at every lag."""
    length = draws.shape[-1]
    spectrum = np.fft.rfft(draws - draws.mean(axis=-1, keepdims=True), 2 * length)
    return np.fft.irfft(np.abs(spectrum) ** 2)[..., :length] / length


def _effective_size(draws: Array) -> float:
    """By Geyer's initial monotone sequence: sums of neighbouring lags, while they are positive and fall."""
    length, lags = draws.shape[1], autocovariance(draws).mean(axis=0)
    if np.ptp(draws) == 0:
        return float(draws.size)
    correlation = 1 - (lags[0] * length / (length - 1) - lags) / (lags[0] + draws.mean(axis=1).var(ddof=1))
    correlation[0] = 1
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + last
    return float(draws.size / max(time, 1 / np.log10(draws.size)))


def bulk_size(draws: Array) -> float:
    return _effective_size(_normal_scores(_halves(draws)))


def error_of_mean(draws: Array) -> float:
    return float(draws.std(ddof=1) / np.sqrt(_effective_size(_halves(draws))))
