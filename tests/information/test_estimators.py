"""`fc` against slow versions, other libraries and closed forms."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import nccm
from nccm.connectivity.pairwise import connectivity_matrix
from nccm.recordings import new_recording
from tests.information import slow
from tests.information.slow import autocorrelated, edge, recording

pytestmark = pytest.mark.filterwarnings("ignore:.*the table has")
SEEDS = st.integers(0, 2**32)
EXACT_KSG = {"estimator": "ksg", "standardize": False, "jitter": 0}
LAGS = st.fixed_dictionaries(
    {"history": st.integers(1, 3), "source_history": st.integers(1, 2), "delay": st.integers(1, 3)}
)


def with_gaps(activity, seed):
    activity = activity.astype(float)
    activity[np.random.default_rng(seed).random(activity.shape) < 0.01] = np.nan
    return activity


def assert_matches(activity, slow_version, lags, conditioned, **options):
    """Every pair's transfer entropy, given all the other nodes if `conditioned`."""
    data = new_recording(activity=activity)
    found = nccm.fc(data, measure="te", condition_all=conditioned, **lags, **options)
    nodes = range(activity.shape[2])
    for pair in itertools.permutations(nodes, 2):
        others = [node for node in nodes if conditioned and node not in pair]
        rows = slow.embedded(activity, *pair, **lags, conditions=others)
        assert found["samples"].values[0][pair] == len(rows[0])
        assert found["value"].values[0][pair] == pytest.approx(slow_version(*rows), abs=1e-10)


@given(SEEDS, LAGS, st.sampled_from([2, 3, 20, 300]), st.booleans(), st.booleans())
def test_counted_transfer_entropy_is_the_plug_in_one(seed, lags, symbols, conditioned, gaps):
    activity = np.random.default_rng(seed).integers(symbols, size=(3, 250, 3))
    activity = with_gaps(activity, seed) if gaps else activity.astype(float)

    def expected(x, y, z, when):
        return slow.plugin_information(x, y, z)

    assert_matches(activity, expected, lags, conditioned, estimator="discrete")


@pytest.mark.parametrize("bins", [2, 4, 8, 50])
def test_sources_counted_together_get_what_each_does_alone(bins):
    data = new_recording(activity=autocorrelated((1, 20_003, 13)))
    together = nccm.fc(data, measure="te", bins=bins)
    for pair in (["n1", "n13"], ["n12", "n2"], ["n6", "n7"]):
        alone = nccm.fc(data, measure="te", bins=bins, nodes=pair)
        assert edge(together, *pair) == edge(alone, *pair) > 0


@given(SEEDS, LAGS, st.booleans())
def test_gaussian_transfer_entropy_is_that_of_least_squares(seed, lags, conditioned):
    def expected(x, y, z, when):
        return slow.gaussian_information(x, y, z)

    activity = with_gaps(autocorrelated((2, 100, 3), seed), seed)
    assert_matches(activity, expected, lags, conditioned, estimator="gaussian")


@given(SEEDS, LAGS, st.booleans(), st.integers(0, 4))
def test_ksg_transfer_entropy_is_the_exhaustive_search(seed, lags, conditioned, theiler):
    def expected(*rows):
        return slow.ksg_information(*rows, neighbours=4, algorithm=1, theiler=theiler)

    activity = with_gaps(autocorrelated((2, 50, 3), seed), seed)
    assert_matches(activity, expected, lags, conditioned, theiler=theiler, **EXACT_KSG)


@pytest.mark.parametrize("algorithm", [1, 2])
@given(SEEDS, st.lists(st.integers(1, 2), min_size=3, max_size=3), st.integers(1, 6), st.booleans())
def test_ksg_between_groups_is_the_exhaustive_search(algorithm, seed, widths, neighbours, window):
    options = {
        "neighbours": neighbours + 3 * (algorithm == 2),
        "algorithm": algorithm,
        "theiler": 3 * window,
    }
    activity = autocorrelated((2, 40 + seed % 16, sum(widths) - 1), seed)
    data, cuts = new_recording(activity=activity), np.cumsum(widths[:2])
    x, y, z = (names.tolist() for names in np.split(data["node"].values, cuts))
    roles = {"sources": [x], "target": y, "condition": z or None}
    found = nccm.info(data, "mi", **roles, **options, **EXACT_KSG)["value"].item()
    blocks = np.split(np.concatenate(activity), cuts, axis=1)
    when = np.indices(activity.shape[:2]).reshape(2, -1)
    assert found == pytest.approx(slow.ksg_information(*blocks, when, **options), abs=1e-10)


