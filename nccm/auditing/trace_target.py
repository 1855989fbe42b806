"""A recording of traces or spike counts, and simulated systems recorded in just the same way."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import xarray as xr

from nccm.auditing.matching import Statistic, System
from nccm.auditing.simulators.priors import EXPLANATIONS, HIDDEN, PLAIN, Settings
from nccm.auditing.simulators.spectrum import spectrum_of
from nccm.auditing.simulators.traces import simulate_traces
from nccm.auditing.trace_statistics import STATISTICS, slow_trends, standardized, trace_statistics
from nccm.core.errors import NccmError, counted, listing, warn
from nccm.numerics.statistics import defined_mean
from nccm.numerics.streams import stream
from nccm.recordings import new_recording, series, within_trials

FEWEST_NODES = 3
FEWEST_SAMPLES = 50
_MOST_NODES = 300
_MOST_VALUES = 10_000_000
_LONGEST_SKIP = 20  # Samples that are simulated across a jump of the clock.
# Prior odds. A special simulator has few settings and is soon fitted, so it must win clearly.
_OF_CALCIUM = {"spiking neurons": 1.0, "graded calcium": 1.0}
_GENERAL = {"firing rates": 1.0, "haemodynamic": 1.0, "autoregressive": 1.0}
_SPECIAL = {
    "plain Gaussian": 0.3,
    "oscillators": 0.5,
    "chaotic maps": 0.15,
    "advective chaos": 0.15,
}
_FEWEST_TO_ADVECT = 7  # With fewer nodes, triads join nearly every pair.


@dataclass(frozen=True)
class TraceTarget:
    """`activity` is (trial, time, node), on the clock `time`."""

    modality: str
    activity: np.ndarray
    time: np.ndarray
    nodes: list[str]
    statistics: ClassVar[tuple[Statistic, ...]] = STATISTICS

    @classmethod
    def of(cls, recording: xr.Dataset, modality: str | None) -> "TraceTarget":
        names, activity = series(recording)
        activity = np.where(within_trials(recording)[..., None], activity, np.nan)
        rows = activity.reshape(-1, len(names))
        varies = np.fmax.reduce(rows) > np.fmin.reduce(rows)
        if not varies.all():
            warn(f"left out, as constant or empty: {listing(np.array(names)[~varies].tolist())}")
        samples = int(np.median((~np.isnan(rows)).sum(axis=0)[varies])) if varies.any() else 0
        if varies.sum() < FEWEST_NODES or samples < FEWEST_SAMPLES:
            raise NccmError(
                f"is too small to audit: it has {counted(varies.sum(), 'varying node')} and "
                f"{counted(samples, 'sample')}, and needs at least {FEWEST_NODES} and "
                f"{FEWEST_SAMPLES}. To plan a longer recording, write a study: `nccm example study`"
            )
        activity = activity[..., varies]
        time, nodes = recording["time"].values, np.array(names)[varies].tolist()
        whole = cls(_modality(activity, modality), activity, time, nodes)
        return whole.part(_MOST_NODES, _MOST_VALUES // min(len(nodes), _MOST_NODES))

    @property
    def size(self) -> int:
        return self.activity.size

    @property
    def extent(self) -> str:
        trials, samples, nodes = self.activity.shape
        return f"{counted(trials, 'trial')} × {samples:,} samples × {nodes} nodes"

    @property
    def simulators(self) -> dict[str, float]:
        if self.modality == "spike counts":
            return {"spiking neurons": 1}
        if self.modality == "calcium":
            return _OF_CALCIUM | dict.fromkeys(_GENERAL, 0.5)
        odds = _GENERAL | dict.fromkeys(_OF_CALCIUM, 0.5) | _SPECIAL
        if len(self.nodes) < _FEWEST_TO_ADVECT:
            del odds["advective chaos"]
        return odds

    @property
    def explanations(self) -> dict[str, float]:
        """Imaged cells are few of many, and their light scatters."""
        if self.modality == "spike counts":
            return {PLAIN: 0.5, HIDDEN: 0.5}
        shares = (0.35, 0.5, 0.15) if self.modality == "calcium" else (0.65, 0.28, 0.07)
        return dict(zip(EXPLANATIONS, shares, strict=True))

    def seconds(self) -> float:
        """Rough CPU time to simulate a system and take its statistics."""
        return 0.9e-3 + self.size * (1e-7 + 2e-10 * len(self.nodes))

    def stages(self) -> tuple["TraceTarget", "TraceTarget"]:
        """The small part on which the search may begin, and the part that it matches."""
        rows = max(400_000 // len(self.nodes), 3500)
        return self.part(10, min(rows, 4000)), self.part(_MOST_NODES, rows)

    def part(self, nodes: int, rows: int) -> "TraceTarget":
        """At most so many nodes, evenly spread, and the first so many samples."""
        trials, samples, size = self.activity.shape
        chosen = np.unique(np.linspace(0, size - 1, min(nodes, size)).round().astype(int))
        if samples > rows:  # Several trials show what is locked to them.
            samples = rows // min(trials, 4)
        activity = self.activity[: rows // samples, :samples][..., chosen]
        names = [self.nodes[at] for at in chosen]
        return TraceTarget(self.modality, activity, self.time[:samples], names)

    @property
    def recording(self) -> xr.Dataset:
        return new_recording(activity=self.activity, time=self.time, node=self.nodes)

    @cached_property
    def observed(self) -> np.ndarray:
        return trace_statistics(self.activity[None])[0]

    def statistics_of(self, systems: Sequence[System]) -> np.ndarray:
        return trace_statistics(np.array([self._simulated(each, 1, None)[0] for each in systems]))

    def recorded(
        self, system: System, times: int = 1, stimulated: bool = False
    ) -> tuple[xr.Dataset, np.ndarray, np.ndarray | None]:
        """A system's recording, `times` as long; its true weights; and, if it is `stimulated`,
        how strongly each node's stimulus reached each other node."""
        stimulus = self._stimulus(system) if stimulated else None
        activity, weights = self._simulated(system, times, stimulus)
        time = self.time
        if activity.shape[1] > time.size:
            period = time[-1] - time[0] + np.median(np.diff(time))
            time = (time + period * np.arange(times)[:, None]).ravel()
        recording = new_recording(activity=activity, time=time, node=self.nodes)
        if stimulus is None:
            return recording, weights, None
        given = stimulus.reshape(len(activity), -1, len(self.nodes))[:, self._frames]
        return recording, weights, _responses(given, activity)

    @cached_property
    def _frames(self) -> np.ndarray:
        """Where each sample lies on a clock without jumps."""
        steps = np.diff(self.time)
        skips = (steps / np.median(steps)).round().clip(1, _LONGEST_SKIP) if steps.size else steps
        return np.append(0, skips.cumsum()).astype(int)

    @cached_property
    def _missing(self) -> np.ndarray | None:
        return missing if (missing := np.isnan(self.activity)).any() else None

    @cached_property
    def _rates(self) -> np.ndarray | None:
        if self.modality != "spike counts":
            return None
        return np.nan_to_num(defined_mean(self.activity.reshape(-1, len(self.nodes))))

    @cached_property
    def _spectrum(self) -> np.ndarray:
        trials, _, nodes = self.activity.shape
        on_the_clock = np.full((trials, self._frames[-1] + 1, nodes), np.nan)
        x = standardized(self.activity).reshape(self.activity.shape)
        on_the_clock[:, self._frames] = np.where(np.isnan(self.activity), np.nan, x)
        return spectrum_of(on_the_clock)

    def _simulated(
        self, system: System, times: int, stimulus: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """More data are more trials or, where there is but one, a longer trial."""
        trials, samples, nodes = self.activity.shape
        shape = times * trials, self._frames[-1] + 1, nodes
        settings, random = (
            Settings(system.point, system.explanation),
            np.random.default_rng(system.seed),
        )
        if trials == 1:
            settings["locked_input"] = 0
        activity, weights = simulate_traces(
            system.simulator, settings, shape, random, stimulus, self._rates, self._spectrum
        )
        if shape[1] > samples:
            activity = activity[:, self._frames]
        if self._missing is not None:
            activity[np.tile(self._missing, (times, 1, 1))] = np.nan
        return activity.reshape(1, -1, nodes) if trials == 1 else activity, weights

    def _stimulus(self, system: System) -> np.ndarray:
        """Each node's own random train of pulses, which last about as long as its memory."""
        rows = len(self.activity) * (self._frames[-1] + 1)
        pulse = int(np.clip(0.5 / max(self.observed[0], 1e-3), 1, 10))
        signs = stream(system.seed, "stimulus").choice([-1.0, 1.0], (rows, len(self.nodes)))
        return signs[np.arange(rows) // pulse]


def _responses(stimulus: np.ndarray, activity: np.ndarray) -> np.ndarray:
    """(source, target): each stimulus is filtered as the nodes respond to their own, and then
    correlated with every node."""
    x, given = standardized(activity), stimulus.reshape(-1, activity.shape[-1]).astype(np.float32)
    lagged = np.array([np.roll(given, lag, axis=0).T @ x for lag in range(13)])
    own = np.einsum("lii->l", lagged).clip(0) ** 2
    return abs(np.tensordot(own[:-1], lagged[:-1] + lagged[1:], 1))


def _modality(activity: np.ndarray, asked: str | None) -> str:
    """Calcium is skewed upwards, and either very slow or quicker to rise than to decay."""
    values = activity[~np.isnan(activity)]
    are_counts = values.min() == 0 and values.mean() < 20 and bool((values % 1 == 0).all())
    if asked == "spikes" and not are_counts:
        message = "needs spike times, or counts that are small whole numbers; this has neither"
        raise NccmError(message, about="modality")
    if asked in ("calcium", "traces"):
        return asked
    if are_counts:
        return "spike counts"
    x = standardized(activity[:, :20_000]).astype(float)
    memory = np.median((x[1:] * x[:-1]).mean(axis=0))
    rises = [standardized((x[lag:] - x[:-lag])[None]) ** 3 for lag in (1, 4, 16)]
    skews = np.median((x**3).mean(axis=0)), max(np.median(each.mean(axis=0)) for each in rises)
    is_slow = memory > 0.75 or (memory > 0.3 and skews[1] > 0.05)
    # Bleaching alone makes any trace slow and skewed, so some skew must be left without it.
    trend = slow_trends(len(x))
    rest = np.median((standardized((x - trend.T @ (trend @ x))[None]) ** 3).mean(axis=0))
    return "calcium" if is_slow and skews[0] > 0.25 and rest > 0.15 else "traces"
