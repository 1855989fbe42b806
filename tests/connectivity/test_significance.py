"""The surrogates of `fc` on recordings with gaps, drift, shared responses and several animals."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import nccm
from nccm.core.errors import collected_warnings
from nccm.numerics import statistics
from nccm.numerics.surrogates import Surrogates
from nccm.recordings import responses, stationarity
from scripts.calibration import _recordings as made


def settings(result):
    return json.loads(result.attrs["parameters"])


def rejected(result):
    return np.mean(result["p_value"].values[0][np.triu_indices(result.sizes["source"], 1)] <= 0.05)


def one_frame_dropped(activity):
    activity[3, 40] = np.nan
    return activity


@pytest.mark.parametrize(
    "spoil",
    [
        one_frame_dropped,
        lambda activity: activity[:7],
        lambda activity: made.ragged(activity, 0, 0.3),
        lambda activity: made.with_gaps(activity, 0, 0.2),
    ],
)
def test_trials_are_shuffled_through_gaps_unequal_lengths_and_few_trials(spoil):
    result = nccm.fc(spoil(made.evoked(made.noise(0, 20, 100, 20))), surrogates=99)
    assert settings(result)["surrogate_method"] == "trials"
    assert "trials are shuffled" in nccm.show(result).facts["null"]
    assert rejected(result) < 0.1


@given(st.integers(0, 999))
def test_a_shuffle_keeps_each_time_and_stratum_and_uses_each_row_once(seed):
    rows = np.flatnonzero(np.random.default_rng(seed).random(60) < 0.7)
    strata = np.array([0, 1, 0, 1, 1, 0])
    null = Surrogates(1, "trials", seed, tuple(strata))
    moved = null.moved_rows(0, rows, np.zeros((6, 10), int))
    assert sorted(moved) == rows.tolist()
    assert (moved % 10 == rows % 10).all()
    assert (strata[moved // 10] == strata[rows // 10]).all()


def test_a_short_gap_in_a_slow_series_is_filled_from_its_own_trial():
    rows = np.setdiff1d(np.arange(40), [3, 4, 15, 29])
    for number in range(10):
        moved = Surrogates(10, "trials", reach=2).moved_rows(number, rows, np.zeros((4, 10), int))
        assert np.isin(moved, rows).all()
        assert abs(moved % 10 - rows % 10).max() <= 1
        assert len(set(zip(rows // 10, moved // 10, strict=True))) == 4


def test_trials_are_shuffled_within_animals():
    result = nccm.fc(made.pooled_animals(made.noise(0, 24, 50, 20), 0), surrogates=99)
    assert settings(result)["shuffled_within"] == ["animal"]
    assert rejected(result) < 0.1


def test_three_trials_are_shifted_unless_they_share_a_response():
    activity = made.noise(0, 3, 200)
    assert settings(nccm.fc(activity, surrogates=19))["surrogate_method"] == "shift"
    with pytest.warns(nccm.NccmWarning, match="locked to the trial.*only 6 orders"):
        assert rejected(nccm.fc(made.evoked(activity), surrogates=99)) == 0


FAULTS = {
    "bleaching": (made.bleached(made.noise(0, nodes=20), 0), None, "detrend"),
    "random walks": (made.random_walks(0, nodes=20), None, "difference"),
    "baselines": (made.wandering(made.noise(0, 20, 100, 20), 0), None, "detrend"),
    "responses": (made.evoked(made.noise(0, 20, 100, 20)), "shift", None),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_draws_a_warning_whose_remedy_works(fault):
    activity, method, step = FAULTS[fault]
    remedy = f"{step}=True|--{step}" if step else "surrogate_method=.trials"
    with pytest.warns(nccm.NccmWarning, match=f"seem connected.*({remedy})"):
        result = nccm.fc(activity, surrogates=99, surrogate_method=method)
    assert rejected(result) > 0.12
    assert nccm.show(result).caveats[0].startswith("These p-values are too small")
    mended = nccm.preprocess(activity, **{step: True}) if step else activity
    assert rejected(nccm.fc(mended, surrogates=99)) < 0.1


def test_responses_that_habituate_are_kept_by_swapping_neighbours():
    activity = made.evoked(made.noise(0, 40, 100, 20), gain=np.linspace(1.5, 0.5, 40))
    with pytest.warns(nccm.NccmWarning, match="neighbours"):
        assert rejected(nccm.fc(activity, surrogates=99)) > 0.5
    assert rejected(nccm.fc(activity, surrogates=99, surrogate_method="neighbours")) < 0.1


@pytest.mark.parametrize(
    ("trials", "remedy"), [(1, {"window": 250}), (20, {"surrogate_method": "neighbours"})]
)
def test_a_variance_that_fades_draws_a_warning_whose_remedy_works(trials, remedy):
    activity = (made.noise(0, nodes=12) * np.linspace(1, 0.4, 2000)[:, None]).reshape(
        trials, -1, 12
    )
    with pytest.warns(nccm.NccmWarning, match=f"the variances of .* drift.*{next(iter(remedy))}"):
        assert rejected(nccm.fc(activity, measure="mi", surrogates=19)) > 0.15
    assert rejected(nccm.fc(activity, measure="mi", surrogates=19, **remedy)) < 0.12


def test_slow_stationary_series_do_not_count_as_drifting():
    for memory in (0, 0.9, 0.99):
        flagged = [
            stationarity.drifting(made.noise(seed, memory=memory)).size for seed in range(20)
        ]
        assert np.count_nonzero(flagged) <= 1


def test_only_the_series_that_drift_are_named_in_any_units_and_through_gaps():
    activity = made.noise(0, nodes=12)
    activity[..., 4:7] = made.bleached(activity[..., 4:7], 0)
    activity[..., 0], activity[..., 1] = 5, np.nan
    spoiled = made.with_gaps(activity, 0, 0.1, whole_frames=False) * 1e-150
    assert sorted(stationarity.drifting(spoiled)[:3]) == [4, 5, 6]


@pytest.mark.parametrize("dropped", [0, 0.05])
def test_a_periodic_stimulus_draws_a_warning_whose_remedy_works(dropped):
    activity = made.stimulated(made.noise(0, times=3000, nodes=12, memory=0.5), period=75)[0]
    kept = np.flatnonzero(np.random.default_rng(0).random(3000) >= dropped)
    recording = nccm.recording(activity[kept], time=kept / 10)
    with pytest.warns(nccm.NccmWarning, match=r"12 nodes \('n.*period of about 7.5 .*epoch"):
        assert rejected(nccm.fc(recording, surrogates=99)) > 0.5
    trials = nccm.epoch(recording, events=np.arange(1, 39) * 7.5, window=(0, 7.5))
    assert rejected(nccm.fc(trials, surrogates=99)) < 0.11


@pytest.mark.parametrize("as_label", [False, True])
def test_an_event_at_another_time_in_each_trial_draws_a_warning_whose_remedy_works(as_label):
    recording = made.with_events(made.with_gaps(made.noise(0, 30, 100, 12), 0), 0, 1)
    name = "cue_time" if as_label else "light"
    if as_label:
        times = recording["signal"].values[..., 0].argmax(axis=1)
        recording = recording.drop_vars(["signal", "channel"]).assign_coords(
            cue_time=("trial", times)
        )
    with pytest.warns(nccm.NccmWarning, match=f"12 nodes .* respond to '{name}'.*epoch"):
        assert rejected(nccm.fc(recording, surrogates=99)) > 0.5
    trials = nccm.epoch(recording, events=name, window=(-10, 40))
    assert rejected(nccm.fc(trials, surrogates=99)) < 0.11


def test_a_single_event_is_enough_but_not_if_only_one_node_responds():
    recording = made.with_events(made.noise(0), 0, 1, height=4)
    with pytest.warns(nccm.NccmWarning, match="8 nodes .* respond to 'light'"):
        nccm.fc(recording, surrogates=19)
    recording["activity"][..., 1:] = made.noise(0)[..., 1:]
    assert "not_covered" not in nccm.fc(recording, surrogates=19).attrs


@pytest.mark.parametrize("jitter", [0, 3])
def test_a_response_to_the_trial_is_not_blamed_on_an_event_that_comes_near_it(jitter):
    licks = 40 + jitter * np.random.default_rng(0).uniform(-1, 1, 20)
    licks[3] = np.nan if jitter else 40
    recording = made.labelled(made.evoked(made.noise(0, 20, 100)), lick_time=licks)
    assert "not_covered" not in nccm.fc(recording, surrogates=19).attrs


def test_no_wandering_rhythm_shared_trend_or_lone_driven_node_is_a_shared_stimulus():
    rhythm = lfilter([1], [1, -1.85, 0.94], made.noise(0), axis=1)
    lone = made.noise(0)
    lone[..., :1] = made.stimulated(lone[..., :1])
    trends = [made.bleached(made.noise(seed, nodes=12), seed, height=8) for seed in range(4)]
    for activity in (rhythm, rhythm + rhythm[..., :1], lone, *trends):
        assert not responses.periodic(activity, np.arange(2000))[0].size


def test_slow_series_are_told_to_be_differenced_before_and_after_detrending():
    activity = made.bleached(made.noise(0, times=1000, memory=0.98), 0, height=6)
    with pytest.warns(nccm.NccmWarning, match="detrend=True, difference=True"):
        nccm.fc(activity, surrogates=19)
    with pytest.warns(nccm.NccmWarning, match="after detrending.*difference"):
        nccm.fc(nccm.preprocess(activity, detrend=True), surrogates=19)
    nccm.fc(nccm.preprocess(activity, detrend=True, difference=True), surrogates=19)


def test_neurons_of_different_worms_draw_a_warning(reference):
    paths = [reference / "worms" / f"worm{number}.csv" for number in (1, 3, 5)]
    columns = {"delimiter": ",", "skiprows": 1, "max_rows": 3000, "usecols": range(2, 100, 12)}
    activity = np.hstack([np.loadtxt(path, **columns) for path in paths])
    with pytest.warns(nccm.NccmWarning, match="slow drift.*difference"):
        nccm.fc(activity, surrogates=19)
    mended = nccm.fc(nccm.preprocess(activity, difference=True), surrogates=199)
    assert np.mean(mended["p_value"].values[0, :9, 9:] <= 0.05) < 0.1


@pytest.mark.parametrize(("measure", "nodes"), [("pearson", 109), ("granger", 20)])
def test_p_fwer_finds_a_lone_edge_that_q_cannot(measure, nodes):
    activity = made.noise(1, times=1000, nodes=nodes)[0]
    activity[:, 1] += 0.4 * np.roll(activity[:, 0], int(measure == "granger"))
    result = nccm.fc(activity, measure=measure, surrogates=199)
    assert np.argwhere(np.triu(result["p_fwer"].values[0] <= 0.05)).tolist() == [[0, 1]]
    assert result["q_value"].min() > 0.05
    assert not (result["p_fwer"] < result["p_value"]).any()


def test_the_maximum_statistic_is_that_of_westfall_and_young(monkeypatch):
    draws = np.random.default_rng(0).exponential(size=(601, 30)) * np.arange(1, 31)
    draws[0, :5] *= 4
    scores = (draws - draws.mean(axis=0)) / draws.std(axis=0)
    expected = (scores.max(axis=1)[1:, None] >= scores[0]).sum(axis=0)

    def in_pieces():
        family = statistics.MaxStatistic(600)
        found = [family.add(part[0], np.split(part[1:], 6)) for part in np.hsplit(draws, 3)]
        return family.p_values(np.concatenate(found))

    np.testing.assert_allclose(in_pieces(), (1 + expected) / 601)
    monkeypatch.setattr(statistics, "_HELD_VALUES", 0)
    np.testing.assert_allclose(in_pieces(), (1 + expected) / 601, atol=0.2)


def test_what_the_surrogates_cannot_reach_is_said_before_the_work():
    def never(activity):
        raise RuntimeError

    with collected_warnings() as said, pytest.raises(nccm.NccmError):
        nccm.fc(made.noise(0), measure=never, surrogates=9)
    assert "nothing can reach significance" in said[0]


@pytest.mark.parametrize("shape", [(1, 300), (1, 307), (6, 50)])
def test_fast_surrogates_of_correlations_are_those_of_the_definition(shape, tmp_path):
    def correlation(sources, targets):
        return np.corrcoef(sources.T, targets.T)[: sources.shape[1], sources.shape[1] :]

    activity = made.noise(0, *shape, nodes=4, memory=0.3) * [1, 1e-9, 1e9, 1] + [0, 0, 0, 1e4]
    activity[0, 20, 1] = np.nan
    slow = nccm.connectivity.ConnectivityMeasure("slow", correlation, lags="delay")
    options = {"delay": [0, 2], "surrogates": 99}
    fast = nccm.fc(activity, measure="xcorr", **options)
    expected = nccm.fc(activity, measure=slow, **options)
    for name in ("p_value", "p_fwer", "corrected"):
        np.testing.assert_allclose(fast[name], expected[name], atol=1e-10)
    assert fast.identical(
        nccm.fc(activity, measure="xcorr", checkpoint=tmp_path / "log", **options)
    )


def delayed(delay, lost):
    activity = made.noise(3, times=400, nodes=2)[0]
    activity[:, 1] += np.roll(activity[:, 0], delay)
    return activity, np.random.default_rng(0).random(400) < lost


def test_a_scan_does_not_peak_where_few_samples_are_left():
    activity, lost = delayed(6, 0.2)
    recording = nccm.recording(activity[~lost], time=np.flatnonzero(~lost))
    with pytest.warns(nccm.NccmWarning, match="rests on as few as"):
        result = nccm.fc(recording, measure="xcorr", delay=range(1, 26), surrogates=99)
    assert abs(result["scan"][0, :, 0, 1]).max() > result["value"][0, 0, 1] > 0.5
    assert result["delay"][0, 0, 1] == 6
    assert result["p_value"][0, 0, 1] <= 0.05
    assert result["samples"].min() >= 20


@pytest.mark.parametrize("measure", ["xcorr", "granger", "mi"])
def test_a_long_delay_passes_over_scattered_missing_values(measure):
    activity, lost = delayed(18, 0.2)
    activity[lost, 1] = np.nan
    result = nccm.fc(activity, measure=measure, delay=range(1, 26))
    assert result["delay"][0, 0, 1] == 18
    if measure == "xcorr":
        both = ~lost[18:] & ~lost[:-18]
        expected = np.corrcoef(activity[:-18, 0][both], activity[18:, 1][both])[0, 1]
        assert result["value"][0, 0, 1] == pytest.approx(expected)
        assert result["samples"][0, 0, 1] == both.sum()


def test_small_counts_take_the_discrete_estimator():
    counts = made.counts(0, times=300, nodes=3, rate=0.7)
    result = nccm.fc(counts, measure="te")
    assert nccm.show(result).facts["estimator"] == "discrete"
    assert result["value"].equals(nccm.fc(counts, measure="te", estimator="discrete")["value"])
    assert nccm.fc(counts, measure="te", bins=2).attrs["estimator"] == "binned"
