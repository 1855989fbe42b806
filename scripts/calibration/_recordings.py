"""Recordings of independent nodes, with the faults that experiments have.

Each maker takes a seed and returns (trial, time, node) activity, in which no node depends on
another. The faults take activity and return a changed copy, so that they can be combined.
"""

import numpy as np
from scipy.signal import lfilter

import nccm
from nccm.recordings import new_recording


def _random(seed, purpose):
    return np.random.default_rng([seed, *purpose.encode()])


def noise(seed, trials=1, times=2000, nodes=8, memory=0.0):
    """Stationary AR(1) series of unit variance, which keep `memory` of their last value."""
    steps = _random(seed, "noise").normal(size=(trials, times, nodes))
    steps[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], steps, axis=1)


def random_walks(seed, trials=1, times=2000, nodes=8):
    return noise(seed, trials, times, nodes).cumsum(axis=1)


def counts(seed, trials=1, times=2000, nodes=8, rate=0.2):
    return _random(seed, "counts").poisson(rate, (trials, times, nodes)).astype(float)


def evoked(activity, height=3.0, gain=1.0):
    """With a bump at 40% of each trial. `gain` may give each trial its own factor."""
    phase = np.linspace(0, 1, activity.shape[1])
    bump = height * np.exp(-0.5 * ((phase - 0.4) / 0.08) ** 2)
    return activity + np.reshape(gain, (-1, 1, 1)) * bump[:, None]


def stimulated(activity, period=100, height=2.0):
    """With a bump that repeats within each trial."""
    phase = np.arange(activity.shape[1]) / period % 1
    return activity + height * np.exp(-0.5 * ((phase[:, None] - 0.4) / 0.08) ** 2)


def with_events(activity, seed, count, height=2.0):
    """A recording with `count` pulses at random times in each trial, on the channel "light". Each
    gives every node a response of this `height`, which decays in ten samples."""
    trials, times, _ = activity.shape
    onsets = (np.arange(count) + _random(seed, "events").uniform(0.1, 0.6, (trials, count))) / count
    light = np.zeros((trials, times, 1))
    np.put_along_axis(light, (onsets * times).astype(int)[..., None], 1, axis=1)
    responding = activity + height * lfilter([1], [1, -0.9], light, axis=1)
    return new_recording(activity=responding, signal=light, channel=["light"])


def long_memory(seed, times=2000, nodes=8):
    """Noise with every time constant from 3 to 1,000 samples, as whole-brain imaging has."""
    memories = 1 - 1 / np.geomspace(3, 1000, 6)
    return sum(noise(6 * seed + at, 1, times, nodes, each) for at, each in enumerate(memories))


def bleached(activity, seed, height=3.0):
    """With a decay whose time constant is a third to all of the recording, through its trials."""
    trials, times, nodes = activity.shape
    phase = np.linspace(0, 1, trials * times).reshape(trials, times, 1)
    return activity + height * np.exp(-phase / _random(seed, "bleach").uniform(1 / 3, 1, nodes))


def wandering(activity, seed, step=0.3):
    """With a baseline for each node that takes a random step from each trial to the next."""
    trials, _, nodes = activity.shape
    return activity + _random(seed, "wander").normal(0, step, (trials, 1, nodes)).cumsum(axis=0)


def with_gaps(activity, seed, share=0.02, whole_frames=True):
    """With this `share` of the frames missing or, if not `whole_frames`, of each node's samples."""
    shape = (*activity.shape[:2], 1) if whole_frames else activity.shape
    return np.where(_random(seed, "gaps").random(shape) < share, np.nan, activity)


def ragged(activity, seed, shortest=0.5):
    """With trials that end anywhere from the share `shortest` of their length to all of it."""
    trials, times, _ = activity.shape
    lengths = _random(seed, "ragged").integers(int(shortest * times), times + 1, trials)
    return np.where((np.arange(times) < lengths[:, None])[..., None], activity, np.nan)


def labelled(activity, **labels):
    """A recording whose trials have these labels."""
    coords = {name: ("trial", np.asarray(values)) for name, values in labels.items()}
    return nccm.recording(activity).assign_coords(coords)


def pooled_animals(activity, seed, animals=4, **labels):
    """A recording whose trials come from several animals, each with its own baselines and gains."""
    trials, _, nodes = activity.shape
    animal = np.arange(trials) * animals // trials
    baseline, log_gain = _random(seed, "animals").normal(size=(2, animals, 1, nodes))
    pooled = activity * np.exp(0.3 * log_gain[animal]) + baseline[animal]
    return labelled(pooled, animal=[f"animal{each + 1}" for each in animal], **labels)
