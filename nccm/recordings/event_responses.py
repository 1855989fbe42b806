"""Detect responses to events whose times were recorded, however few or irregular they are."""

from collections.abc import Sequence

import numpy as np

from nccm.numerics.statistics import defined_mean
from nccm.recordings.responses import trial_locked
from nccm.recordings.stationarity import (
    NO_SERIES,
    centred_trials,
    evenly_spaced,
    scaled_chunks,
    strongest,
)

_MOST_SERIES = 32
_FEW_EVENTS, _MOST_EVENTS = 20, 200


def event_locked(
    values: np.ndarray,
    trial: np.ndarray,
    sample: np.ndarray,
    sets: Sequence[np.ndarray],
    level: float,
) -> np.ndarray:
    """The series of (trial, time, series) values that respond to the events at these trials and
    samples, which are in order. What all the trials of one of the `sets` share does not count.
    Clean data give a false alarm with a chance of about `level`, plus 1%."""
    onsets = [sample[trial == each].tobytes() for each in range(len(values))]
    is_covered = sets and all(len({onsets[each] for each in trials}) == 1 for trials in sets)
    if is_covered or not trial.size or values.shape[2] < 2:
        return NO_SERIES
    some = evenly_spaced(values.shape[2], _MOST_SERIES)
    values = values[..., some].astype(float)
    for trials in sets:
        values[trials] -= defined_mean(values[trials])
    # The time from each event to the next is taken as a trial.
    stop = np.where(np.diff(trial, append=-1) == 0, np.roll(sample, -1), values.shape[1])
    kept, length = evenly_spaced(trial.size, _MOST_EVENTS), int(np.median(stop - sample))
    at = sample[kept, None] + np.arange(length)
    epochs = values[trial[kept, None], at.clip(max=values.shape[1] - 1)]
    epochs[at >= stop[kept, None]] = np.nan
    found = trial_locked(epochs, [np.arange(kept.size)])
    if not found.size and trial.size <= _FEW_EVENTS:
        found = _briefly_moved(values, trial * values.shape[1] + sample, length // 2, level)
    return some[found]


def _briefly_moved(
    values: np.ndarray, events: np.ndarray, longest: int, level: float
) -> np.ndarray:
    """The series whose mean just after the events is unlike that after the same events, shifted.
    A brief response to a few events is too small a part of their trials to make them alike."""
    series = np.vstack([centred_trials(chunk)[0] for chunk in scaled_chunks(values)])
    series = series.reshape(len(series), -1)
    sums, found, largest = np.zeros_like(series), NO_SERIES, np.zeros(series.shape[1])
    for event in events.tolist():
        sums += np.roll(series, -event, axis=1)
    for width in 2 ** np.arange(max(longest, 1).bit_length()):
        squares = sums**2 / (sums**2).mean(axis=1, keepdims=True).clip(1e-300)
        shared = squares.sum(axis=0) - squares[squares[:, 0].argmax()]  # One alone does no harm.
        found = strongest(squares[:, 0], 3) if shared[0] > largest[0] else found
        largest = np.maximum(largest, shared)
        sums += np.roll(sums, -width, axis=1)
    return found if np.mean(largest >= largest[0]) < level else NO_SERIES
