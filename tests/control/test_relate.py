import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nccm
from nccm import NccmError, NccmWarning
from nccm.control.null_models import SaccadeDirections, embed_network, tuned_sessions
from nccm.control.paired_sessions import PairedSessions
from nccm.recordings import new_recording
from tests.control.builders import DRIFTING, network_of

pytestmark = DRIFTING


@pytest.fixture(scope="module")
def relation(planted):
    return nccm.relate(planted.energy, planted.patterns, simulations=3, embed=[0, 5])


def test_the_planted_link_is_found(relation):
    assert np.sign(relation["correlation"]).values.tolist() == [-1, -1, 1]
    assert (relation["p_value"] < 0.005).all()
    assert relation["adjusted_trend"].sel(series="energy") < 0
    assert relation["adjusted_trend_p_value"].sel(series="energy") < 0.05


def test_energy_falls_where_no_channel_comes_or_goes():
    recording = nccm.sessions(count=100, channels=16, trials=80, repertoire=12, live=1)
    energy = nccm.energy(recording, nccm.network(recording))
    relation = nccm.relate(energy, nccm.patterns(recording))
    assert relation["slope_high"].sel(series="energy") < 0
    assert relation["matched_t"] > 0
    assert relation["matched_p_value"] < 0.05


def test_statistics_match_scipy(planted, relation):
    energy, channels = planted.energy["mean_energy"].values, planted.energy["channels"].values
    entropy, time = planted.patterns["cluster_entropy"].values, np.arange(1, 41)

    def residual(values):
        return values - np.polyval(np.polyfit(channels, values, 1), channels)

    expected = stats.pearsonr(residual(energy), residual(entropy)).statistic
    assert relation["correlation"][2] == pytest.approx(expected)
    assert relation["sweep_correlation"][0, 2] == pytest.approx(expected)
    precision = np.linalg.inv(np.cov([energy, entropy, channels, time]))
    partial = -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    assert relation["detrended_correlation"][2] == pytest.approx(partial)
    line = stats.linregress(time, energy)
    found = [relation[name][0] for name in ("slope", "slope_high", "trend_correlation")]
    high = line.slope + stats.t.ppf(0.975, 38) * line.stderr
    np.testing.assert_allclose(found, [line.slope, high, line.rvalue])


def test_matched_transitions_against_pandas(planted, relation):
    energy, complexity = planted.energy, planted.patterns["complexity"].values.round(9)
    table = pd.DataFrame({end: complexity[energy[end]] for end in ("from_trial", "to_trial")})
    table = table.assign(
        late=energy["session"].values.astype(int) > 20, cost=energy["energy"].values
    )
    pairs = table.pivot_table("cost", ["from_trial", "to_trial"], "late").dropna()
    expected = stats.ttest_rel(pairs[False], pairs[True])
    assert relation.sizes["match"] == len(pairs)
    assert relation["matched_t"] == pytest.approx(expected.statistic)
    assert relation["matched_t_p_value"] == pytest.approx(expected.pvalue, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("t_test", "permuted", "robust", "said"),
    [(0.01, 0.4, 0.9, "pairs share sessions"), (0.01, 0.01, 0.9, "drift"), (0.01, 0.01, 0.01, "")],
)
def test_the_summary_says_when_early_against_late_is_doubtful(
    relation, t_test, permuted, robust, said
):
    changed = relation.assign(matched_t_p_value=t_test, matched_p_value=permuted)
    changed["robust_trend_p_value"] = 0 * relation["robust_trend_p_value"] + robust
    caveats = [each for each in nccm.show(changed).caveats if "early" in each]
    assert len(caveats) == bool(said)
    assert all(said in each for each in caveats)


def test_false_positives_are_near_5_percent():
    studies = [
        nccm.sessions(count=20, trials=12, channels=8, repertoire=6, link=0, seed=seed)
        for seed in range(20)
    ]
    network = nccm.sessions(channels=8, truth=True)
    energies = [nccm.energy(each, network) for each in studies]
    found = [
        nccm.relate.__wrapped__(energy, patterns, permutations=199)
        for patterns in (nccm.patterns(each, threshold=0.5) for each in studies[:12])
        for energy in energies
    ]
    for name in ("p_value", "detrended_p_value"):
        p_values = np.array([each[name].values for each in found])
        assert not np.isnan(p_values).any()
        assert 0.02 < np.mean(p_values <= 0.05) < 0.085


