"""Names and behaviour labels that come in files of their own."""

from collections.abc import Mapping

import numpy as np

from nccm.errors import NccmError, listing, quote, warn
from nccm.io.importers import roles
from nccm.io.importers.building import alignment
from nccm.io.importers.building.clocks import SECONDS
from nccm.io.importers.labels import Labels
from nccm.io.importers.messages import counted, note, several_readings
from nccm.io.importers.opening import blaming, side_table
from nccm.io.importers.request import Request
from nccm.io.importers.tables.columns import Columns
from nccm.io.importers.tables.table import Table
from nccm.io.importers.tables.times import column_times
from nccm.recordings.reading import label_text


def names_for(request: Request, count: int) -> list[str] | None:
    """The names in the file of --names, if that was given."""
    if (source := request.use("names")) is None:
        return None
    with blaming(source):
        table = side_table(source, Request(header=False, encoding=request.use("encoding")), "node")
        lines = [table.labels(c, blanks_only=True).texts() for c in range(len(table.names))]
        names = np.array(lines).T
        if len(names) > 1 and names.shape[1] > 1:
            headed = [i for i, head in enumerate(names[0]) if roles.heads_names(head)]
            headed = [i for i in headed if "name" in roles.key(names[0, i])] or headed
            if len(headed) != 1:
                raise NccmError("has several columns, expected one of names, or one headed name")
            names = names[:, headed]
        found = names.ravel().tolist()
        found = found[1:] if roles.heads_names(found[0]) else found
        if len(found) != count or "" in found:
            named = sum(map(bool, found))
            raise NccmError(
                f"has {counted(named, 'name')}, expected {count:,}: one for each neuron"
            )
    note(f"Named the neurons from {source.name}: {listing(found, 4)}.")
    return found


def behavior_of(
    request: Request,
    time: np.ndarray,
    units: str | None,
    trial: np.ndarray,
    trial_labels: Mapping[str, np.ndarray],
) -> Labels:
    """The label of each frame, from the file of --labels."""
    source = request.use("labels")
    asked = request.use("behavior")
    with blaming(source):
        own = Request(behavior=asked, variable=asked, encoding=request.use("encoding"))
        table = side_table(source, own, "behavior")
        columns = Columns(table, Request(behavior=asked if table.has_header else None))
        own_time, own_units = columns.times()
        if table.has_header:
            columns.index()
        ends = [columns.take(columns.peek(role)) for role in ("start", "stop")]
        own_trial, own_labels = columns.trials()
        labels = _labels(table, columns, asked)
        if not labels.names:
            raise NccmError("has no labels: each one is missing")
        if own_time is not None and np.isnan(own_time).any():
            raise NccmError(
                f"{table.place(int(np.argmax(np.isnan(own_time))))}: the time is missing"
            )
        times = [(own_time, own_units)] if ends[0] is None and own_time is not None else []
        times += [column_times(table, c) for c in ends if c is not None and ends[0] is not None]
        if times and "frames" in (units, times[0][1]) and units != times[0][1]:
            if table.rows != time.size or ends[0] is not None or request.peek("align"):
                raise NccmError(
                    "its clock and the traces' cannot be compared, as only one counts frames; "
                    "give the traces' --rate, and the labels a time column"
                )
            if (np.diff(times[0][0])[np.diff(own_trial) == 0] <= 0).any():
                raise NccmError("has rows that are out of order; sort them")
            times = []
        if not times:
            labels = _one_for_each(labels, table, time.size)
            if own_labels and trial_labels and (own_trial != trial).any():
                raise NccmError("its rows do not follow the trials of the traces; give both times")
            return labels
        start, *stop = (
            values * (SECONDS[unit] / SECONDS[units] if {unit, units} <= set(SECONDS) else 1)
            for values, unit in times
        )
        if (stated := {times[0][1], units} - {None, "s"}) and None in (times[0][1], units):
            warn(f"only one clock has a unit, so both were taken to be in {stated.pop()}")
        matched = _matched(trial, own_trial, trial_labels, own_labels)
        codes, aligned = np.full(time.size, -1), bool(stop)
        for number in range(int(trial.max()) + 1):
            frames, rows = np.flatnonzero(trial == number), np.flatnonzero(matched == number)
            if not own_labels:
                frames, rows = np.arange(time.size), np.arange(table.rows)
            if stop and rows.size:
                found = alignment.within(
                    labels.codes[rows], start[rows], stop[0][rows], time[frames]
                )
            elif alignment.same_clock(time[frames], start[rows]):
                found = labels.codes[rows]
            elif not rows.size:
                continue
            elif request.use("align"):
                found, aligned = alignment.held(labels.codes[rows], start[rows], time[frames]), True
            else:
                raise NccmError(alignment.other_clock("", start[rows], time[frames]))
            codes[frames] = found
            if not own_labels:
                break
        request.use("align")
        if aligned:
            if not own_labels and trial.any() and np.unique(time).size < time.size:
                raise NccmError("has no trial column, so its times could be those of any trial")
            alignment.report(codes)
    return Labels(codes, labels.names)


