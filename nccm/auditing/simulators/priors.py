"""What is assumed of a system before its recording is seen: a range for each setting.

A system is a point in the unit cube, with one axis for each setting. Times are in samples, or in
seconds where the name says so. A simulator reads the settings that it has a use for.
"""

from typing import NamedTuple

import numpy as np


class Prior(NamedTuple):
    """Uniform in the logarithm from `low` to `high`, except that a share `absent` is 0."""

    low: float
    high: float
    absent: float = 0.0

    def at(self, position: float) -> float:
        if position < self.absent:
            return 0.0
        return self.low * (self.high / self.low) ** ((position - self.absent) / (1 - self.absent))


# Rival explanations, which a recording can seldom tell apart. Each is searched for on its own.
EXPLANATIONS = PLAIN, HIDDEN, MIXED = (
    "direct connections of similar strength",
    "hidden inputs, or very unequal strengths",
    "crosstalk between the signals",
)

NETWORK = {
    "degree": Prior(0.01, 1),  # From a few edges to the most that the size allows.
    "coupling": Prior(0.12, 1.2),
    "weight_spread": Prior(0.15, 1.5),  # The standard deviation of the weights' logarithms.
    "inhibitory": Prior(0.1, 0.5, absent=0.45),
    "reciprocal": Prior(0.1, 1, absent=0.55),
    "aligned": Prior(0.5, 2, absent=0.4),  # The share of edges that run one way round the ring.
    "local": Prior(0.5, 1.5, absent=0.4),  # The share of edges that join neighbours on a ring.
    "hidden": Prior(0.1, 1, absent=0.4),  # Unrecorded nodes for each recorded one.
    "mixing": Prior(0.05, 0.35),
    "shared_input": Prior(0.2, 5, absent=0.15),
    "shared_sources": Prior(0.01, 1),
    "shared_spread": Prior(0.3, 5),  # Of the gains on a shared input, over their mean.
    "global_input": Prior(0.1, 2, absent=0.75),
}
PRIORS = NETWORK | {
    "time_constant": Prior(0.03, 30),
    "diversity": Prior(0.03, 0.8),  # How much the nodes differ, in the logarithm.
    "nonlinearity": Prior(0.1, 1, absent=0.6),
    "variant": Prior(0.01, 1),
    "memory": Prior(0.02, 1),
    "delay": Prior(1.5, 6, absent=0.55),
    "input_time": Prior(0.2, 30, absent=0.35),
    "input_skew": Prior(0.5, 10, absent=0.4),
    "shared_time": Prior(1, 200, absent=0.4),  # If absent, that of the nodes' own input.
    "response": Prior(0.6, 20),  # To a haemodynamic response's peak, or an indicator's decay.
    "rise": Prior(0.2, 4, absent=0.4),
    "saturation": Prior(0.03, 1, absent=0.5),
    "noise": Prior(0.02, 2.5, absent=0.15),
    "locked_input": Prior(0.15, 3, absent=0.4),
    "bleaching": Prior(0.5, 15, absent=0.7),
    "drift": Prior(0.15, 4, absent=0.7),
    "squashing": Prior(0.3, 3, absent=0.7),  # The gain of a sigmoid, in standard deviations.
    "rate": Prior(0.003, 1),  # Spikes in a sample, where they are not recorded.
    "bursts": Prior(0.02, 0.6, absent=0.25),
    "synchrony": Prior(0.02, 0.9, absent=0.35),
    "synchrony_width": Prior(0.001, 0.05),  # Seconds.
    "synchrony_gap": Prior(5, 500),  # In widths.
    "jitter": Prior(0.015, 0.5),  # Seconds by which the recording's own spikes are moved.
    "latency": Prior(0.0007, 0.006),  # Seconds.
    "synapse_width": Prior(0.0005, 0.006),  # Seconds.
    "burst_interval": Prior(0.004, 0.03),  # Seconds.
    "refractory": Prior(0.0005, 0.005),  # Seconds.
}

_SPARSE = 0.15  # The share of networks that have only a few edges.


class Settings(dict[str, float]):
    """The value of each setting at a point. `position` keeps where in its range each lies."""

    def __init__(self, point: np.ndarray, explanation: str) -> None:
        self.position = dict(zip(PRIORS, point.tolist(), strict=True))
        super().__init__({name: PRIORS[name].at(at) for name, at in self.position.items()})
        if explanation != HIDDEN:
            spread = self.between("weight_spread", 0.1, 0.4)
            self.update(hidden=0, shared_input=0, weight_spread=spread)
        else:  # It stands for the edges that the recording does not show.
            self.position["degree"] = _SPARSE + (1 - _SPARSE) * self.position["degree"]
        if explanation != MIXED:
            self.update(mixing=0)

    def between(self, name: str, low: float, high: float) -> float:
        """The setting on a range of the simulator's own."""
        return Prior(low, high).at(self.position[name])


def wiring(
    settings: Settings, nodes: int, random: np.random.Generator, sparsest: float = 0.8
) -> np.ndarray:
    """(source, target) weights of mean magnitude 1. The first `nodes` are recorded, and among
    them at least one pair is connected and one is not."""
    size = nodes + round(settings["hidden"] * nodes)
    densest = np.clip(0.2 * size + 0.5, 1, 10)
    degrees = np.log([0.1, sparsest, densest])
    degree = np.exp(np.interp(settings.position["degree"], [0, _SPARSE, 1], degrees))
    pairs = size * (size - 1) // 2
    count = int(np.clip(round(degree * size), 1, 0.7 * pairs))
    first, second = np.nonzero(~np.tri(size, dtype=bool))
    place = random.permutation(size)
    apart = abs(place[first] - place[second])
    apart = np.minimum(apart, size - apart) + random.random(pairs)
    near = np.argsort(apart)[: round(min(settings["local"], 1) * count)]
    ranks = random.random(pairs)
    ranks[near] = -1
    recorded = np.flatnonzero(second < nodes)
    ranks[recorded[ranks[recorded].argsort()[[0, -1]]]] = -2, 2
    chosen = np.argpartition(ranks, count - 1)[:count]
    ends = np.array([first[chosen], second[chosen]])
    forwards = place[ends[0]] < place[ends[1]]
    forwards = np.where(
        random.random(count) < settings["aligned"], forwards, random.random(count) < 0.5
    )
    ends = np.where(forwards, ends, ends[::-1])
    ends = np.hstack([ends, ends[::-1, random.random(count) < settings["reciprocal"]]])
    sizes = np.exp(settings["weight_spread"] * random.standard_normal(ends.shape[1:]))
    weights = np.zeros((size, size))
    weights[ends[0], ends[1]] = sizes / sizes.mean()
    return weights * np.where(random.random((size, 1)) < settings["inhibitory"], -1, 1)