def test_a_link_through_the_channel_count_alone_is_not_found(planted):
    random = np.random.default_rng(0)
    counts = 3 + planted.patterns["cluster_entropy"].values.argsort().argsort() // 4
    live = np.repeat(np.arange(16) < counts[:, None], 200, axis=0)
    recording = planted.recording.copy()
    recording["activity"] = recording["activity"].copy(
        data=(random.random(live.shape) * live)[:, None]
    )
    energy = nccm.energy(recording, planted.network.assign(value=planted.network["value"] * 0))
    assert np.corrcoef(energy["mean_energy"], planted.patterns["cluster_entropy"])[0, 1] > 0.9
    assert nccm.relate(energy, planted.patterns)["p_value"][2] > 0.05


def test_embedding_is_energy_on_the_larger_network(planted, relation):
    np.testing.assert_allclose(relation["embedded_correlation"][0], relation["correlation"])
    weights = embed_network(PairedSessions.of(planted.energy, planted.patterns, 1), 5, 0)
    states = np.pad(planted.energy["state"].values, ((0, 0), (0, 5)))
    labels = {"session": planted.recording["session"].values}
    larger = new_recording(activity=states[:, None], trial_labels=labels)
    direct = nccm.relate(
        nccm.energy(larger, network_of(weights.T), silent="keep"), planted.patterns
    )
    np.testing.assert_allclose(relation["embedded_correlation"][1], direct["correlation"])


def test_tuned_cells_follow_the_saccades_alone(planted, relation):
    study = PairedSessions.of(planted.energy, planted.patterns, 1)
    saccades = SaccadeDirections.of(planted.patterns, study.labels)
    assert saccades.angles.size == 16
    row, column = np.divmod(np.array(planted.patterns["targets"].values[0].split(), int) - 1, 3)
    angles = np.arctan2(-np.diff(row), np.diff(column))
    offsets = (angles[:, None] - saccades.angles + np.pi) % (2 * np.pi) - np.pi
    possible = np.exp(-((offsets / (np.pi / 4)) ** 2) / 2).mean(axis=0)
    first_trial = tuned_sessions(0, study, saccades, 0)[0].states[0]
    assert np.abs(first_trial[:, None] - possible).min(axis=1).max() < 1e-8
    # A habit repeats its saccades, so tuned cells change less from trial to trial.
    assert (relation["tuning_correlation"].sel(metric="similarity") < 0).all()


def test_trials_are_matched_by_name_whatever_its_type(planted, relation):
    names = np.arange(8000) % 200
    energy = planted.energy.assign_coords(trial_name=("trial", names))
    patterns = planted.patterns.assign_coords(trial_name=("trial", names.astype(float)))
    assert nccm.relate(energy, patterns, permutations=1)["matched_t"] == relation["matched_t"]


def test_sessions_are_matched_by_label(planted, relation):
    backwards = planted.energy.isel(group=slice(None, None, -1))
    np.testing.assert_array_equal(
        nccm.relate(backwards, planted.patterns)["p_value"], relation["p_value"]
    )
    with pytest.warns(NccmWarning, match="left out: 1, 2"):
        nccm.relate(planted.energy, planted.patterns.isel(group=slice(2, None)))
    with pytest.warns(NccmWarning, match="no energies were left out: 1, 2"):
        nccm.relate(planted.energy.isel(group=slice(2, None)), planted.patterns, permutations=9)
    with pytest.warns(NccmWarning, match="3 trials are not in the patterns"):
        nccm.relate(planted.energy, planted.patterns.isel(trial=slice(3, None)), permutations=9)
    with pytest.warns(NccmWarning, match="too few"), pytest.raises(NccmError, match="at least 5"):
        nccm.relate(planted.energy, planted.patterns, min_channels=17)
    with pytest.raises(NccmError, match="in another session"):
        nccm.relate(planted.energy, planted.patterns.assign_coords(trial=np.arange(8000) + 7))
    with pytest.raises(NccmError, match="lost nodes or trials"):
        nccm.relate(nccm.select(planted.energy, exclude=["ch1"]), planted.patterns)
