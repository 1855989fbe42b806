"""The `rates` transformer."""

import numpy as np
import xarray as xr

from nccm.control.states import Silent, session_groups, without_silence
from nccm.control.windows import Window, mean_activity, spike_rates
from nccm.errors import NccmError
from nccm.recordings import series
from nccm.transformer import transformer


@transformer(recording="recording")
def rates(
    recording: xr.Dataset,
    *,
    window: Window | None = None,
    by: str | None = None,
    silent: Silent = "drop",
) -> xr.Dataset:
    """Each trial's firing rates, from spike times or binned counts, as a recording of one sample.

    `window` is (start, stop), without the stop; either may name a trial label that holds times. A
    trial that ends early is counted over its part of the window. A node that never fires in a
    session (each value of `by`, by default `session`) is NaN there, unless `silent` is "keep".
    """
    if "spike_time" in recording:
        values, unit = spike_rates(recording, window), recording["spike_time"].attrs.get("units")
    else:
        values = mean_activity(recording, window) / _bin_width(recording)
        unit = recording["time"].attrs.get("units")
    if silent == "drop":
        values = without_silence(values, session_groups(recording, by))
    units = {"s": "Hz", "frames": "spikes per frame", None: "spikes per unit of time"}
    labels = recording.drop_dims(["time", "channel", "behavior_code", "spike"], errors="ignore")
    activity = ("trial", "time", "node"), values[:, None]
    return labels.drop_vars("length", errors="ignore").assign(
        activity=(*activity, {"units": units.get(unit, f"spikes/{unit}")}), time=[0.0]
    )


def _bin_width(recording: xr.Dataset) -> float:
    counts, steps = series(recording)[1], np.diff(recording["time"].values)
    if any((trial < 0).any() or (trial % 1 > 0).any() for trial in counts) or not steps.size:
        raise NccmError(
            "holds neither spike times nor counts in bins; `nccm energy` and `nccm network` take "
            "the mean of any other activity themselves"
        )
    if np.ptp(steps) > 0.01 * steps.mean():
        raise NccmError(
            f"has bins from {steps.min():g} to {steps.max():g} wide; expected one width"
        )
    return float(steps.mean())
