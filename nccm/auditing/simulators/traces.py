"""Networks of many sorts, each of which gives traces of the size that is asked for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nccm.auditing.simulators import spiking
from nccm.auditing.simulators import trace_kernels as kernels
from nccm.auditing.simulators.observation import (
    degraded,
    locked_response,
    slow_noise,
    smoothed,
    spread_of,
)
from nccm.auditing.simulators.priors import Settings, wiring
from nccm.auditing.simulators.spectrum import recoloured
from nccm.schemas.documents.study import Condition

_SETTLING = 40  # Samples that are dropped while a system forgets its start.
_STABLE = 0.92
_STIMULUS = 1.5  # In standard deviations of a node's own input.
_INSTRUMENT = ("mixing", "global_input", "bleaching", "drift")
_NOT_PLAIN = (
    *("input_time", "input_skew", "shared_time"),
    *("noise", "squashing", "global_input", "bleaching", "drift"),
)


class Realization(NamedTuple):
    """`stimulus` is (sample, recorded node), of -1 and 1. `rates` are spikes in a sample."""

    settings: Settings
    weights: np.ndarray
    samples: int
    random: np.random.Generator
    stimulus: np.ndarray | None
    rates: np.ndarray | None
    spectrum: np.ndarray | None

    def varied(self, value: float, scale: float = 1.0) -> np.ndarray:
        """`value`, a little different in each node."""
        spread = scale * self.settings["diversity"]
        return value * self.random.lognormal(0, spread, len(self.weights))

    def memory(self) -> np.ndarray:
        """The recording's first two partial autocorrelations."""
        return np.zeros(2) if self.spectrum is None else np.tanh(self.spectrum[:2])


class Output(NamedTuple):
    """(step, node) activity, the true weights, and how the activity is observed."""

    activity: np.ndarray
    weights: np.ndarray
    observed: dict[str, float]


