"""Tables with a row for each sample of each neuron, or for each spike."""

import numpy as np
import pandas as pd
import xarray as xr

from nccm import limits
from nccm.errors import NccmError, listing, quote, warn
from nccm.io.importers import cells, roles
from nccm.io.importers.building.frames import Frames, declared_dimension, recording_of
from nccm.io.importers.building.spikes import Spikes, spike_recording
from nccm.io.importers.labels import Labels, first_rows
from nccm.io.importers.messages import counted, note, several_readings
from nccm.io.importers.request import Request
from nccm.io.importers.tables.columns import Columns
from nccm.io.importers.tables.table import Table
from nccm.io.importers.tables.times import column_times

# Names for the column of neurons that a wide table's columns may have too.
_LOOSE_NAMES = (
    "variable",
    "channel",
    "electrode",
    "name",
    "id",
    "region",
    "area",
    "sender",
    "senders",
)


def name_the_columns(table: Table, request: Request) -> None:
    """Gives a narrow table the roles that its values show, where its header does not."""
    if not table.has_header:
        _name_bare_spikes(table, request)
        return
    column = table.named(*_LOOSE_NAMES)
    timed = {"time", "frame"} & set(table.roles) or table.named("t") is not None
    asked = [request.peek("behavior"), *request.peek("trial", [])]
    asked += [*request.peek("exclude", []), *request.peek("signals", [])]
    if column is None or not timed or "node" in table.roles or table.named("signal") is not None:
        return
    others = [
        n for n, role in zip(table.names, table.roles, strict=True) if role is None and n != "t"
    ]
    names = table.labels(column, blanks_only=True).names
    is_names = not table.holds_numbers(column) or all(map(cells.is_whole, names))
    spoken_for = roles.key(table.names[column]) in {roles.key(name) for name in asked if name}
    if len(others) <= 2 and is_names and 1 < len(names) <= table.rows / 2 and not spoken_for:
        table.roles[column] = "node"


def _name_bare_spikes(table: Table, request: Request) -> None:
    """Two columns: a few whole numbers and, for each of them, times that rise unevenly."""
    if (
        len(table.numeric) != 2
        or table.text
        or table.rows < 10
        or set(request.given) - {"as_", "rate", "names"}
    ):
        return
    for column in (0, 1):
        unit, time = table.values(column), table.values(1 - column)
        if (unit == np.rint(unit)).all() and 1 < np.unique(unit).size <= table.rows / 3:
            order = np.argsort(unit, kind="stable")
            steps = np.diff(time[order])[np.diff(unit[order]) == 0]
            if (steps > 0).all() and _are_uneven(steps):
                warn(
                    f"has no header; column {2 - column} rises for each number in column "
                    f"{column + 1}, so they were read as spike times and units; --no-header reads "
                    "two traces"
                )
                table.roles[column], table.roles[1 - column] = "node", "spike_time"
                table.has_header = True
                return


def _are_uneven(steps: np.ndarray) -> bool:
    typical = np.median(steps) if steps.size else 0.0
    return bool(2 * np.count_nonzero(abs(steps - typical) < 0.2 * typical) < steps.size)


def is_long(table: Table, request: Request) -> bool:
    found = set(table.roles)
    if "spike_time" in found:
        return True
    timed = bool(found & {"time", "frame"} or request.peek("time")) or table.named("t") is not None
    if "node" not in found:
        return timed and None not in (table.named("channel"), table.named("signal"))
    column = table.roles.index("node")
    names = table.labels(column, blanks_only=True).names
    if not timed:  # Without times, each neuron's rows would be its frames in order.
        return len(table.names) <= 4 and 2 * len(names) <= table.rows and bool(names)
    # A neuron may itself be called "cell" or "unit".
    return not any("." in name and not name.strip("-+.0123456789e") for name in names[:50])


