import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nccm
from nccm.recordings import new_recording
from tests.information import slow
from tests.information.slow import autocorrelated, recording, terms

sparse = pytest.mark.filterwarnings("ignore:.*the table has")


@pytest.fixture(scope="module")
def memory():
    """A cue is shown at times 1 and 2. One node follows it a step later, and holds it."""
    cue = np.tile([0, 1], 20)
    stimulus = cue[:, None] * np.isin(np.arange(7), [1, 2])
    held = cue[:, None] * (np.arange(7) >= 2)
    return new_recording(
        activity=np.stack([held, np.zeros_like(held)], axis=-1),
        node=["held", "idle"],
        signal=stimulus[..., None],
        channel=["stimulus"],
        dt=0.5,
        trial_labels={"cue": np.array(["left", "right"])[cue], "half": np.arange(40) // 20},
    )


def test_information_about_a_label_appears_when_the_cue_does(memory):
    found = nccm.info(memory, "mi", target="cue", sources=["held", "stimulus"], over_time=True)
    assert found["over_time"].values[0].T.tolist() == [[0, 0, 1, 1, 1, 1, 1], [0, 1, 1, 0, 0, 0, 0]]
    assert (found["samples_over_time"] == 40).all()
    np.testing.assert_array_equal(found["time"], memory["time"])
    assert json.loads(found.attrs["parameters"])["categories"] == ["cue"]


def test_the_source_passes_from_environment_to_network(memory):
    options = {"environment": "stimulus", "target": "cue", "over_time": True, "by": "half"}
    found = nccm.info(memory, "sources", **options)["over_time"].sel(group="1")
    expected = {
        "environment": [0, 1, 0, 0, 0],
        "redundant": [0, 0, 1, 0, 0],
        "network": [0, 0, 0, 1, 1],
    }
    for term, course in expected.items():
        np.testing.assert_array_equal(found.sel(term=term), [np.nan, *course, np.nan])


@sparse
@given(st.integers(0, 2**32), st.integers(1, 2))
def test_sources_are_the_papers_equation(seed, delay):
    activity = np.random.default_rng(seed).integers(3, size=(40, 6, 3)).cumsum(axis=1) // 2 % 2
    data = new_recording(activity=activity)
    found = nccm.info(data, "sources", environment="n3", delay=delay, over_time=True)
    now, future = activity[:, 3, :2], activity[:, 3 + delay, 2:]
    both = activity[:, 3 - delay]
    network, environment = both[:, :2], both[:, 2:]

    def shared(*sources):
        return slow.least_specific_information(future, now, *sources)

    parts = found["over_time"].values[0, 3]
    expected = [
        shared(both) - shared(network),
        shared(both) - shared(environment),
        shared(network, environment),
    ]
    np.testing.assert_allclose(parts[:3], expected, atol=1e-12)
    predictive = nccm.info(data, "predictive", environment="n3", delay=delay, over_time=True)
    for total in (found["total_over_time"][0, 3], predictive["over_time"][0, 3, 0], shared()):
        assert parts @ [1, 1, 1, -1, 1] == pytest.approx(float(total), abs=1e-12)


@sparse
@pytest.mark.parametrize("estimator", ["discrete", "gaussian", "ksg"])
def test_a_time_point_is_its_own_estimate_across_the_trials_that_have_it(estimator):
    activity = autocorrelated((60, 4, 3)) @ np.tri(3)
    activity = activity.round() if estimator == "discrete" else activity
    activity[:7, 2, 0] = np.nan
    data = new_recording(activity=activity)
    options = {"target": "n3", "sources": "n1+n2", "estimator": estimator}
    found = nccm.info(data, "mi", over_time=True, **options)
    assert found["samples_over_time"].values.ravel().tolist() == [60, 60, 53, 60]
    for at in range(4):
        alone = nccm.info(data.isel(time=[at]), "mi", **options)["value"].item()
        assert found["over_time"].values[0, at, 0] == pytest.approx(alone, abs=1e-12)


@pytest.mark.parametrize("estimator", ["discrete", "gaussian", "ksg"])
def test_conditional_information_with_a_delay_is_transfer_entropy(estimator):
    data = new_recording(activity=autocorrelated((2, 400, 2)))
    data = data.assign(activity=data["activity"] // 4) if estimator == "discrete" else data
    options = {"estimator": estimator} | ({"jitter": 0} if estimator == "ksg" else {})
    found = nccm.info(data, "mi", sources="n1", target="n2", condition="n2", delay=1, **options)
    expected = slow.edge(nccm.fc(data, measure="te", **options), "n1", "n2")
    assert found["value"].item() == pytest.approx(expected, abs=1e-12)


def test_specific_information_of_an_and_gate():
    a, b = np.tile([[0, 0, 1, 1], [0, 1, 0, 1]], 5)
    found = nccm.info(recording(a=a, y=a & b), "specific", target="y", estimator="discrete")
    assert terms(found) == pytest.approx({"a: 0": np.log2(4 / 3) - 1 / 3, "a: 1": 1})
    assert found["samples"].values.tolist() == [[15, 5]]


def test_specific_information_averages_to_mutual_information_on_shifted_grids():
    data = new_recording(activity=autocorrelated((50, 5, 2)) @ np.tri(2))
    options = {"target": "n2", "bins": 4, "shifts": 2, "over_time": True}
    specific, mutual = (nccm.info(data, measure, **options) for measure in ("specific", "mi"))
    mean = specific["over_time"].weighted(specific["samples_over_time"]).mean("term")
    np.testing.assert_allclose(mean, mutual["over_time"][..., 0])


@pytest.mark.parametrize("estimator", ["gaussian", "ksg"])
def test_differential_entropy_of_a_gaussian(estimator):
    x, noise = np.random.default_rng(0).normal(size=(2, 5000))
    data, unit = recording(x=8 * x, y=x + noise), np.log2(2 * np.pi * np.e) / 2
    found = nccm.info(data, sources=["x", "x+y"], estimator=estimator)
    assert terms(found) == pytest.approx({"x": unit + 3, "x+y": 2 * unit + 3}, abs=0.06)
    given_x = nccm.info(data, sources="y", condition="x", estimator=estimator)
    assert given_x["value"].item() == pytest.approx(unit, abs=0.06)


def test_tied_values_have_no_differential_entropy():
    with pytest.warns(nccm.NccmWarning, match="no value for 'x': .* has tied values"):
        found = nccm.info(recording(x=np.arange(100) % 3), estimator="ksg")
    assert np.isnan(found["value"].item())


@pytest.mark.parametrize("estimator", ["gaussian", "ksg"])
def test_nor_has_a_variable_given_itself(estimator):
    data = new_recording(activity=autocorrelated((1, 100, 1)))
    with pytest.warns(nccm.NccmWarning, match="determined by the others"):
        found = nccm.info(data, sources="n1", condition="n1", estimator=estimator)
    assert np.isnan(found["value"].item())


def test_a_measurement_in_whole_numbers_is_warned_of():
    labels = {"latency": 200 + 7 * np.arange(40)}
    data = new_recording(activity=autocorrelated((40, 5, 1)), trial_labels=labels)
    with pytest.warns(nccm.NccmWarning, match="'latency' has 40 values in 40 trials"):
        nccm.info(data, "mi", target="latency")
    cut = nccm.info(data, sources="latency", edges={"latency": [340]})
    assert cut["value"].item() == pytest.approx(1)


def test_labels_are_categories_unless_they_are_measurements():
    labels = {"size": np.tile([0.1, 0.2, 0.3, 9], 10), "latency": np.linspace(0, 1, 40)}
    data = new_recording(
        activity=np.zeros((40, 4, 1)),
        node=["Ca2+"],
        trial_labels=labels,
        behavior=np.tile([0, 1, -1, -1], (40, 1)),
        behavior_name=["run", "turn"],
    )
    found = nccm.info(data, sources=["size", "latency", "behavior", "Ca2+"], bins=2)
    assert terms(found) == pytest.approx({"size": 2, "latency": 1, "behavior": 1, "Ca2+": 0})
    cut = nccm.info(data, sources="size", edges={"size": [0.25]})
    assert cut["value"].item() == pytest.approx(1)


def test_too_few_trials_for_the_table_are_warned_of():
    data = new_recording(activity=autocorrelated((20, 50, 2)))
    with pytest.warns(nccm.NccmWarning, match="at each time point, .* 100 cells for 20 samples"):
        nccm.info(data, "mi", target="n2", bins=10, over_time=True)


@pytest.mark.parametrize(
    ("measure", "options", "words"),
    [
        ("mi", {}, "target: missing"),
        ("mi", {"target": "cu"}, "did you mean 'cue'"),
        ("mi", {"target": "cue", "estimator": "ksg"}, "'cue' holds text"),
        ("mi", {"target": "cue", "delay": 7}, "has 0 usable samples"),
        ("mi", {"target": "cue", "by": "trial", "over_time": True}, "estimates across trials"),
        ("mi", {"target": "held+idle"}, "no node left"),
        ("pid", {"target": "cue", "sources": "held"}, "expected 2 or 3"),
        ("pid", {"target": "cue", "estimator": "gaussian"}, "needs binned, discrete or quantile"),
        ("pid", {"target": "cue", "condition": "half"}, "no meaning for pid"),
        ("sources", {"target": "cue"}, "environment: missing"),
        ("predictive", {"environment": "stimulus", "delay": 0}, "expected at least 1"),
        ("entropy", {"sources": ["held", "held"]}, "each only once"),
    ],
)
def test_refusals(memory, measure, options, words):
    with pytest.raises(nccm.NccmError, match=words):
        nccm.info(memory, measure, **options)
