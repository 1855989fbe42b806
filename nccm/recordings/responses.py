"""Detect responses to a shared stimulus, which a shift in time pulls apart.

The detectors take and return what those of `stationarity` do.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from nccm.numerics.blas import one_blas_thread
from nccm.numerics.streams import stream
from nccm.recordings.stationarity import (
    NO_SERIES,
    centred_trials,
    evenly_spaced,
    scaled_chunks,
    strongest,
)

_FEW_SERIES, _MOST_SERIES = 5, 16
_FEWEST_CYCLES = 4
_HARMONICS = (1, 2, 4, 8, 16, 32)
_BACKGROUND = 32  # Points of the spectrum to each side. It has two for each cycle in the trial.
_BESIDE = np.array([-5, -4, -3, 3, 4, 5])
# In standard deviations, for the best of some thousands of periods.
_CLEAR_LINE, _NARROW_LINE = 4.8, 4.0
_HARMFUL_LINES = 0.8


@one_blas_thread()
def trial_locked(values: np.ndarray, sets: Sequence[np.ndarray]) -> np.ndarray:
    """The series that respond at the same time in each trial of a set, which a shift undoes.

    The likeness of the trials is tested against that of trials that are shifted at random.
    """
    sets = [trials for trials in sets if trials.size > 1]
    if not sets or values.shape[2] < 2:
        return NO_SERIES
    likeness = np.concatenate([_likeness(chunk, sets) for chunk in scaled_chunks(values)], axis=1)
    spread = likeness[1:].std(axis=0)
    scores = (likeness - likeness[1:].mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)
    squares = scores.clip(0) ** 2
    # One series alone does no harm. If one clearly responds, the test is of the others.
    first = scores[0].argmax()
    pooled = squares.sum(axis=1) - (squares[:, first] if scores[0, first] > 5 else squares.max(1))
    # Two or three trials fall into line too often by chance for the count alone to tell.
    common = sum(map(len, sets)) < 4 and np.median(scores[0]) > 1.8
    if (pooled[1:] >= pooled[0]).any() and not common:
        return NO_SERIES
    return strongest(scores[0], 1.8)


@one_blas_thread()
def locked_in_phase(values: np.ndarray, sets: Sequence[np.ndarray]) -> np.ndarray:
    """All the series, if they are too few for `trial_locked` to be sure, and one in one trial is
    like another in another. This is weaker evidence, which clean data give now and then."""
    sets = [trials for trials in sets if trials.size > 1]
    if not sets or not 2 <= values.shape[2] <= _FEW_SERIES:
        return NO_SERIES
    centred, present = centred_trials(np.vstack(list(scaled_chunks(values))))
    centred /= centred.std(axis=(1, 2), keepdims=True).clip(1e-300)
    with_sum = np.vstack([centred, centred.sum(axis=0, keepdims=True)])
    likeness = _likeness(np.where(present.any(axis=0), with_sum, np.nan), sets)
    usual = likeness[1:].mean(axis=0)
    likeness -= usual
    shared = likeness[:, -1] - likeness[:, :-1].max(axis=1)
    as_alike = np.count_nonzero(shared[1:] >= shared[0])
    # Less is enough if the series correlate within trials, and a response accounts for much of it.
    count, within = values.shape[2], usual[-1] - usual[:-1].sum()
    terms = (count - 1) / count / (np.mean([trials.size for trials in sets]) - 1)
    explains = np.sqrt(terms) * likeness[1:, -1].std() < within < 2 * terms * likeness[0, -1]
    return np.arange(count) if as_alike < (15 if explains else 2) else NO_SERIES


def _likeness(chunk: np.ndarray, sets: Sequence[np.ndarray], shifts: int = 99) -> np.ndarray:
    """(1 + shifts, series): the power of the sum of the trials, as it is and then shifted."""
    centred, present = centred_trials(chunk)
    lengths = (present * np.arange(1, chunk.shape[2] + 1)).max(axis=(0, 2)).tolist()
    # Long trials are summed into blocks: a response that matters outlasts one of them.
    step = max(1, chunk.shape[2] // 2000)
    centred = np.add.reduceat(centred, np.arange(0, chunk.shape[2], step), axis=2)
    by_trial = np.moveaxis(centred, 0, 2).astype(np.float32, order="C")
    cuts = stream(0, "locking").random((1 + shifts, len(by_trial)))
    cuts[0] = 0
    found = np.zeros((1 + shifts, len(chunk)))
    for power, shares in zip(found, cuts.tolist(), strict=True):
        for trials in sets:
            total = np.zeros(by_trial.shape[1:], np.float32)
            for trial in trials.tolist():
                length = -(-lengths[trial] // step)
                cut = int(shares[trial] * length)
                total[: length - cut] += by_trial[trial, cut:length]
                total[length - cut : length] += by_trial[trial, :cut]
            power += np.einsum("ts,ts->s", total, total, dtype=float)
    return found


def periodic(values: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, float]:
    """The series that repeat within trials with one steady period, and that period in samples.
    `slots` are the samples' places on an even clock.

    The spectrum is summed over the harmonics of each period, as in the search for pulsars. A
    rhythm whose phase wanders has a broad peak instead of lines, and does not count.
    """
    slots = slots if slots[-1] < 4 * slots.size else np.arange(slots.size)
    if values.shape[2] < 2 or slots.size < 2 * _BACKGROUND:
        return NO_SERIES, 0
    some = evenly_spaced(values.shape[2], _MOST_SERIES)
    parts = [_fourier(each, slots) for each in scaled_chunks(values[..., some])]
    waves, power = (np.vstack(each) for each in zip(*parts, strict=True))
    spectra = (abs(waves) ** 2).sum(axis=1)
    # The sum of the series is the most sensitive to responses that are in phase.
    in_phase = (abs(waves.sum(axis=0)) ** 2).sum(axis=0, dtype=float)
    for pooled in (spectra.sum(axis=0), in_phase / _background(in_phase[None])[0]):
        if not (lines := _spectral_lines(pooled)).size:
            continue
        scores = _above_background(spectra, lines)
        named = strongest(scores, min(1.5, 0.99 * np.sort(scores)[-2]))
        is_shared = named.size and np.sort(scores)[:-1].sum() > 2 * np.sqrt(scores.size - 1)
        harm = np.maximum(_weight(lines, power), _weight(lines, spectra)) * np.sqrt(len(values))
        if is_shared and np.median(harm[named]) > _HARMFUL_LINES:
            return some[named], 2 * (pooled.size - 1) * lines.size / lines[-1]
    return NO_SERIES, 0


def _weight(lines: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """The correlation that these lines would give, over its chance spread."""
    return 2.8 * spectra[:, lines].sum(axis=1) / np.linalg.norm(spectra, axis=1).clip(1e-30)


def _fourier(chunk: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (series, trial, frequency) coefficients, whitened, and the (series, frequency) power."""
    from scipy import fft

    length = 2 * fft.next_fast_len(int(slots[-1]) + 1, real=True)
    on_clock = np.zeros((*chunk.shape[:2], length), np.float32)
    on_clock[..., slots] = centred_trials(chunk)[0]
    # A slow series jumps at its ends and at each gap. What its last value predicts is taken out.
    now, last = on_clock[..., 1:], on_clock[..., :-1]
    memory = np.einsum("stn,stn->s", now, last) / np.einsum("stn,stn->s", now, now).clip(1e-30)
    memory = memory.clip(0, 0.99)[:, None]
    waves = fft.rfft(np.where((now != 0) & (last != 0), now - memory[..., None] * last, 0), length)
    power = (abs(waves) ** 2).sum(axis=1, dtype=float)
    gain = 1 + memory**2 - 2 * memory * np.cos(np.linspace(0, np.pi, power.shape[1]))
    return waves / np.sqrt(_background(power), dtype=np.float32)[:, None], power / gain