def test_correlations_are_those_of_numpy_and_scipy():
    values = (autocorrelated((1, 300, 4))[0] @ np.tri(4)).round(1)
    data = new_recording(activity=values[None])
    precision = np.linalg.inv(np.cov(values.T))
    partial = 2 * np.eye(4) - precision / np.sqrt(np.outer(*[precision.diagonal()] * 2))
    for options, expected in (
        ({"measure": "pearson"}, np.corrcoef(values.T)),
        ({"measure": "spearman"}, stats.spearmanr(values).statistic),
        ({"measure": "partial"}, partial),
        ({"measure": "xcorr", "delay": 3}, np.corrcoef(values[:-3].T, values[3:].T)[:4, 4:]),
    ):
        np.testing.assert_allclose(nccm.fc(data, **options)["value"][0], expected, atol=1e-12)


@pytest.mark.parametrize(("estimator", "tolerance"), [("gaussian", 0.03), ("ksg", 0.05)])
def test_a_gaussian_channel_carries_half_a_bit(estimator, tolerance):
    x, noise = np.random.default_rng(0).normal(size=(2, 5000))
    data = recording(x=x, y=np.roll(x, 1) + noise)
    found = nccm.fc(data, measure="te", estimator=estimator)
    assert edge(found) == pytest.approx(0.5, abs=tolerance)
    assert edge(found, "y", "x") == pytest.approx(0, abs=tolerance)


@pytest.mark.parametrize("measure", ["xcorr", "granger", "mi", "te"])
def test_a_scan_keeps_the_planted_delay(measure):
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    data = recording(x=x, y=noise - 2 * np.roll(x, 4))
    found = nccm.fc(data, measure=measure, delay=range(1, 8))
    assert edge(found, variable="delay") == 4
    assert edge(found) == edge(nccm.fc(data, measure=measure, delay=4))


@pytest.mark.parametrize("estimator", ["quantile", "gaussian", "ksg"])
def test_conditioning_removes_a_shared_input(estimator):
    random = np.random.default_rng(0)
    drive = np.repeat(random.integers(2, size=1500), 2)
    x, y = (np.roll(drive, lag) + random.normal(0, 0.3, 3000) for lag in (0, 1))
    data = recording(x=x, y=y, drive=drive)
    options = {"measure": "te", "estimator": estimator, "nodes": ["x", "y"]}
    options |= {"quantiles": 0.4} if estimator == "quantile" else {}
    assert edge(nccm.fc(data, **options)) > 0.2
    assert abs(edge(nccm.fc(data, condition="drive", **options))) < 0.08


def test_shifted_grids_average_the_measure():
    data = new_recording(activity=autocorrelated((1, 500, 2)))
    options = {"measure": "te", "bins": 4}
    each = [nccm.fc(data, offsets=offset, **options)["value"] for offset in (-0.25, 0, 0.25)]
    np.testing.assert_allclose(nccm.fc(data, shifts=1, **options)["value"], np.mean(each, axis=0))


def test_each_group_is_its_own_estimate():
    data = new_recording(activity=autocorrelated((9, 80, 2)), trial_labels={"cue": list("abc") * 3})
    for by, group, trials in (("cue", "b", [1, 4, 7]), ("trial", "5", [5])):
        grouped = nccm.fc(data, measure="te", bins=2, by=by)["value"].sel(group=group)
        alone = nccm.fc(data.isel(trial=trials), measure="te", bins=2)["value"][0]
        np.testing.assert_array_equal(grouped, alone)


def test_bare_arrays_give_what_fc_does():
    activity = autocorrelated((2, 300, 3))
    options = {"measure": "te", "estimator": "quantile", "history": 2}
    expected = nccm.fc(new_recording(activity=activity), **options)["value"][0]
    np.testing.assert_array_equal(connectivity_matrix(activity, **options), expected)


def test_all_others_as_conditions_are_the_same_as_naming_them():
    data = new_recording(activity=autocorrelated((1, 20_000, 3)))
    named = nccm.fc(data, measure="te", nodes=["n1", "n2"], condition="n3")
    assert edge(nccm.fc(data, measure="te", condition_all=True), "n1", "n2") == edge(
        named, "n1", "n2"
    )
