"""Matching windows, followed to their ends. Samples are counted through all the trials."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Stretch(NamedTuple):
    """`length` samples that stay close, from the sample `first` and from the sample `second`."""

    travel: float
    first: int
    second: int
    length: int

    def overlaps(self, other: "Stretch") -> bool:
        gaps = other.first - self.first, other.second - self.second
        return any(-other.length < gap < self.length for gap in gaps)


def followed(
    pair: np.ndarray, values: np.ndarray, begins: np.ndarray, ends: np.ndarray, tolerance: float
) -> Stretch:
    """The whole stretch round two matching samples of `values`, (sample, node), as far as they
    stay close and within their unbroken runs, which go from `begins` up to `ends`."""
    first, second = pair
    run = np.searchsorted(begins, pair, side="right") - 1
    back, on = (pair - begins[run]).min(), (ends[run] - pair).min()
    gaps = np.abs(values[first - back : first + on] - values[second - back : second + on])
    apart = np.r_[-1, np.flatnonzero(gaps.max(axis=1) > tolerance), len(gaps)] - back
    low, high = apart[apart < 0][-1] + 1, apart[apart > 0][0]
    middle = (values[first + low : first + high] + values[second + low : second + high]) / 2
    travel = np.abs(np.diff(middle, axis=0)).max(axis=1).sum()
    return Stretch(float(travel), int(first + low), int(second + low), int(high - low))


def furthest(stretches: Iterable[Stretch], count: int) -> list[Stretch]:
    """The `count` that travel furthest without overlapping."""
    kept: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda each: (-each.travel, each.first, each.second)):
        if len(kept) < count and not any(stretch.overlaps(other) for other in kept):
            kept.append(stretch)
    return kept
