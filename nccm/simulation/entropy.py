"""The entropy of many histograms at once, as a generation of acoustic pairs needs."""

import numpy as np


def entropy_of_cells(cells: np.ndarray) -> np.ndarray:
    """In nats, of each row of (group, sample) cell numbers. A negative number is no sample."""
    if not cells.size:
        return np.zeros(len(cells))
    ordered = np.sort(cells, axis=1)
    begins = np.ones(cells.shape, bool)
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=begins[:, 1:])
    starts = np.flatnonzero(begins)
    counts = np.diff(starts, append=cells.size)
    present = ordered.ravel()[starts] >= 0
    group, counts = starts[present] // cells.shape[1], counts[present]
    shares = counts / np.bincount(group, counts, len(cells))[group]
    return np.bincount(group, shares * np.log(1 / shares), len(cells))