def long_recording(table: Table, request: Request) -> xr.Dataset:
    columns = Columns(table, request)
    columns.index()
    node_column = columns.take(columns.peek("node"), "neurons")
    node = Labels(np.full(table.rows, -1), [])
    if node_column is not None:
        node = table.labels(node_column, blanks_only=True)
    trial, trial_labels = columns.trials()
    if (column := columns.take(columns.peek("spike_time"), "times")) is not None:
        time, units = column_times(table, column)
        return _spikes(columns, node_column, node, time, units, trial, trial_labels)
    times, units = columns.times()
    if times is None and (column := columns.take(columns.named("t"), "time")) is not None:
        times = table.values(column)
    behavior, keeps_order = columns.behavior()
    channel = Labels(np.full(table.rows, -1), [])
    signal = None
    if None not in (columns.named("channel"), columns.named("signal")):
        channel = table.labels(columns.take(columns.named("channel")) or 0, blanks_only=True)
        signal = table.values(columns.take(columns.named("signal")) or 0)
    if (nameless := (node.codes < 0) & (channel.codes < 0)).any() and (
        behavior is None or node_column is not None
    ):
        place = table.place(int(np.argmax(nameless)), node_column)
        raise NccmError(f"{place}: is missing, expected a neuron's name in every row")
    is_timed = times is not None
    if times is None:
        times = pd.Series(trial).groupby([trial, node.codes]).cumcount().to_numpy(float)
        units = "frames"
    frame, found = pd.factorize(times, sort=True, use_na_sentinel=False)
    if trial.any():
        frame, found = pd.factorize(trial * found.size + frame, sort=True)
    sharing = _sharing(times, found.size, node) if is_timed else "all"
    value = _value_column(columns, node, trial, sharing) if node.names else None
    if value is None and node.names and is_timed:
        return _spikes(columns, node_column, node, times, units, trial, trial_labels)
    node_labels = _labels(columns, node, trial, trial_labels)
    if np.isnan(times).any():
        raise NccmError(f"{table.place(int(np.argmax(np.isnan(times))))}: the time is missing")
    first = first_rows(frame)
    is_sparse = found.size * len(node.names) > 3 * table.rows
    if is_sparse:  # Animals may differ in their neurons, so a trial's frames count for its own.
        present = pd.unique(trial * (len(node.names) + 1) + node.codes + 1) // (len(node.names) + 1)
        is_sparse = np.bincount(present)[trial[first]].sum() > 3 * table.rows
    if is_sparse or sharing in ("none", "spikes"):
        raise NccmError(
            "its neurons seldom share a time, so the rows are no frames; if each row is a "
            "spike, name the time column spike_time"
        )
    limits.check_memory(8.0 * found.size * (len(node.names) + len(channel.names)), "this table")
    activity = _pivot(
        table, frame, node, np.zeros(table.rows) if value is None else table.values(value)
    )
    frames = Frames(activity, node.names, times[first], units, trial[first])
    if signal is not None:
        frames.signals = dict(
            zip(channel.names, _pivot(table, frame, channel, signal).T, strict=True)
        )
    if behavior is not None:
        codes = np.full(found.size, -1)
        np.maximum.at(codes, frame, behavior.codes)
        if (differs := (behavior.codes != codes[frame]) & (behavior.codes >= 0)).any():
            place = table.place(int(np.argmax(differs)))
            raise NccmError(f"{place}: its behaviour differs from that of another row of its frame")
        frames.behavior, frames.keeps_behavior_order = Labels(codes, behavior.names), keeps_order
    frames.trial_labels, frames.node_labels = trial_labels, node_labels
    frames.place = lambda row: table.place(first[row])
    note(
        f"Read a long table of {counted(found.size, 'frame')} and "
        f"{counted(len(node.names), 'neuron')}{columns.said()}."
    )
    return recording_of(frames, request)


def _sharing(times: np.ndarray, frames: int, node: Labels) -> str:
    """How far the neurons share their times: "all", as traces do, "some", or "none". Unshared
    times that are uneven too are "spikes"."""
    if len(node.names) > 1 and frames > 0.8 * times.size:
        order = np.lexsort((times, node.codes))
        steps = np.diff(times[order])[np.diff(node.codes[order]) == 0]
        return "spikes" if _are_uneven(steps) else "none"
    return "all" if frames * len(node.names) == times.size > frames else "some"


def _value_column(columns: Columns, node: Labels, trial: np.ndarray, sharing: str) -> int | None:
    table = columns.table
    if (asked := columns.request.use("variable")) is not None:
        return columns.take(table.find(asked), "activity")
    if (column := columns.named("activity")) is not None:
        return columns.take(column, "activity")
    if sharing == "spikes":  # Their amplitudes or depths are no traces.
        return None
    numeric = [c for c in columns.left if table.holds_mostly_numbers(c) and not table.is_empty(c)]
    if sharing == "all" and len(numeric) == 1:
        return columns.take(numeric[0], "activity")
    varying = [
        column
        for column in numeric
        if all(columns.constant_within(column, groups) is None for groups in (node.codes, trial))
    ]
    if not varying and (column := columns.named("value")) is not None:
        varying = [column]
    varying = varying or (numeric if sharing == "all" else [])
    if len(varying) > 1:
        raise several_readings(
            "is a long table with several columns of values",
            [(f"--variable {quote(table.names[c])}", counted(table.rows, "row")) for c in varying],
        )
    return columns.take(varying[0], "activity") if varying else None


