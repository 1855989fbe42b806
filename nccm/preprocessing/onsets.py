"""When events happened, and in which trial: from a recording's own labels, or from a list."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from nccm.core.errors import NccmError, listing, quote, warn
from nccm.core.notices import note
from nccm.recordings import label_text, trial_labels, within_trials
from nccm.recordings.clock import previous, usual_step

_MOST_CODES = 16
_TIMED = re.compile("time|onset")
_BORDERS = ("start_time", "stop_time", "event_time")
_GROUPING = ("animal", "session", "trial")


class Events(NamedTuple):
    """Event i is at time[i] on the clock of the trial at position trial[i]."""

    trial: np.ndarray
    time: np.ndarray
    labels: Mapping[str, np.ndarray]

    def at(self, kept: np.ndarray) -> "Events":
        labels = {name: values[kept] for name, values in self.labels.items()}
        return Events(self.trial[kept], self.time[kept], labels)


def trial_spans(recording: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """When each trial starts and ends: its spikes if it has any, and else its samples."""
    trials = np.ones(recording.sizes["trial"])
    if "spike_time" in recording:
        return spike_spans(recording)
    time = recording["time"].values
    ends = np.append(time[0], time + usual_step(time))
    return time[0] * trials, ends[within_trials(recording).sum(axis=1)]


def spike_spans(recording: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Unless the recording says otherwise, spikes were watched for from 0 until the last one."""
    time, trials = recording["spike_time"].values, np.ones(recording.sizes["trial"])
    start, stop = time.min(initial=0), np.nextafter(time.max(initial=0), np.inf)
    if "time" in recording:
        stop = max(stop, recording["time"].values[-1])
    return (
        recording["watched_from"].values if "watched_from" in recording else start * trials,
        recording["duration"].values if "duration" in recording else stop * trials,
    )


def event_labels(recording: xr.Dataset) -> list[str]:
    """The names that stand for events."""
    names = [name for name in trial_labels(recording) if recording[name].dtype.kind in "iuf"]
    names = [name for name in names if name not in (*_GROUPING, "length")]
    if "behavior" in recording:
        names += ["behavior", *recording["behavior_name"].values.tolist()]
    return names + (recording["channel"].values.tolist() if "signal" in recording else [])


def labelled_events(recording: xr.Dataset, name: str) -> Events:
    """For one of `event_labels`."""
    if "signal" in recording and name in recording["channel"].values.tolist():
        return _signal_onsets(recording, name)
    if name in trial_labels(recording):
        time = recording[name].values.astype(float)
        return _in_trials(recording, Events(np.arange(time.size), time, {}))
    codes, names = recording["behavior"].values, recording["behavior_name"].values
    before = previous(codes, recording["time"].values, -2)
    begins = (codes >= 0) & (codes != before) & (before != -2)
    if name in names.tolist():
        begins &= codes == names.tolist().index(name)
    return _at_samples(recording, begins, None if name in names.tolist() else names[codes])


def _at_samples(recording: xr.Dataset, marked: np.ndarray, kinds: np.ndarray | None) -> Events:
    trial, sample = where = np.nonzero(marked & within_trials(recording))
    labels = {} if kinds is None else {"event": kinds[where]}
    return Events(trial, recording["time"].values[sample], labels)


def stimulus_labels(recording: xr.Dataset) -> list[str]:
    """The `event_labels` that plainly mark events: signals of codes or pulses, and the trials'
    labels that are named as times."""
    usable = set(event_labels(recording)) - set(_BORDERS)
    names = [n for n in trial_labels(recording) if n in usable and _TIMED.search(n.casefold())]
    if "signal" not in recording:
        return names
    channels = zip(recording["channel"].values.tolist(), recording["signal"].values.T, strict=True)
    return names + [name for name, each in channels if _is_coded(each) or _midway(each) < 0.01]


def _is_coded(values: np.ndarray) -> bool:
    levels = np.unique(values[~np.isnan(values)])
    return levels.size <= 2 or (levels.size <= _MOST_CODES and not (levels % 1).any())


def _midway(values: np.ndarray) -> float:
    """The share of values in the middle half of their range, where a train of pulses has few."""
    low, high = np.nanmin(values), np.nanmax(values)
    return float(np.mean(np.abs(values - (low + high) / 2) < (high - low) / 4))


