"""Making recordings and reading them as arrays, the same way in every domain."""

from nccm.recordings.building import new_recording
from nccm.recordings.reading import (
    Runs,
    chosen_nodes,
    series,
    spike_positions,
    trial_groups,
    unbroken_runs,
)
from nccm.recordings.spikes import bin_spikes

__all__ = [
    "Runs",
    "bin_spikes",
    "chosen_nodes",
    "new_recording",
    "series",
    "spike_positions",
    "trial_groups",
    "unbroken_runs",
]
