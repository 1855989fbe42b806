"""Which surrogates suit a recording, and what they do not cover."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from nccm.connectivity.parts import Job, Null, Windows
from nccm.core.errors import NccmError, quote, warn
from nccm.core.notices import Observer, observed_by
from nccm.numerics.statistics import LEVEL, defined_mean
from nccm.numerics.surrogates import ENOUGH_ORDERS, Surrogates, count_orders
from nccm.preprocessing.onsets import labelled_events, stimulus_labels
from nccm.recordings import responses, stationarity
from nccm.recordings.clock import sample_slots, usual_step
from nccm.recordings.event_responses import event_locked

_REACH = 3
_SO = "so unrelated nodes will seem connected"
_SHIFTED = f"which time-shifted surrogates do not control for, {_SO}"
_SHUFFLED = f"which shuffled trials do not control for, {_SO}"


def choose_null(
    recording: xr.Dataset,
    job: Job,
    groups: Sequence[np.ndarray],
    asked: Surrogates,
    windows: Windows | None,
) -> Null:
    """A method that is `asked` for as "" is chosen here. Warns of whatever it does not keep."""
    values, names = job.recorded, job.names[: job.nodes]
    window = windows.length if windows else None
    within, strata = _strata(recording, groups)
    if asked.method == "neighbours":
        strata = [_pairs_of_neighbours(each) for each in strata]
    orders, locked = min(map(count_orders, strata)), stationarity.NO_SERIES
    if asked.method == "shift" or (not asked.method and orders < ENOUGH_ORDERS):
        together = [np.concatenate(groups)] if max(map(len, groups)) == 1 else groups
        locked = responses.trial_locked(values, together)
        if not locked.size and len(values) > 1:
            locked = _in_variance(partial(responses.trial_locked, sets=together), values, job, 1)
        if asked.method or not locked.size or orders == 1:
            _check_room_to_shift(job, groups, window)
            faults: list[str] = []
            if not locked.size:
                faults += _stimuli(recording, job, [], _SHIFTED)
                faults += _faults_of_shifts(values, job, recording["time"], window)
                locked = responses.locked_in_phase(values, together)  # Too weak to change the null.
            faults += [_locked_to_trials(locked, names, orders)] if locked.size else []
            return Null([replace(asked, method="shift")] * len(groups), [], False, _said(faults))
    if orders == 1:
        of_each = f" of each {' and '.join(within)}" if within else ""
        message = f"shuffling needs several trials in each group{of_each}; choose shift"
        raise NccmError(message, about="surrogate_method")
    _warn_of_few_orders(orders, _named(locked, names) if locked.size else "")
    return _shuffles(recording, job, groups, asked, strata, within)


def _shuffles(
    recording: xr.Dataset,
    job: Job,
    groups: Sequence[np.ndarray],
    asked: Surrogates,
    strata: Sequence[np.ndarray],
    within: list[str],
) -> Null:
    values = job.recorded
    alike = all(_trials_are_alike(job, trials) for trials in groups)
    method = "neighbours" if asked.method == "neighbours" else "trials"
    drawn = replace(asked, method=method, reach=0 if alike or not _is_slow(values) else _REACH)
    by_group = [replace(drawn, strata=tuple(each.tolist()) * bool(each.any())) for each in strata]
    sets = [
        trials[each == stratum]
        for trials, each in zip(groups, strata, strict=True)
        for stratum in np.unique(each)
    ]
    revised = not alike or bool(within) or (not asked.method and min(map(len, groups)) < 8)
    faults = [*_stimuli(recording, job, sets, _SHUFFLED), *_faults_of_shuffles(values, job, sets)]
    return Null(by_group, within, revised, _said(faults))


def _said(faults: Iterable[str]) -> list[str]:
    for fault in (found := list(faults)):
        warn(fault)
    return found


def _named(positions: np.ndarray, names: Sequence[str]) -> str:
    return stationarity.blamed_names(positions, names, "node")


def _strata(
    recording: xr.Dataset, groups: Sequence[np.ndarray]
) -> tuple[list[str], list[np.ndarray]]:
    """Trials of different animals or sessions differ in baseline and gain, so they cannot stand in
    for one another. A label that gives each trial a value of its own does not divide them."""
    within: list[str] = []
    strata = [np.zeros(trials.size, int) for trials in groups]
    for label in ("animal", "session"):
        if label not in recording or recording[label].dims != ("trial",):
            continue
        codes = np.unique(recording[label].values.astype(str), return_inverse=True)[1]
        finer = [
            np.unique(each * codes.size + codes[trials], return_inverse=True)[1]
            for trials, each in zip(groups, strata, strict=True)
        ]
        divides = any(new.max() > old.max() for new, old in zip(finer, strata, strict=True))
        if divides and max(map(count_orders, finer)) > 1:
            within, strata = [*within, label], finer
    return within, strata


def _pairs_of_neighbours(strata: np.ndarray) -> np.ndarray:
    order = np.argsort(strata, kind="stable")
    rank = np.empty(strata.size, int)
    rank[order] = np.arange(strata.size) - np.searchsorted(strata[order], strata[order])
    return np.unique(strata * strata.size + rank // 2, return_inverse=True)[1]


def _trials_are_alike(job: Job, trials: np.ndarray) -> bool:
    def absent(trial: int) -> np.ndarray:
        return np.isnan(job.values[trial]) | (job.run[trial] < 0)[:, None]

    first = absent(trials[0])
    return all(np.array_equal(absent(trial), first) for trial in trials[1:])


def _check_room_to_shift(job: Job, groups: Sequence[np.ndarray], window: int | None) -> None:
    lengths = np.count_nonzero(job.run >= 0, axis=1).clip(0, window)
    rows = lengths - job.method.lags(job.method.delays[0]).span
    if rows.max() == 1:
        raise NccmError(
            "no trial has more than one usable sample, so no shift in time changes anything; "
            "shuffle 5 trials or more with --surrogate-method trials",
            about="surrogate_method",
        )
    shifts = max(math.prod(rows[trials[:64]].clip(1).tolist()) for trials in groups)
    if 1 < shifts < 1 / LEVEL:
        warn(
            f"so few samples have only {shifts} shifts in time, and no pair can reach "
            f"p ≤ {LEVEL}; use longer {'windows' if window else 'trials'}"
        )


def _is_slow(values: np.ndarray) -> bool:
    """Whether a missing sample is far more like the next one than like that of another trial."""
    some = values[:50, :2000, :: max(1, values.shape[2] // 32)].astype(float)
    with np.errstate(over="ignore"):
        along, across = (
            defined_mean((np.diff(some, axis=axis) ** 2).reshape(-1, some.shape[2]))
            for axis in (1, 0)
        )
    return bool(np.mean(along < 0.5 * across) >= 0.5)


def _locked_to_trials(locked: np.ndarray, names: Sequence[str], orders: int) -> str:
    fix = "use --surrogate-method trials"
    if orders == 1:
        fix = "with 8 trials or more, remove the response with `nccm preprocess --remove-evoked`"
    return f"{_named(locked, names)} have responses that are locked to the trial, {_SHIFTED}; {fix}"


def _stimuli(
    recording: xr.Dataset, job: Job, sets: Sequence[np.ndarray], missed: str
) -> Iterator[str]:
    """A recorded event that nodes respond to. Trials are shuffled within `sets`, if at all."""
    time = recording["time"].values
    # Conditioning on a pulse does not remove the response that outlasts it.
    names = [name for name in stimulus_labels(recording) if name not in job.names[: job.nodes]]
    for name in names:
        with observed_by(Observer()):  # Its notes are about cutting trials.
            events = labelled_events(recording, name)
        events = events.at((events.time >= time[0]) & (events.time <= time[-1]))
        sample, level = np.searchsorted(time, events.time), LEVEL / 2 / len(names)
        if (locked := event_locked(job.recorded, events.trial, sample, sets, level)).size:
            yield (
                f"{_named(locked, job.names)} respond to {quote(name)}, {missed}; cut a trial "
                "around each such event with `nccm epoch`"
            )
            return


def _faults_of_shifts(
    values: np.ndarray, job: Job, time: xr.DataArray, window: int | None
) -> Iterator[str]:
    names = job.names[: job.nodes]
    repeating, period = responses.periodic(values, sample_slots(time.values))
    if repeating.size:
        period *= usual_step(time.values)
        yield (
            f"{_named(repeating, names)} repeat with a period of about {period:.3g} "
            f"{time.attrs.get('units', 'time units')}, as under a periodic stimulus, {_SHIFTED}; "
            "cut a trial for each repeat with `nccm epoch`, so that trials are shuffled instead"
        )
    if window and window <= values.shape[1]:
        values = values[:, : values.shape[1] // window * window].reshape(-1, window, len(names))
    if (drift := stationarity.drift_in(values)).series.size:
        yield (
            f"{'within windows, ' if window else ''}{_named(drift.series, names)} {drift.cause}, "
            f"{_SHIFTED}; remove it with {drift.remedy}"
        )
    elif (fading := _in_variance(stationarity.drifting, values, job, 1)).size:
        yield (
            f"the variances of {_named(fading, names)} drift, as when an indicator bleaches, "
            f"{_SHIFTED}; test shorter windows, with --window {max(values.shape[1] // 8, 2)}"
        )


def _faults_of_shuffles(values: np.ndarray, job: Job, sets: Sequence[np.ndarray]) -> Iterator[str]:
    names = job.names
    if (fading := _in_variance(partial(stationarity.wandering, sets=sets), values, job, 0)).size:
        yield (
            f"the variances of {_named(fading, names)} drift from trial to trial, {_SHUFFLED}; "
            "use --surrogate-method neighbours"
        )
    elif (wandering := stationarity.wandering(values, sets)).size:
        yield (
            f"the baselines or responses of {_named(wandering, names)} drift from trial to trial, "
            f"{_SHUFFLED}; remove the baselines with "
            "`nccm preprocess --detrend` or, if the responses change, use "
            "--surrogate-method neighbours"
        )


def _in_variance(
    detect: Callable[[np.ndarray], np.ndarray], values: np.ndarray, job: Job, axis: int
) -> np.ndarray:
    """The nodes in whose variance, along an axis, a fault is detected. Information takes any
    shared change of variance for dependence, but a linear measure is misled only by a large one."""
    sizes, method = stationarity.amplitudes(values), job.method
    linear = not method.measure.estimated or method.estimator.name == "gaussian"
    harmful = stationarity.shared_variance_change(sizes, axis) > (1.2 if linear else 1.01)
    return detect(sizes) if harmful else np.empty(0, int)


def _warn_of_few_orders(orders: int, locked: str) -> None:
    why = f"{locked} have responses that are locked to the trial, so trials are shuffled; but "
    if orders * LEVEL < 1:
        warn(
            f"{why if locked else ''}so few trials have only {orders} orders, and no pair can "
            f"reach p ≤ {LEVEL}; record 5 trials or more, or use --surrogate-method shift, which "
            "counts a shared response as a connection"
        )
    elif locked:
        warn(
            f"{why}they have only {orders} orders, so p cannot fall far below 1/{orders}; "
            "--surrogate-method shift has more power, but counts a shared response as a connection"
        )