def _labels(
    columns: Columns, node: Labels, trial: np.ndarray, trial_labels: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Sorts the columns left into `trial_labels` and the nodes' labels, which it returns."""
    node_labels: dict[str, np.ndarray] = {}
    table, unused = columns.table, []
    for column in columns.left:
        name = table.names[column]
        homes = [(trial, trial_labels), (node.codes, node_labels)][: 1 + bool(node.names)]
        for groups, labels in homes[:: -1 if declared_dimension(name) == "node" else 1]:
            if name and (values := columns.constant_within(column, groups)) is not None:
                labels[name] = values
                break
        else:
            unused += [name] if name else []
    if unused:
        note(f"Left out, as they label neither trials nor neurons: {listing(map(quote, unused))}.")
    return node_labels


def _pivot(table: Table, frame: np.ndarray, series: Labels, values: np.ndarray) -> np.ndarray:
    matrix = np.full((int(frame.max()) + 1, len(series.names)), np.nan)
    rows = np.flatnonzero(series.codes >= 0)
    cell = frame[rows] * len(series.names) + series.codes[rows]
    seen = np.zeros(matrix.size, bool)
    seen[cell] = True
    if np.count_nonzero(seen) < rows.size:
        row = rows[np.argmax(pd.Series(cell).duplicated().to_numpy())]
        raise NccmError(
            f"{table.place(row)}: {quote(series.names[series.codes[row]])} already has a value at "
            "this time; if the file holds several trials or animals, name their column with --trial"
        )
    matrix.reshape(-1)[cell] = values[rows]
    return matrix


def _spikes(
    columns: Columns,
    node_column: int | None,
    node: Labels,
    time: np.ndarray,
    units: str | None,
    trial: np.ndarray,
    trial_labels: dict[str, np.ndarray],
) -> xr.Dataset:
    """A row without a time declares a neuron or a trial that has no spike."""
    table, fired = columns.table, ~np.isnan(time)
    if node_column is None:
        node_column = columns.take(columns.named("channel", "id", "name"), "neurons")
        node = Labels(np.zeros(table.rows, int), ["n1"])
        if node_column is not None:
            node = table.labels(node_column, blanks_only=True)
        elif others := [c for c in columns.left if roles.key(table.names[c]) != "timeunits"]:
            raise NccmError(
                f"has spike times, and no column named unit or neuron; if {table.title(others[0])} "
                "tells the neurons apart, rename it, and if not, leave it out with --exclude"
            )
    if (nameless := fired & (node.codes < 0)).any():
        place = table.place(int(np.argmax(nameless)), node_column)
        raise NccmError(f"{place}: is missing, expected a neuron's name for every spike")
    if (stated := columns.take(columns.named("time_units"))) is not None:
        units = next(iter(table.labels(stated).names), units)
    neuron = columns.take(columns.named("spike_neuron"))
    # Which neuron fires first is chance, so it should not set their order.
    if (np.diff(node.codes[fired]) < 0).any():
        node = node.in_natural_order()
    numbers = trial_labels.get("trial", np.zeros(0))
    if numbers.dtype.kind == "i" and np.unique(numbers).size == numbers.size:
        order = np.argsort(numbers)
        trial = np.argsort(order)[trial]
        trial_labels = {name: values[order] for name, values in trial_labels.items()}
    node_labels = _labels(columns, node, trial, trial_labels)
    note(
        f"Read {counted(int(fired.sum()), 'spike')} of {counted(len(node.names), 'neuron')}, one "
        f"to a row{columns.said()}; `nccm bin` counts them into frames."
    )
    spikes = Spikes(time[fired], node.codes[fired], node.names, trial[fired], int(trial.max()) + 1)
    spikes.time_units, spikes.trial_labels, spikes.node_labels = units, trial_labels, node_labels
    spikes.neuron = None if neuron is None else table.values(neuron)[fired]
    return spike_recording(spikes, columns.request)