def _background(power: np.ndarray) -> np.ndarray:
    """The running geometric mean of (series, frequency) power, which lines barely raise."""
    # Neighbours are averaged first, since a trend makes every other point of a padded spectrum low.
    power = (
        (power + np.roll(power, -1, axis=1)) / 2 + 1e-8 * power.mean(axis=1, keepdims=True) + 1e-30
    )
    power[:, -1] = power[:, -2]
    sums, at = np.pad(np.log(power).cumsum(axis=1), ((0, 0), (1, 0))), np.arange(power.shape[1])
    reach = at.clip(max=_BACKGROUND)
    start, stop = at - reach, (at + reach + 1).clip(max=at.size)
    return np.exp((sums[:, stop] - sums[:, start]) / (stop - start))


def _spectral_lines(spectrum: np.ndarray) -> np.ndarray:
    """The harmonics of the period that stands out most, if any does."""
    # What coupled series share is as noisy as one series, and sits on the average of the rest.
    spectrum = (spectrum - np.quantile(spectrum, 0.01)).clip(0)
    combs = [comb for count in _HARMONICS if (comb := _clearest_comb(spectrum, count)).size]
    usual = np.median(spectrum)
    return max(
        combs, key=lambda comb: (spectrum[comb] - usual).sum() / comb.size**0.5, default=NO_SERIES
    )


def _clearest_comb(spectrum: np.ndarray, harmonics: int) -> np.ndarray:
    """The evenly spaced frequencies that hold the most power, if they stand above all other such
    combs, and above the frequencies beside them."""
    highest = np.arange(2 * _FEWEST_CYCLES * harmonics, spectrum.size)
    if 2 * highest.size < spectrum.size:
        return NO_SERIES

    def harmonic(number: int | np.ndarray, top: np.ndarray) -> np.ndarray:
        return (top * number + harmonics // 2) // harmonics

    numbers = np.arange(1, harmonics + 1)
    # The cube root of a sum of powers is nearly normal (Wilson and Hilferty, 1931).
    sums = np.cbrt(reduce(np.add, (spectrum[harmonic(at, highest)] for at in numbers.tolist())))
    low, middle, high = np.quantile(sums, [0.1, 0.5, 0.9])
    if not sums.max() - middle > _CLEAR_LINE * (spread := (high - low) / 2.56) > 0:
        return NO_SERIES
    comb = harmonic(numbers, highest[sums.argmax()])
    beside = np.cbrt(spectrum.take(comb + _BESIDE[:, None], mode="clip").sum(axis=1).mean())
    return comb if sums.max() > beside * (1 + _NARROW_LINE * spread / middle) else NO_SERIES


def _above_background(spectra: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """For each series, the power at the `lines` as a z-score."""
    roots = np.cbrt(spectra)
    low, middle, high = np.quantile(roots, [0.1, 0.5, 0.9], axis=1)
    excess = (roots[:, lines] - middle[:, None]).sum(axis=1) / np.sqrt(lines.size)
    return excess * 2.56 / (high - low).clip(1e-30)
