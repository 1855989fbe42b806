"""Means over models, with bootstrap intervals."""

import numpy as np
from scipy.special import ndtr, stdtrit

from nccm.numerics.streams import stream
from nccm.numerics.work import spans

CONFIDENCE = 0.95
# With two or three values, no resample can reach far enough for that confidence.
FEWEST_MODELS = 4


def interval(scores: np.ndarray, resamples: int, seed: int) -> np.ndarray:
    """The two ends for the mean of the `scores` that are not NaN.

    Plain percentiles are too narrow for ten models, so they are moved out as far as Student's t
    lies beyond the normal: Hesterberg's expanded percentile interval.
    """
    values = scores[~np.isnan(scores)]
    if (count := values.size) < FEWEST_MODELS:
        return np.full(2, np.nan)
    random = stream(seed, "bootstrap")
    means = [
        values[random.integers(count, size=(part.stop - part.start, count))].mean(axis=1)
        for part in spans(resamples, max(1_000_000 // count, 1))
    ]
    tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, (1 - CONFIDENCE) / 2))
    return np.quantile(np.concatenate(means), [tail, 1 - tail]).clip(values.min(), values.max())