def _labels(table: Table, columns: Columns, asked: str | None) -> Labels:
    if (found := columns.behavior()[0]) is not None:
        return found
    left = [column for column in columns.left if not table.is_empty(column)]
    if table.rows == 1 and len(left) > 1 and not table.has_header:
        return Labels.of([table.labels(column).texts()[0] for column in range(len(table.names))])
    if asked and not table.has_header and len(table.names) > 1:
        return table.labels(table.find(asked))
    if len(left) != 1:
        if not table.has_header or not left:
            raise NccmError(
                "expected one column of labels, or a header that names behavior and time"
            )
        raise several_readings(
            "has several columns that may be the behaviour",
            [
                (f"--behavior {quote(table.names[c])}", listing(table.labels(c).names, 4))
                for c in left
            ],
        )
    return table.labels(left[0])


def _one_for_each(labels: Labels, table: Table, frames: int) -> Labels:
    codes = labels.codes
    # In a column of words, only its not recurring marks a header.
    lone = not table.has_header and codes.size > 1 and (codes == codes[0]).sum() == 1
    if lone and codes[0] == 0 and codes.size == frames + 1 and not table.holds_numbers(0):
        note(f"The labels' first line, {quote(labels.names[0])}, was read as a header.")
        return Labels(np.maximum(codes[1:] - 1, -1), labels.names[1:])
    if codes.size != frames:
        raise NccmError(
            f"has {counted(codes.size, 'label')}, expected {frames:,}: one for each frame. Labels "
            "on another clock need a time column, and --align"
        )
    note(f"Read one label for each frame, in order: {listing(labels.names, 8)}.")
    return labels


def _matched(
    trial: np.ndarray,
    own_trial: np.ndarray,
    trial_labels: Mapping[str, np.ndarray],
    own_labels: Mapping[str, np.ndarray],
) -> np.ndarray:
    """For each row of labels, the trial of the traces that it belongs to, or -1."""
    if not own_labels:
        return own_trial
    count = int(trial.max()) + 1
    known = {"trial": np.arange(count)} | dict(trial_labels)
    if absent := [name for name in own_labels if name not in known]:
        if count == 1 and not own_trial.any():
            return own_trial
        raise NccmError(f"has a column for the {absent[0]}, which the traces do not have")

    def keys(labels: Mapping[str, np.ndarray]) -> list[tuple[str, ...]]:
        return list(zip(*(map(label_text, labels[n].tolist()) for n in own_labels), strict=True))

    position = {key: number for number, key in enumerate(keys(known))}
    if len(position) < count:
        raise NccmError(f"its {listing(own_labels)} does not tell the traces' trials apart")
    return np.array([position.get(key, -1) for key in keys(own_labels)])[own_trial]
