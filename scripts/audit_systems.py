"""Systems with a known network, for testing the audit. They share no code with its simulators.

Each takes a random generator, and returns a recording with its (source, target) weights.
"""

import numpy as np
from scipy.signal import lfilter

import nccm
from nccm.recordings import new_recording


def random_weights(random, nodes, density, inhibitory=0.3):
    joined = (random.random((nodes, nodes)) < density) & ~np.eye(nodes, dtype=bool)
    signs = np.where(random.random((nodes, 1)) < inhibitory, -1, 1)
    return joined * signs * random.uniform(0.5, 1.5, (nodes, nodes))


def autoregression(random, nodes=10, samples=500, weight=0.15, recorded=None, common=0.0):
    """With lags of 1 and 2. Only the first nodes may be `recorded`, and all may share an input."""
    weights = weight * random_weights(random, nodes, 1.5 / nodes)
    late = random.random(weights.shape) < 0.3
    x = random.standard_normal((samples + 100, nodes))
    x += common * random.standard_normal((len(x), 2)) @ random.standard_normal((2, nodes))
    for t in range(2, len(x)):
        x[t] += 0.4 * x[t - 1] + x[t - 1] @ (weights * ~late) + x[t - 2] @ (weights * late)
    return nccm.recording(x[100:, :recorded]), weights[:recorded, :recorded]


def white_nodes(random, nodes=5, samples=200, weight=0.8):
    """One node drives another, a sample later."""
    x, weights = random.standard_normal((samples, nodes)), np.zeros((nodes, nodes))
    weights[0, 1] = weight
    x[1:] += x[:-1] @ weights
    return nccm.recording(x), weights


def quadratic_autoregression(random, nodes=8, samples=1000):
    """A target follows a bump function of its source, so the two are uncorrelated."""
    weights = random_weights(random, nodes, 0.15)
    x = random.standard_normal((samples + 100, nodes))
    for t in range(1, len(x)):
        x[t] += 0.3 * x[t - 1] + np.exp(-(x[t - 1] ** 2)) @ weights
    return nccm.recording(x[100:]), weights


def logistic_maps(random, nodes=8, samples=500):
    weights = 0.05 * random_weights(random, nodes, 0.18, inhibitory=0)
    growth, x = random.uniform(3.7, 3.95, nodes), random.uniform(0.2, 0.8, (samples + 100, nodes))
    for t in range(1, len(x)):
        mapped = growth * x[t - 1] * (1 - x[t - 1])
        x[t] = mapped * (1 - weights.sum(axis=0)) + mapped @ weights
    return nccm.recording(x[100:] + 0.01 * random.standard_normal((samples, nodes))), weights


def rate_network(random, nodes=12, samples=600, every=4, density=0.15, gain=0.8):
    """Noisy tanh units, with `every` tenths of a time constant between samples."""
    weights = gain * random_weights(random, nodes, density)
    x = 0.3 * random.standard_normal((every * samples + 200, nodes))
    for t in range(1, len(x)):
        x[t] += 0.9 * x[t - 1] + 0.1 * np.tanh(x[t - 1]) @ weights
    rates = np.tanh(x[200::every])
    return nccm.recording(rates + 0.1 * random.standard_normal(rates.shape)), weights


def lorenz96(random, nodes=12, samples=400, force=10.0):
    def slope(x):
        return (x[ahead] - x[second]) * x[behind] - x + force

    ahead, behind, second = ((np.arange(nodes) + step) % nodes for step in (1, -1, -2))
    x = np.empty((5 * samples + 500, nodes))
    x[0] = random.standard_normal(nodes)
    for t in range(1, len(x)):
        x[t] = x[t - 1] + 0.01 * slope(x[t - 1] + 0.005 * slope(x[t - 1]))
    weights = np.zeros((nodes, nodes))
    weights[[ahead, behind, second], np.arange(nodes)] = 1
    return nccm.recording(x[500::5] + 0.1 * random.standard_normal((samples, nodes))), weights


def kuramoto(random, nodes=8, samples=800):
    weights = 0.03 * random_weights(random, nodes, 0.2, inhibitory=0)
    phase = random.uniform(0.3, 0.7, nodes) + 0.15 * random.standard_normal((samples, nodes))
    for t in range(1, samples):
        pull = (weights * np.sin(phase[t - 1, :, None] - phase[t - 1])).sum(axis=0)
        phase[t] += phase[t - 1] + pull
    return nccm.recording(np.sin(phase) + 0.1 * random.standard_normal(phase.shape)), weights


def _integrate_and_fire(random, nodes, seconds, weight):
    """(millisecond, neuron) spikes. A synapse's current begins after 2 ms, and halves in 1 ms."""
    weights = weight * random_weights(random, nodes, 0.12, inhibitory=0.2)
    drive = 0.03 * random.uniform(0.9, 1.1, nodes)
    noise = drive + 0.06 * random.standard_normal((1000 * seconds, nodes), np.float32)
    fired, voltage, current = np.zeros(noise.shape, bool), np.zeros(nodes), np.zeros(nodes)
    for t in range(2, len(fired)):
        current = 0.5 * (current + fired[t - 2] @ weights)
        voltage = 0.95 * voltage + noise[t] + current
        fired[t] = voltage > 1
        voltage[fired[t]] = 0
    return fired, weights


def spiking_network(random, nodes=15, seconds=150, weight=0.08):
    fired, weights = _integrate_and_fire(random, nodes, seconds, weight)
    step, unit = np.nonzero(fired)
    spikes = {"spike_time": (step + random.random(step.size)) / 1000, "spike_node": unit}
    clock = {"duration": [seconds], "time_units": "s", "spike_trial": 0 * unit}
    return new_recording(**spikes, **clock, node=[f"u{at}" for at in range(nodes)]), weights


def imaged_network(random, nodes=12, seconds=100, weight=0.2):
    """At 20 frames a second, with an indicator that decays in half a second."""
    fired, weights = _integrate_and_fire(random, nodes, seconds, weight)
    calcium = lfilter([1], [1, -0.9], fired.reshape(-1, 50, nodes).sum(axis=1), axis=0)
    return nccm.recording(calcium + 0.2 * random.standard_normal(calcium.shape)), weights


# Each system's function, and its options.
SYSTEMS = {
    "autoregression": (autoregression, {}),
    "weak autoregression": (autoregression, {"weight": 0.05}),
    "confounded autoregression": (autoregression, {"nodes": 20, "recorded": 12, "common": 0.7}),
    "large autoregression": (autoregression, {"nodes": 60, "samples": 1500, "weight": 0.08}),
    "white nodes": (white_nodes, {}),
    "quadratic autoregression": (quadratic_autoregression, {}),
    "logistic maps": (logistic_maps, {}),
    "rate network": (rate_network, {}),
    "slowly sampled rates": (rate_network, {"samples": 300, "every": 40, "gain": 0.6}),
    "dense rate network": (rate_network, {"nodes": 20, "density": 0.3, "gain": 0.5}),
    "Lorenz-96": (lorenz96, {}),
    "Kuramoto oscillators": (kuramoto, {}),
    "imaged neurons": (imaged_network, {}),
    "integrate-and-fire neurons": (spiking_network, {}),
}
