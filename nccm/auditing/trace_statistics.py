"""The statistics by which simulated traces are matched to a recording's."""

from functools import lru_cache

import numpy as np

from nccm.auditing.matching import Statistic

_RIDGE = 0.01
_BLOCK = 5  # Samples that are averaged to leave the slow fluctuations.
_LAGS = (1, 2, 4, 16)


# The sorts of dependence between two nodes. Each has a statistic for three bands of strength.
_DEPENDENCES = (
    "correlations",
    "partial correlations",
    "correlations of slow fluctuations",
    "correlations of the innovations",
    "lagged influences",
    "influences at longer lags",
    "asymmetries of lagged correlation",
    "nonlinear influences",
    "correlations of amplitude",
)


def _of_edges(name: str, tolerance: float, floor: float = 0.0) -> Statistic:
    return Statistic(name, tolerance, floor, of_edges=True)


STATISTICS = (
    *(Statistic(f"1 − autocorrelation at lag {lag}", 0.1, floor=0.01) for lag in _LAGS),
    Statistic("spread of time scales over nodes", 0.15, floor=0.1),
    Statistic("autocorrelation of the changes", 0.06),
    Statistic("skewness", 0.1),
    Statistic("kurtosis", 0.15, floor=0.1),
    Statistic("skewness of the changes", 0.1),
    Statistic("kurtosis of the changes", 0.15, floor=0.1),
    Statistic("nonlinearity of a node's own dynamics", 0.25, floor=0.02),
    Statistic("share of variance in a slow trend", 0.2, floor=0.03),
    Statistic("share of variance locked to the trials", 0.15, floor=0.03),
    *(
        Statistic(
            f"{size} {dependence}", tolerance, 0.01, of_edges=True, strict=size == "strongest"
        )
        for dependence in _DEPENDENCES
        # With few nodes, the moderate ones are the weakest of all, and mostly noise.
        for size, tolerance in (("moderate", 0.17), ("strong", 0.1), ("strongest", 0.1))
    ),
    _of_edges("mean correlation", 0.04),
    _of_edges("mean size of the correlations", 0.1, floor=0.01),
    _of_edges("a weakly connected node's best partial correlation", 0.12, floor=0.02),
    _of_edges("strongest negative partial correlations", 0.12, floor=0.05),
    *(_of_edges(f"clustering of {dependence}", 0.08) for dependence in _DEPENDENCES[:4]),
    _of_edges("share of correlation in one common factor", 0.05),
    _of_edges("agreement of partial correlation and correlation", 0.08),
    _of_edges("agreement of partial correlation and lagged influence", 0.08),
)


def standardized(activity: np.ndarray) -> np.ndarray:
    """(..., trial, time, node) as (..., trial × time, node), with 0 where a sample is missing."""
    rows = activity.reshape(*activity.shape[:-3], -1, activity.shape[-1])
    if np.isnan(mean := _means(rows)).any():
        missing = np.isnan(rows)
        present = (~missing).sum(axis=-2, keepdims=True).clip(1)
        rows = np.where(missing, 0, rows - np.nansum(rows, axis=-2, keepdims=True) / present)
    else:
        rows = rows - mean
    return _scaled(rows).astype(np.float32)