def simulate_traces(
    simulator: str,
    settings: Settings,
    shape: tuple[int, int, int],
    random: np.random.Generator,
    stimulus: np.ndarray | None = None,
    rates: np.ndarray | None = None,
    spectrum: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """(trial, time, node) activity, and the weights among those nodes. The weights do not depend
    on the length, nor on a `stimulus` of shape (trial × time, node). With `rates` it is spike
    counts. Otherwise it may be given a `spectrum`, as from `spectrum_of`."""
    trials, samples, nodes = shape
    weights = wiring(settings, nodes, random)
    if stimulus is not None:
        stimulus = np.pad(stimulus, ((2 * _SETTLING, 0), (0, 0)), "wrap")
    steps = 2 * _SETTLING + trials * samples
    run = Realization(settings, weights, steps, random, stimulus, rates, spectrum)
    activity, weights, observed = SIMULATORS[simulator](run)
    if not np.isfinite(activity[-1]).all():  # It ran away, and will resemble no recording.
        activity = np.zeros_like(activity)
    activity = activity[None, _SETTLING * int(observed.get("interval", 1)) :, :nodes]
    if rates is not None:
        return activity[0, _SETTLING:].reshape(shape), weights[:nodes, :nodes]
    observed = {name: settings[name] for name in _INSTRUMENT} | observed
    if "shot_noise" not in observed:
        observed["noise"] = settings["noise"]
        if settings["squashing"]:
            activity = np.tanh(settings["squashing"] * _standardized(activity))
    activity = degraded(activity, _condition(observed), random)[0]
    if trials > 1 and settings["locked_input"]:
        activity = _with_locked_input(activity, samples, run)
    if spectrum is not None:
        activity = recoloured(_standardized(activity), spectrum, _SETTLING)
    return activity[_SETTLING:].reshape(shape), weights[:nodes, :nodes]


def _standardized(activity: np.ndarray) -> np.ndarray:
    centred = activity - np.ones(steps := activity.shape[-2]) @ activity / steps
    return centred * (1 / spread_of(centred).clip(1e-300))


def _with_locked_input(activity: np.ndarray, samples: int, run: Realization) -> np.ndarray:
    """`activity` is (time, node), in which trials of so many `samples` follow the settling."""
    response = locked_response(samples, activity.shape[1], run.random)
    size = run.settings["locked_input"] * spread_of(activity)
    return activity + size * response[(np.arange(len(activity)) - _SETTLING) % samples]


def _condition(settings: dict[str, float]) -> Condition:
    return Condition.parse({"name": "matched"} | settings)


def _edges(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    source, target = np.nonzero(weights)
    return source.astype(np.uint32), target.astype(np.uint32), weights[source, target]


def _stable(run: Realization, coupling: float, most: float = _STABLE) -> np.ndarray:
    """The weights times the coupling, or less if the spectral radius would pass `most`."""
    if _shape(run.settings) == kernels.EVEN:  # Its output is bounded, and flat about 0.
        return run.weights * coupling
    vector, growth = np.ones(len(run.weights)), 0.0
    power = np.linalg.matrix_power(run.weights, 4)
    for _ in range(4):  # Power iteration, since eigenvalues would cost more than the simulation.
        vector = power @ vector
        growth += np.log(norm := max(float(np.linalg.norm(vector)), 1e-300))
        vector /= norm
    radius = np.exp((growth - 0.5 * np.log(len(vector))) / 16)
    return run.weights * coupling / (1 + (coupling * radius / most) ** 6) ** (1 / 6)


def _input(steps: int, width: int, lasting: float, skew: float, run: Realization) -> np.ndarray:
    """Of zero mean and unit variance: Gaussian noise, or pulses that come at random."""
    if not skew:
        return slow_noise((steps, width), max(lasting, 0.05), run.random)
    kept = np.exp(-1 / max(lasting, 0.05))
    share = max((1 - kept) / (2 + skew**2), 2 / steps)
    pulses = (run.random.random((steps, width)) < share) - share
    pulses[0] = 0
    pulses *= np.sqrt((1 + kept) / (1 - kept) / (share * (1 - share)))
    return smoothed(pulses, lasting) if lasting else pulses


def _drive(run: Realization, every: int = 1) -> np.ndarray:
    """(step, node) input of about unit variance: a node's own, shared ones, and the stimulus."""
    settings, random, size = run.settings, run.random, len(run.weights)
    steps, skew = every * run.samples, settings["input_skew"]
    gains = run.varied(1.0, 0.5)
    drive = _input(steps, size, every * settings["input_time"], skew, run)
    if shared := settings["shared_input"]:
        sources = round(settings.between("shared_sources", 1, max(size / 8, 3)))
        spread = settings["shared_spread"]
        loadings = random.normal(1, spread, (sources, size)) / np.hypot(1, spread)
        loadings *= random.random(loadings.shape) < 2 / sources
        lasting = every * (settings["shared_time"] or settings["input_time"])
        drive += _input(steps, sources, lasting, skew, run) @ (shared * loadings)
    if run.stimulus is not None:
        drive[:, : run.stimulus.shape[1]] += _STIMULUS * run.stimulus.repeat(every, axis=0)
    drive *= gains / np.hypot(1, shared)
    return drive


def _shape(settings: Settings) -> int:
    if not settings["nonlinearity"]:
        return kernels.LINEAR
    return kernels.SATURATING if settings["nonlinearity"] < 0.45 else kernels.EVEN


def _rates(run: Realization, slowest: float = 30.0) -> Output:
    """Leaky nodes in continuous time, which may be much faster than the sampling."""
    constant = run.settings.between("time_constant", 0.03, slowest)
    every = 3 if constant < 1 else 1
    repeats = int(np.clip(1 / (every * constant), 1, 6))
    kept = np.exp(-1 / run.varied(max(constant * every * repeats, 0.7)))
    activity = _drive(run, every)
    weights = _stable(run, run.settings["coupling"])
    kernels.relax(activity, *_edges(weights), kept, repeats, _shape(run.settings))
    return Output(activity, run.weights, {"interval": every})


def _haemodynamic(run: Realization) -> Output:
    activity, weights, observed = _rates(run, slowest=2.0)
    return Output(activity, weights, observed | {"haemodynamics": run.settings["response"]})


def _indicator(settings: Settings) -> dict[str, float]:
    return {
        "smoothing": settings.between("response", 1, 60),
        "rise": settings["rise"],
        "saturation": settings["saturation"],
        "shot_noise": settings["noise"],
    }


def _graded_calcium(run: Realization) -> Output:
    """Neurons that do not spike, as in C. elegans, with a threshold on their calcium."""
    activity, weights, observed = _rates(run)
    threshold = (3 * run.settings.position["variant"] - 2) * activity.std(axis=0)
    return Output(np.maximum(activity, threshold), weights, observed | _indicator(run.settings))


def _spiking(run: Realization) -> Output:
    """Spike counts, as they are if `rates` are given, and otherwise through an indicator."""
    settings, random, size = run.settings, run.random, len(run.weights)
    rates = run.varied(settings["rate"]) if run.rates is None else np.resize(run.rates, size)
    latency = settings.between("latency", 0.02, 2)
    width = settings.between("synchrony_width", 0.2, 10)
    slow = settings.between("shared_time", 1, 600)
    shared = [
        spiking.SharedEvents(min(settings["shared_input"] / 4, 0.9), slow, 6 * slow),
        spiking.SharedEvents(settings["synchrony"], width, width * settings["synchrony_gap"]),
    ]
    firing = spiking.Firing(latency, latency / 2, settings["bursts"], 2 * latency, 0.0, shared)
    evoked = None
    if run.stimulus is not None:
        frame, unit = np.nonzero(
            random.random(run.stimulus.shape) < run.stimulus * 2 * rates.mean()
        )
        evoked = spiking.Spikes(frame + random.random(frame.size), unit)
    background = spiking.poisson(rates, run.samples, random)
    efficacy = settings.between("coupling", 0.02, 0.4) * run.weights
    spikes = spiking.fired(background, run.samples, efficacy, firing, random, evoked)
    observed = _indicator(settings) if run.rates is None else {}
    return Output(spikes.counts(1.0, run.samples, size), run.weights, observed)


def _autoregressive(run: Realization) -> Output:
    """Edges with delays of whole samples, between nodes that may ring."""
    settings, size = run.settings, len(run.weights)
    memory = np.zeros((2, size))
    memory[0] = 1 - run.varied(settings["memory"]).clip(0.02, 1.3)
    if (ringing := 3 * settings.position["variant"] - 2) > 0:
        memory = np.array([2 * memory[0] * np.cos(run.varied(2 * ringing)), -(memory[0] ** 2)])
    gain = 1 / (1 - abs(memory[0] if ringing <= 0 else np.sqrt(-memory[1])))
    return _with_delayed_edges(run, memory, np.median(gain))


def _plain(run: Realization) -> Output:
    """Nodes with the recording's own memory, white Gaussian input, and no instrument. With so few
    settings left, the search finds such a system where the other simulators would take it long."""
    settings, (first, second) = run.settings, run.memory()
    settings.update(dict.fromkeys(_NOT_PLAIN, 0))
    first = (1 - run.varied(1 - first, 0.5)).clip(-0.999, 0.999)
    if settings.position["variant"] < 0.3:  # Linear edges that act within one sample.
        settings.update(nonlinearity=0)
        weights = _stable(run, settings["coupling"])
        activity = _drive(run) @ np.linalg.inv(np.eye(len(weights)) - weights)
        kernels.lowpass(activity, first, 1)
        return Output(activity, run.weights, {})
    settings["delay"] = min(settings["delay"], 3)
    memory = np.array([first * (1 - second), np.full(first.size, second)])
    waves = np.exp(1j * np.outer(np.linspace(0, np.pi, 64), [1, 2]))
    return _with_delayed_edges(run, memory, 1 / abs(1 - waves @ np.median(memory, axis=1)).min())


def _with_delayed_edges(run: Realization, memory: np.ndarray, gain: float) -> Output:
    """Loops are scaled by the `gain`, which is the most that a node amplifies its input."""
    settings = run.settings
    coupling = settings.between("coupling", 0.03, 1.2)
    source, target, weight = _edges(_stable(run, coupling, min(1.1 / gain, _STABLE)))
    delay = run.random.integers(1, max(round(settings["delay"]), 1) + 1, weight.size)
    activity = _drive(run)
    kernels.autoregress(activity, source, target, weight, delay, memory, _shape(settings))
    return Output(activity, run.weights, {})


def _pulls(run: Realization, strength: float) -> np.ndarray:
    """Positive weights, which move no node by more than half of the way to its inputs."""
    weights = strength * run.settings.between("coupling", 0.06, 1) * abs(run.weights)
    return weights / (2 * weights.sum(axis=0)).clip(1)


def _oscillators(run: Realization) -> Output:
    settings = run.settings
    # Noise makes the recording seem faster than its rhythm.
    radians = np.arccos(run.memory()[0]) * settings.between("time_constant", 1.2, 0.2)
    turn = np.exp(1j * run.varied(radians, 0.5))
    growth = min(radians, 0.5) * (settings.position["variant"] - 0.35)
    activity = _drive(run) * settings.between("memory", 0.01, 0.5) * np.sqrt(radians)
    kernels.oscillate(activity, *_edges(_pulls(run, min(radians, 1) / 2)), turn, growth)
    return Output(activity, run.weights, {})


def _maps(run: Realization) -> Output:
    settings = run.settings
    shape = kernels.HENON_MAP if settings.position["variant"] > 0.5 else kernels.LOGISTIC_MAP
    growth = (4 - run.varied(0.4 * settings["memory"])).clip(3.5)
    activity = _drive(run) * settings.between("time_constant", 1e-4, 0.05)
    activity[:2] = run.random.uniform(0.1, 0.7, (2, len(growth)))
    kernels.iterate_maps(activity, *_edges(_pulls(run, 0.5)), growth, shape)
    return Output(activity, run.weights, {})


def _advective(run: Realization) -> Output:
    """Chaos from products of nodes. With every triad on the ring, it is Lorenz's model of 1996."""
    settings, random, size = run.settings, run.random, len(run.weights)
    ring = random.permutation(size)
    triads = np.column_stack([ring, np.roll(ring, -1), np.roll(ring, 1)])
    for row in np.flatnonzero(random.random(size) > 1.5 * settings["local"]):
        triads[row, 2] = ring[(row + random.integers(2, size)) % size]
    weights = np.zeros((size, size))
    weights[triads[:, [0, 1, 2, 2]], triads[:, [1, 0, 0, 1]]] = 1
    force = settings.between("variant", 5, 50)
    interval = settings.between("time_constant", 0.3, 0.005)
    repeats = int(np.ceil(interval * np.sqrt(force) / 0.07))
    noise = settings.between("memory", 0.005, 1) if run.stimulus is None else 1
    activity = force * (1 + noise * _drive(run))
    kernels.advect(activity, triads, interval / repeats, repeats)
    return Output(activity, weights, {})


SIMULATORS: dict[str, Callable[[Realization], Output]] = {
    "firing rates": _rates,
    "haemodynamic": _haemodynamic,
    "graded calcium": _graded_calcium,
    "spiking neurons": _spiking,
    "autoregressive": _autoregressive,
    "plain Gaussian": _plain,
    "oscillators": _oscillators,
    "chaotic maps": _maps,
    "advective chaos": _advective,
}
