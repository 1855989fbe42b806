"""The `transients` transformer: stretches of changing activity that recur in another task."""

from itertools import permutations
from typing import Annotated, Any, NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field

from nccm import limits
from nccm.dynamics.choosing import contrasted_groups, interneurons_or
from nccm.errors import NccmError, quote
from nccm.numerics.work import Workers, spans
from nccm.recordings import Runs, series, unbroken_runs
from nccm.schemas.conformance import new_dataset
from nccm.schemas.datasets.shared_transients import KIND
from nccm.schemas.fields import Count, NonNegative, Positive
from nccm.schemas.options import Exclusions, Names
from nccm.transformer import transformer

COMPARISONS = limits.Limit("NCCM_MAX_WINDOW_PAIRS", 1e12, "pairs of windows")
_STRETCHES = 3  # Kept for each pair of groups.


class _Stretch(NamedTuple):
    """`first` and `second` count samples through all the trials."""

    travel: float
    first: int
    second: int
    length: int


@transformer(recording="recording")
def transients(
    recording: xr.Dataset,
    *,
    by: str | None = None,
    nodes: Names | None = None,
    exclude: Exclusions | None = None,
    window: Annotated[Count, Field(ge=2)] = 100,
    tolerance: Positive = 0.05,
    movement: NonNegative | None = None,
    threads: Count | None = None,
) -> xr.Dataset:
    """How much of each task's changing activity recurs, shifted in time, in each other task.

    Trials are cut into windows of `window` samples. One is a transient if some node ranges over
    at least `movement` (4 × `tolerance`) in it, and is shared if, at some shift in some trial of
    the other group, every node stays within `tolerance` of it throughout. Both are in the
    activity's own units. The matches that travel furthest are followed to their ends and kept.

    `shared_reversed` is the same with each window played backwards: the same states in another
    order. Trials that begin in one state share their first moments whatever the task; cut those
    with `select`.
    """
    by, groups = contrasted_groups(recording, by)
    names, activity = series(recording, interneurons_or(recording, nodes, exclude))
    movement = 4 * tolerance if movement is None else movement
    runs = unbroken_runs(recording, ~np.isnan(activity).any(axis=2))
    steps, values = activity.shape[1], np.ascontiguousarray(activity).reshape(-1, len(names))
    shifts, moving = [], []
    for group, trials in groups.items():
        own = Runs(*(each[np.isin(runs.trial, trials)] for each in runs))
        if (longest := (own.stop - own.start).max(initial=0)) < window:
            raise NccmError(
                f"the longest unbroken stretch of {quote(group)} has {longest} samples, fewer than "
                f"the window of {window}; choose a shorter --window"
            )
        shifts.append(_window_starts(own, steps, window, 1))
        tiles = _window_starts(own, steps, window, window)
        moving.append(tiles[np.ptp(_windows(values, tiles, window), axis=1).max(1) >= movement])
    starts, owner = np.concatenate(moving), np.repeat(range(len(groups)), list(map(len, moving)))
    if not starts.size:
        raise NccmError(
            f"no node ranges over {movement:g} within a window of {window} samples, so there is no "
            "transient; lower --tolerance or --movement, or lengthen --window"
        )
    COMPARISONS.check(2.0 * starts.size * sum(map(len, shifts)), "this search")
    limits.check_memory(32.0 * len(groups) * (starts.size + 100 * len(groups)), "the result")

    pieces = [
        (np.flatnonzero(owner != other)[part], other)
        for other, theirs in enumerate(shifts)
        for part in spans(starts.size - moving[other].size, max(1, 50_000_000 // theirs.size))
    ]
    found = Workers(threads).map(_match, pieces, values, starts, shifts, window, label="Matching")
    forwards, backwards = np.full((2, starts.size, len(groups)), np.nan)
    match = np.zeros(forwards.shape, int)
    for (rows, other), best in zip(pieces, found, strict=True):
        forwards[rows, other], backwards[rows, other], match[rows, other] = best

    stretches: dict[tuple[int, int], list[_Stretch]] = {}
    for own_code, other in permutations(range(len(groups)), 2):
        rows = (owner == own_code) & (forwards[:, other] <= tolerance)
        pairs = np.column_stack([starts[rows], match[rows, other]])
        key = min(own_code, other), max(own_code, other)
        stretches.setdefault(key, []).extend(
            _followed(values, runs, steps, pair, tolerance)
            for pair in (pairs if own_code < other else pairs[:, ::-1])
        )
    labels = np.array(list(groups))
    time, numbers = recording["time"].values, recording["trial"].values
    result = new_dataset(
        KIND,
        {"by": by, "window": window, "tolerance": tolerance, "movement": movement},
        group=labels,
        other=labels,
        node=names,
        shared=_shares(forwards, owner, tolerance),
        shared_reversed=_shares(backwards, owner, tolerance),
        window_group=labels[owner],
        window_trial=numbers[starts // steps],
        window_start=time[starts % steps],
        mismatch=forwards,
        mismatch_reversed=backwards,
        **_best_stretches(stretches, values, labels, time, numbers),
    )
    for name in ("window_start", "stretch_start", "stretch_duration"):
        if name in result and "units" in recording["time"].attrs:
            result[name].attrs["units"] = recording["time"].attrs["units"]
    return result


def _window_starts(runs: Runs, steps: int, window: int, stride: int) -> np.ndarray:
    each = zip(*runs, strict=True)
    return np.concatenate([t * steps + np.arange(a, b - window + 1, stride) for t, a, b in each])


def _windows(values: np.ndarray, starts: np.ndarray, window: int) -> np.ndarray:
    return values[starts[:, None] + np.arange(window)]


def _match(
    piece: tuple[np.ndarray, int],
    values: np.ndarray,
    starts: np.ndarray,
    shifts: list[np.ndarray],
    window: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from nccm.dynamics._match_kernels import closest

    rows, other = piece
    windows = _windows(values, starts[rows], window)
    both = np.concatenate([windows, windows[:, ::-1]]).reshape(2 * rows.size, -1)
    mismatch, match = np.empty(len(both)), np.full(len(both), shifts[other][0])
    closest(both, values.ravel(), values.shape[1], shifts[other], mismatch, match)
    return mismatch[: rows.size], mismatch[rows.size :], match[: rows.size]


def _shares(mismatch: np.ndarray, owner: np.ndarray, tolerance: float) -> np.ndarray:
    shares = np.full((mismatch.shape[1],) * 2, np.nan)
    for own in np.unique(owner):
        shares[own] = (mismatch[owner == own] <= tolerance).mean(axis=0)
    np.fill_diagonal(shares, np.nan)
    return shares


def _followed(
    values: np.ndarray, runs: Runs, steps: int, pair: np.ndarray, tolerance: float
) -> _Stretch:
    """The whole stretch round two matching samples, as far as both runs go and stay close."""
    begins, ends = runs.trial * steps + runs.start, runs.trial * steps + runs.stop
    first, second = pair
    run = np.searchsorted(begins, pair, side="right") - 1
    back, on = (pair - begins[run]).min(), (ends[run] - pair).min()
    gaps = np.abs(values[first - back : first + on] - values[second - back : second + on])
    apart = np.r_[-1, np.flatnonzero(gaps.max(axis=1) > tolerance), len(gaps)] - back
    low, high = apart[apart < 0][-1] + 1, apart[apart > 0][0]
    middle = (values[first + low : first + high] + values[second + low : second + high]) / 2
    travel = np.abs(np.diff(middle, axis=0)).max(axis=1).sum()
    return _Stretch(float(travel), int(first + low), int(second + low), int(high - low))


def _best_stretches(
    stretches: dict[tuple[int, int], list[_Stretch]],
    values: np.ndarray,
    labels: np.ndarray,
    time: np.ndarray,
    numbers: np.ndarray,
) -> dict[str, Any]:
    kept: list[tuple[tuple[int, int], _Stretch]] = []
    for pair, candidates in stretches.items():
        left = sorted(candidates, key=lambda each: (-each.travel, each.first, each.second))
        for _ in range(_STRETCHES):
            if left:
                kept.append((pair, left[0]))
                left = [each for each in left if not _overlap(each, left[0])]
    if not kept:
        return {}
    kept.sort(key=lambda each: -each[1].travel)
    travel, first, second, length = map(np.array, zip(*(each for _, each in kept), strict=True))
    shape = (len(kept), 2, length.max(), values.shape[1])
    limits.check_memory(8.0 * np.prod(shape, dtype=float), "the shared stretches")
    starts, traces = np.column_stack([first, second]), np.full(shape, np.nan)
    for row, samples in enumerate(length):
        traces[row, :, :samples] = _windows(values, starts[row], samples)
    trial, step = np.divmod(starts, time.size)
    return {
        "stretch_group": labels[np.array([pair for pair, _ in kept])],
        "stretch_trial": numbers[trial],
        "stretch_start": time[step],
        "stretch_duration": time[step[:, 0] + length - 1] - time[step[:, 0]],
        "stretch_travel": travel,
        "stretch_activity": traces,
    }


def _overlap(a: _Stretch, b: _Stretch) -> bool:
    return any(-b.length < gap < a.length for gap in (b.first - a.first, b.second - a.second))
