"""Which groups have each attractor, and how much of each group's set the others have."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from nccm.dynamics.orbits import coincide


def sharing(
    arrays: dict[str, Any], group: np.ndarray, time_shares: np.ndarray, tolerance: float
) -> dict[str, np.ndarray]:
    """`arrays` are an attractor_set's points and cycles. `group` and `time_shares` give each
    portrait's group, counted from 0, and its share of that group's time."""
    groups = group.max() + 1
    stable = arrays["stability"] == "stable"
    outputs, portrait = arrays["point_output"][stable], arrays["point_portrait"][stable]
    among = np.zeros((len(outputs), groups), bool)
    for other in np.unique(group[portrait]):
        theirs = KDTree(outputs[group[portrait] == other])
        among[:, other] = theirs.query(outputs, p=np.inf)[0] <= tolerance
    found = {"point_shared": np.zeros((stable.size, groups), bool)}
    found["point_shared"][stable] = among
    extremes = np.hstack([outputs, outputs])
    if "orbit" in arrays:
        orbits, owner = arrays["orbit"], group[arrays["cycle_portrait"]]
        bounds = np.hstack([orbits.min(axis=1), orbits.max(axis=1)])
        found["cycle_shared"] = _shared_cycles(orbits, bounds, owner, groups, tolerance)
        among, extremes = np.vstack([among, found["cycle_shared"]]), np.vstack([extremes, bounds])
        portrait = np.r_[portrait, arrays["cycle_portrait"]]
    # From here on a row is an attractor of either sort. Those of one portrait split its time.
    times = time_shares[portrait] / np.bincount(portrait)[portrait]
    by_time, by_place = np.full((2, groups, groups), np.nan)
    for own in np.unique(group[portrait]):
        mine = group[portrait] == own
        crowds = KDTree(extremes[mine]).query_ball_point(
            extremes[mine], tolerance, p=np.inf, return_length=True
        )
        for shares, weights in ((by_time, times[mine]), (by_place, 1 / crowds)):
            shares[own] = [min(weights[has].sum() / weights.sum(), 1) for has in among[mine].T]
    return found | {"shared": by_time, "shared_places": by_place}


def _shared_cycles(
    orbits: np.ndarray, extremes: np.ndarray, owner: np.ndarray, groups: int, tolerance: float
) -> np.ndarray:
    among = owner[:, None] == np.arange(groups)
    for cycle, other in np.argwhere(~among):
        # Curves that coincide have extremes as close, and those are quick to search.
        theirs = np.flatnonzero(owner == other)
        gaps = np.abs(extremes[theirs] - extremes[cycle]).max(axis=1)
        near = theirs[np.argsort(gaps)[: np.count_nonzero(gaps <= tolerance)]]
        among[cycle, other] = any(coincide(orbits[cycle], orbits[n], tolerance) for n in near)
    return among
