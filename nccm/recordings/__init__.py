"""Making recordings and reading them as arrays, the same way in every domain."""

from nccm.recordings.building import default_names, new_recording
from nccm.recordings.reading import (
    Runs,
    chosen_nodes,
    label_text,
    require_traces,
    series,
    spike_positions,
    time_slack,
    traced_names,
    trial_groups,
    trial_labels,
    unbroken_runs,
    within_trials,
)
from nccm.recordings.spikes import bin_spikes

__all__ = [
    "Runs",
    "bin_spikes",
    "chosen_nodes",
    "default_names",
    "label_text",
    "new_recording",
    "require_traces",
    "series",
    "spike_positions",
    "time_slack",
    "traced_names",
    "trial_groups",
    "trial_labels",
    "unbroken_runs",
    "within_trials",
]
