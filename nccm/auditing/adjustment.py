"""Correcting the simulations' scores by what the measures show on the recording itself.

The simulations teach which pairs tend to be connected, given all the measures' values. That gives
each measure an expected pair AUROC, in the recording as in each simulation, without the truth. A
simulation's score is then moved by the difference between the two: the regression adjustment of
Beaumont et al. (2002), with the expected score as its one statistic.
"""

import numpy as np
from scipy.special import expit

from nccm.connectivity.ranking import mean_ranks
from nccm.numerics.blas import one_blas_thread

_MOST_PAIRS = 10_000
_MOST_TO_FIT = 60_000
_RIDGE = 3.0


def pairs_of(matrix: np.ndarray) -> np.ndarray:
    """Each unordered pair by its stronger direction, or an even sample of very many."""
    pairs = np.fmax(matrix, matrix.T)[~np.tri(len(matrix), dtype=bool)]
    return pairs[:: -(-pairs.size // _MOST_PAIRS)]


@one_blas_thread()
def adjusted(
    scores: np.ndarray, simulated: np.ndarray, connected: np.ndarray, recorded: np.ndarray
) -> np.ndarray:
    """(system, condition, measure) pair AUROCs, as they would be if each system had given the
    recording's values.

    `simulated` (system, measure, pair) is NaN where a measure was not run. `connected` (system,
    pair) is the truth there, and `recorded` is (measure, pair).
    """
    values = np.concatenate([simulated, recorded[None]])
    has_run = ~np.isnan(values).any(axis=2)
    if not (everywhere := has_run.all(axis=0)).any() or connected.all() or not connected.any():
        return scores
    probabilities = _probabilities(values[:, everywhere], connected)
    expected = np.full(has_run.shape, np.nan)
    for system, measure in np.argwhere(has_run):
        expected[system, measure] = expected_auroc(values[system, measure], probabilities[system])
    # On the arcsine scale, where a score near the ceiling has less room to move.
    shifts = np.nan_to_num(_angle(expected[-1]) - _angle(expected[:-1]))
    return (1 + np.sin((_angle(scores) + shifts[:, None]).clip(-np.pi / 2, np.pi / 2))) / 2


def expected_auroc(values: np.ndarray, probabilities: np.ndarray) -> float:
    """The AUROC of the `values` if each pair is connected with its probability. Ties count half."""
    level = np.unique(values, return_inverse=True)[1]
    true, false = np.bincount(level, probabilities), np.bincount(level, 1 - probabilities)
    itself = probabilities @ (1 - probabilities)  # No pair is compared with itself.
    wins = true @ (false.cumsum() - false / 2) - itself / 2
    return float(wins / (true.sum() * false.sum() - itself))


def _angle(scores: np.ndarray) -> np.ndarray:
    return np.arcsin((2 * scores - 1).clip(-1, 1))


def _probabilities(values: np.ndarray, connected: np.ndarray) -> np.ndarray:
    """(system, pair), by logistic regression. The last system, the recording, has no truth."""
    features = _features(values)
    known = features[:-1].reshape(connected.size, -1)
    features = features.clip(known.min(axis=0), known.max(axis=0))  # Never extrapolate.
    features = (features - known.mean(axis=0)) / known.std(axis=0).clip(1e-6)
    features = np.dstack([features, np.ones(features.shape[:2])])
    step = -(-connected.size // _MOST_TO_FIT)
    x, y = features[:-1].reshape(connected.size, -1)[::step], connected.ravel()[::step]
    penalty = np.append(np.full(x.shape[1] - 1, _RIDGE), 0.01)
    weights = np.zeros(x.shape[1])
    for _ in range(8):  # Newton's method; scikit-learn would take longer to import.
        fitted = expit(x @ weights)
        curvature = (x.T * (fitted * (1 - fitted))) @ x + np.diag(penalty)
        weights += np.linalg.solve(curvature, x.T @ (y - fitted) - penalty * weights)
    return expit(features @ weights).clip(1e-6, 1 - 1e-6)


def _features(values: np.ndarray) -> np.ndarray:
    """(system, pair, feature): each value's rank, how far it stands out from the other pairs of
    its system, and how far from those of all systems. Then the most that the pair stands out, and
    that any pair does: beside a strong edge, a pair that shows nothing is seldom connected."""
    ranks = (np.apply_along_axis(mean_ranks, 2, values) - 0.5) / values.shape[2]
    overall = _standing(values, (0, 2))
    best = overall.max(axis=1, keepdims=True)
    strongest = np.broadcast_to(best.max(axis=2, keepdims=True), best.shape)
    features = [-np.log1p(-ranks), _standing(values, (2,)), overall, best, strongest]
    return np.concatenate(features, axis=1).swapaxes(1, 2)


def _standing(values: np.ndarray, among: tuple[int, ...]) -> np.ndarray:
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], axis=among, keepdims=True)
    usual = abs(values - middle).mean(axis=among, keepdims=True)  # If most values are tied.
    scale = np.where(high > low, high - low, usual.clip(1e-30))
    return np.arcsinh((values - middle) / scale)