def trace_statistics(activity: np.ndarray) -> np.ndarray:
    """(system, statistic) values of `STATISTICS`, for (system, trial, time, node) activity.

    Missing samples count as the mean and trials as joined end to end, which biases a recording and
    its simulations alike. Small systems come in batches, since numpy's calls are most of the cost.
    """
    x = standardized(activity)
    _, rows, nodes = x.shape
    squares, changes = x * x, _scaled(x[:, 1:] - x[:, :-1])
    steps, last = changes * changes, x[:, 1:-1]
    forgetting = [1 - _products(x[:, lag:], x[:, :-lag]) for lag in _LAGS]
    # What a node's own last two values leave unexplained.
    innovations = _without(_without(x[:, 2:], last), _without(x[:, :-2], last))
    curved = _without(squares[:, 1:-1] - 1, last)
    by_node = [
        *forgetting,
        np.log(forgetting[0].clip(1e-3)).std(axis=1, keepdims=True).repeat(nodes, axis=1),
        _products(changes[:, 1:], changes[:, :-1]),
        np.arcsinh(_products(squares, x)),
        _products(squares, squares),
        np.arcsinh(_products(steps, changes)),
        _products(steps, steps),
        _products(innovations, curved) ** 2,
        ((slow_trends(rows) @ x) ** 2).sum(axis=1) / rows,
        _locked_share(x.reshape(activity.shape)),
    ]
    typical = np.sort(by_node, axis=2)[..., nodes // 4 : nodes - nodes // 4].mean(axis=2)
    matrices = _dependences(x, innovations, curved)
    sizes = abs(matrices)
    strengths = np.maximum(sizes, sizes.mT)[..., ~np.tri(nodes, dtype=bool)]
    return np.vstack([typical, *_bands(strengths, nodes), *_structure(matrices, strengths)]).T


def _dependences(x: np.ndarray, innovations: np.ndarray, curved: np.ndarray) -> np.ndarray:
    """(dependence, system, source, target), with 0 from a node to itself."""
    systems, rows, nodes = x.shape
    correlation = _correlations(x, x).astype(float)
    precision = np.linalg.inv(correlation + (_RIDGE + (nodes / rows) ** 2) * np.eye(nodes))
    scale = np.sqrt(precision.diagonal(0, 1, 2))
    # As in Granger's test: what each source adds, given the same sample of all the other nodes.
    given_the_rest = precision / scale[..., None]
    slow = _scaled(x[:, : rows - rows % _BLOCK].reshape(systems, -1, _BLOCK, nodes).sum(axis=2))
    lagged, amplitude = _correlations(x[:, :-1], x[:, 1:]), abs(innovations)
    change = np.sqrt((1 - lagged.trace(0, 1, 2) / nodes).clip(1e-4))
    earlier = (x[:, :-4] + x[:, 1:-3] + x[:, 2:-2]) / 2
    matrices = [
        correlation,
        -given_the_rest / scale[:, None],
        _correlations(slow, slow),
        _correlations(innovations, innovations),
        given_the_rest @ _correlations(x[:, 1:-1], innovations),
        given_the_rest @ _correlations(earlier, innovations[:, 2:]),
        (lagged - lagged.mT) / change[:, None, None],
        _correlations(curved, innovations),
        _correlations(curved, _scaled(amplitude - _means(amplitude))),
    ]
    return np.array(matrices) * ~np.eye(nodes, dtype=bool)


def _bands(strengths: np.ndarray, nodes: int) -> np.ndarray:
    """(dependence, 3, system): with N nodes, the means of the pairs that rank from 3N/2 to 6N,
    from N/2 to 3N/2, and above N/2."""
    ranked, top = np.sort(strengths)[..., ::-1], max(nodes // 2, 1)
    third = min(3 * top, ranked.shape[-1] - 1)
    bands = ranked[..., third : 12 * top], ranked[..., top:third], ranked[..., :top]
    return np.stack([band.mean(axis=-1) for band in bands], axis=1)


def _structure(matrices: np.ndarray, strengths: np.ndarray) -> list[np.ndarray]:
    """What tells a sparse network from hidden inputs, which join their targets in cliques."""
    correlation, partial = matrices[:2]
    nodes, square, both = partial.shape[-1], correlation @ correlation, (1, 2)
    links = matrices[:4]
    triangles = (links @ links * links).sum((2, 3)) / (links**2).sum((2, 3)).clip(1e-12) ** 1.5
    compared = strengths[[1, 0, 4]].mT
    compared = _scaled(compared - _means(compared))
    return [
        correlation.sum(both) / nodes / (nodes - 1),
        strengths[0].mean(axis=1),
        np.sort(abs(partial).max(axis=1))[:, : max(nodes // 3, 1)].mean(axis=1),
        -np.sort(partial.reshape(-1, nodes**2))[:, :nodes].mean(axis=1),
        *np.arcsinh(triangles * np.sqrt(nodes)),
        np.sqrt((square**2).sum(both)) / square.trace(0, *both).clip(1e-12),
        *(_products(compared[0], other) for other in compared[1:]),
    ]


def _correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.mT @ second / first.shape[-2]


def _means(rows: np.ndarray) -> np.ndarray:
    return np.ones((1, rows.shape[-2]), rows.dtype) @ rows / rows.shape[-2]


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...ij->...j", first, second) / first.shape[-2]


def _scaled(rows: np.ndarray) -> np.ndarray:
    size = np.sqrt(_products(rows, rows))[..., None, :]
    return rows * (1 / np.where(size > 0, size, 1))


def _without(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each column, less its regression on that of `others`, which has unit variance."""
    return _scaled(rows - _products(rows, others)[:, None] * others)


@lru_cache(maxsize=2)
def slow_trends(rows: int) -> np.ndarray:
    """Orthonormal polynomials of degree 1 to 3."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, rows), 4, True))[0].T[1:].astype(np.float32)


def _locked_share(x: np.ndarray) -> np.ndarray:
    if (trials := x.shape[1]) == 1:
        return np.zeros_like(x[:, 0, 0])
    return ((trials * x.mean(axis=1).var(axis=1) - 1) / (trials - 1)).clip(0)
