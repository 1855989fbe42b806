import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

import nccm
from tests.identification.builders import (
    CHAIN,
    SIX,
    actions,
    circuit,
    closed_loop,
    hypothesis_set,
    open_loop,
    random_circuit,
)

PAIRS = np.triu_indices(3, 1)


def correlations(model, *listed):
    return nccm.predict(model, intervene=actions(*listed))["value"].values[0][PAIRS]


@pytest.mark.parametrize("index", [0, 1])
def test_the_reference_circuits(cases, index):
    case = cases["quantitative"][index]
    model = circuit(case["edges"], case["private_variance"])
    lagged = circuit([(*edge, 1) for edge in case["edges"]], case["private_variance"])
    np.testing.assert_allclose(nccm.predict(model)["covariance"][0], case["covariance"], 1e-13)
    for found, key in [
        (correlations(model), "r_passive"),
        (correlations(model, open_loop("B")), "r_open_B_add_4"),
        (correlations(model, closed_loop("B")), "r_closed_B_target_variance_4"),
        (correlations(lagged), "r_passive_if_lagged_model_were_used"),
    ]:
        np.testing.assert_allclose(found, case[key], atol=1e-13)


def test_sweeps_follow_the_reference_where_the_rule_fails(cases):
    for case in cases["rule_versus_derivative"]["counterexamples"]:
        expected = case["r2_by_added_variance"]
        swept = nccm.predict(
            circuit(case["edges"], case["private_variance"]),
            intervene=actions(open_loop(case["open_loop_at"])),
            sweep=[float(variance) for variance in expected],
        )["sweep"].sel(group="all", source=case["pair"][0], target=case["pair"][1])
        np.testing.assert_allclose(swept**2, list(expected.values()), atol=1e-12)


def test_reachability_runs_from_source_to_target():
    found = nccm.predict(CHAIN)["reachability"][0]
    np.testing.assert_allclose(found, [[1, 0.8, 0.48], [0, 1, 0.6], [0, 0, 1]], rtol=1e-14)


def test_partial_control_in_closed_form():
    found = nccm.predict(CHAIN, intervene=actions(closed_loop("B", effectiveness=0.25)))
    np.testing.assert_allclose(
        found["covariance"][0, 1, :2], [0.75 * 0.8, 0.75**2 * 1.64 + 0.25**2 * 4]
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("delays", [(0,), (0, 1, 3)])
def test_simulation_converges_on_prediction(seed, delays):
    model = random_circuit(seed, delays=delays)
    done = actions(
        closed_loop("B", 2, mean=3, effectiveness=[0.3, 0.7, 1][seed % 3]),
        open_loop("BD"[seed % 2], 1.5, mean=-1),
    )
    predicted = nccm.predict(model, intervene=done, lags=4)
    activity = nccm.simulate(model, intervene=done, steps=200_000, seed=seed)["activity"].values[0]

    def error(steps):
        z = (activity[:steps] - activity[:steps].mean(0)) / activity[:steps].std(0)
        found = [z[: steps - lag].T @ z[lag:] / steps for lag in range(5)]
        return np.abs(found - predicted["scan"].values[0]).max()

    assert error(200_000) < min(0.012, error(2000) / 3)
    np.testing.assert_allclose(activity.var(0), np.diag(predicted["covariance"][0]), rtol=0.03)


def test_delays_agree_with_scipys_lyapunov_solver():
    model = random_circuit(1, delays=(1, 2))
    step = np.eye(8, k=4)
    for edge in model.edges:
        row = "ABCD".index(edge.source) + 4 * (int(edge.delay) - 1)
        step[row, "ABCD".index(edge.target)] = edge.weight
    noise = np.diag([node.variance for node in model.nodes] + [0] * 4)
    expected = solve_discrete_lyapunov(step.T, noise)[:4, :4]
    np.testing.assert_allclose(nccm.predict(model)["covariance"][0], expected, atol=1e-12)


def test_a_delayed_chain_peaks_at_its_delays():
    found = nccm.predict(circuit([("A", "B", 0.8, 2), ("B", "C", 0.6, 3)])).isel(group=0)
    assert found["delay"].values[PAIRS].tolist() == [2, 5, 3]
    assert not found["scan"].sel(source="B", target="A").any()
    np.testing.assert_allclose(found["scan"].max("lag").values[PAIRS], correlations(CHAIN))


def test_a_delayed_circuit_is_stationary_from_its_first_sample():
    slow = circuit([("A", "A", 0.95, 1)], [1])
    first = nccm.simulate(slow, steps=1, trials=2000)["activity"].values
    assert first.var() == pytest.approx(1 / (1 - 0.95**2), rel=0.1)


@pytest.mark.parametrize("candidates", [SIX, hypothesis_set("ABC")], ids=["listed", "enumerated"])
def test_each_hypothesis_is_predicted_as_its_own_circuit(candidates):
    done = actions(closed_loop("A", effectiveness=0.5))
    together = nccm.predict(candidates, intervene=done)
    for name in together["group"].values[::5]:
        alone = nccm.predict(candidates.circuit_of(str(name)), intervene=done)
        np.testing.assert_allclose(together["value"].sel(group=name), alone["value"][0])


def test_windows_and_several_interventions_are_groups():
    windowed = actions(closed_loop("B", window={"start": 10, "stop": 20}))
    found = nccm.predict(CHAIN, intervene=[windowed, actions(open_loop("A"))])
    labels = ["passive from 0 to 10", "closed@B from 10 to 20", "passive from 20", "open@A"]
    assert found["group"].values.tolist() == labels
    assert (found["value"].sel(source="A", target="B") == 0).values.tolist() == [0, 1, 0, 0]


def test_a_silent_node_has_no_correlation_and_a_cut_edge_passes_none():
    silent = correlations(CHAIN, {"type": "silence", "node": "B"})
    np.testing.assert_array_equal(silent, [np.nan, 0, np.nan])
    cut = {"type": "remove_edge", "source": "A", "target": "B"}
    assert not nccm.predict(SIX, intervene=actions(cut))["value"].loc["C3", "A", "B"]


def test_control_can_steady_an_unstable_loop():
    unstable = circuit([("A", "B", 2), ("B", "A", 2)])
    assert correlations(unstable, closed_loop("A", 1))[0] == pytest.approx(2 / 5**0.5)


def test_windows_switch_the_simulation_and_means_propagate():
    done = actions(closed_loop("B", 0, mean=5, window={"start": 100, "stop": 200}))
    activity = nccm.simulate(CHAIN, intervene=done, steps=300, trials=20)["activity"].values
    assert np.flatnonzero((activity[..., 1] == 5).all(axis=0)).tolist() == list(range(100, 200))
    assert activity[:, 100:200, 2].mean() == pytest.approx(3, abs=0.1)