def _signal_onsets(recording: xr.Dataset, name: str) -> Events:
    """Where a code turns to another than its resting one, or where a pulse rises."""
    values, time = recording["signal"].sel(channel=name).values, recording["time"].values
    levels = np.unique(values[~np.isnan(values)])
    before = previous(values, time)
    if _is_coded(values):
        resting = 0 if 0 in levels else levels.min(initial=np.inf)
        begins = (values != resting) & (np.abs(values - before) > 0)
        return _at_samples(recording, begins, values if levels.size > 2 else None)
    share = (values - levels[0]) / (levels[-1] - levels[0])
    if _midway(values) > 0.1:
        warn(
            f"{quote(name)} is not a train of pulses; the events are where it rises past the "
            f"middle of its range, {(levels[0] + levels[-1]) / 2:.3g}"
        )
    # It must fall below a quarter before it can rise again, or noise would make one onset several.
    settled = (share < 0.25) | (share >= 0.5) | np.isnan(before)
    last = np.maximum.accumulate(settled * np.arange(time.size), axis=1)
    high = np.take_along_axis(share >= 0.5, last, axis=1)
    return _at_samples(recording, high & ~np.roll(high, 1, axis=1) & ~np.isnan(before), None)


def listed_events(
    recording: xr.Dataset, time: np.ndarray, labels: Mapping[str, np.ndarray]
) -> Events:
    """Times in the recording's unit. Labels that its trials have too say whose they are."""
    trials = recording.sizes["trial"]
    if trials == 1:
        return _in_trials(recording, Events(np.zeros(time.size, int), time, labels))
    if shared := [name for name in _GROUPING if name in labels and name in trial_labels(recording)]:
        others = {name: values for name, values in labels.items() if name not in shared}
        return _in_trials(recording, Events(_trials_named(recording, labels, shared), time, others))
    start, stop = trial_spans(recording)
    if np.fmax.reduce(time) < stop.max() and np.fmin.reduce(time) >= start.min():
        if time.size > 1:
            warn(f"the times name no trial, so all {time.size:,} were used in every trial")
        rows = Events(np.zeros(time.size, int), time, labels).at(
            np.tile(np.arange(time.size), trials)
        )
        return rows._replace(trial=np.arange(trials).repeat(time.size))
    if (origin := _origins(recording)) is None:
        raise NccmError(
            f"has {trials:,} trials of up to {stop.max():g}, and the times do not say which they "
            "are in; give a table with the columns trial and time, or name a trial label of times"
        )
    order = np.argsort(origin + start)
    trial = order[(np.searchsorted((origin + start)[order], time, "right") - 1).clip(0)]
    note("The times are on the session's clock, on which each trial begins at its start_time.")
    return Events(trial, time - origin[trial], labels)


def _trials_named(
    recording: xr.Dataset, labels: Mapping[str, np.ndarray], names: list[str]
) -> np.ndarray:
    def keys(table: xr.Dataset | Mapping[str, np.ndarray]) -> list[tuple[str, ...]]:
        columns = (map(label_text, np.asarray(table[name]).tolist()) for name in names)
        return list(zip(*columns, strict=True))

    position = {key: at for at, key in enumerate(keys(recording))}
    if len(position) < recording.sizes["trial"]:
        raise NccmError(f"the events' {listing(names)} does not tell the trials apart; add trial")
    if absent := [key for key in keys(labels) if key not in position]:
        known = listing((" ".join(key) for key in position), 6)
        raise NccmError(
            f"has no {' '.join(names)} {' '.join(absent[0])}, which the events name; it has {known}"
        )
    return np.array([position[key] for key in keys(labels)])


def _origins(recording: xr.Dataset) -> np.ndarray | None:
    """Each trial's time 0 on the session's clock, as NWB gives it."""
    known = "start_time" in event_labels(recording) and "start_time" in recording
    return recording["start_time"].values.astype(float) if known else None


def _in_trials(recording: xr.Dataset, events: Events) -> Events:
    """Times count from the trial's start or from the session's, whichever is nearer the trials."""
    if (origin := _origins(recording)) is None:
        return events
    start, stop = (each[events.trial] for each in trial_spans(recording))
    moved = events.time - origin[events.trial]
    own, session = (
        np.nansum(np.abs(each - each.clip(start, stop))) for each in (events.time, moved)
    )
    if session >= own:
        return events
    note("The times are on the session's clock, on which each trial begins at its start_time.")
    return events._replace(time=moved)
