import numpy as np
import pytest

import nccm
from nccm import NccmError
from nccm.control.mean_energy import StateMoments, mean_energies
from nccm.control.states import Session
from nccm.control.steering import Dynamics
from tests.control.builders import DRIFTING, energy_of, network_of
from tests.support import ROOT

pytestmark = DRIFTING


@pytest.fixture(scope="module")
def lesions(planted):
    return nccm.knockout(planted.energy, planted.patterns, surrogates=99, repeats=10, threads=2)


def test_the_planted_pair_is_singled_out(lesions):
    assert lesions["pair"].values[lesions["critical"].any("metric")].tolist() == ["A-B"]
    assert (lesions["p_value"].sel(pair="A-B") <= 0.02).all()
    assert (lesions["p_value"].drop_sel(pair="A-B") > 0.05).all()
    assert lesions["edges"].sel(pair=["A-A", "A-B"]).values.tolist() == [12, 32]


def test_a_lesion_is_energy_on_the_cut_network(planted, lesions):
    cut = planted.network.copy(deep=True)
    cut["value"][0, :4, 4:8] = cut["value"][0, 4:8, :4] = 0
    for network, found in (
        (planted.network, lesions["baseline"]),
        (cut, lesions["correlation"].sel(pair="A-B")),
        (cut.assign(value=cut["value"] * 0), lesions["resilience"].sel(fraction=1)),
    ):
        relation = nccm.relate(nccm.energy(planted.recording, network), planted.patterns)
        np.testing.assert_allclose(found, relation["correlation"], atol=1e-10)
    assert (lesions["breaking_fraction"] > 0.1).all()


@pytest.mark.parametrize(
    ("scale", "drivers", "options"),
    [
        (0.1, range(7), {}),
        (8, range(7), {}),
        (0.5, [0, 3], {}),
        (1, range(7), {"normalize": "spectral", "horizon": 20}),
        (0.3, range(7), {"system": "discrete", "horizon": 1}),
        (0.3, range(4), {"system": "discrete", "horizon": 5}),
    ],
)
def test_second_moments_give_the_mean_energy(scale, drivers, options):
    random = np.random.default_rng(0)
    weights = random.normal(size=(3, 7, 7)) * scale
    sessions = [Session("", np.arange(n), np.arange(7), random.random((n, 7))) for n in (3, 40)]
    moments, mask = list(map(StateMoments.of, sessions)), np.isin(range(7), drivers)
    direct = [
        [energy_of(each.T, s.states, drivers, **options)["mean_energy"].item() for s in sessions]
        for each in weights
    ]
    np.testing.assert_allclose(
        mean_energies(weights, moments, mask, Dynamics(**options)), direct, 1e-9
    )


def test_false_positives_are_near_5_percent_where_no_pair_is_special(planted):
    random = np.random.default_rng(0)
    recording = planted.recording.isel(trial=np.arange(8000) % 800 < 40)
    patterns, found = nccm.patterns(recording), []
    for seed in range(30):
        with pytest.warns(nccm.NccmWarning, match="taken to be in the recording's order"):
            energy = nccm.energy(recording, network_of(random.random((16, 16)) / 8))
        members = random.permutation(energy["node"].values.tolist()).reshape(4, 4).tolist()
        regions = dict(zip("PQRS", members, strict=True))
        options = {"region": regions, "surrogates": 19, "repeats": 0, "seed": seed}
        found.append(nccm.knockout(energy, patterns, **options))
    assert not np.isnan([each["p_value"] for each in found]).any()
    assert 0.02 < np.mean([each["p_value"] <= 0.05 for each in found]) < 0.08
    # Why there is a second null.
    assert np.mean([each["edge_p_value"] <= 0.05 for each in found]) > 0.15
    for each in found:
        disagree = ((each["edge_p_value"] <= 0.05) & (each["p_value"] > 0.05)).any()
        assert disagree == any("edge_p_value" in caveat for caveat in nccm.show(each).caveats)


def test_the_result_does_not_depend_on_threads(planted, lesions):
    again = nccm.knockout(planted.energy, planted.patterns, surrogates=99, repeats=10, threads=1)
    assert again.identical(lesions)


def test_regions_by_hand(planted):
    nodes = planted.energy["node"].values.tolist()
    regions = {"big": nodes[:13], "small": nodes[13:14]}
    inputs = planted.energy.drop_vars("region"), planted.patterns
    result = nccm.knockout(*inputs, region=regions, surrogates=5, repeats=0)
    assert result["edges"].values.tolist() == [156, 26, 0]
    assert np.isnan(result["edge_p_value"][:, 0]).values.tolist() == [True, False, True]
    assert np.isnan(result["p_value"][:, 0]).values.tolist() == [False, False, True]
    for region, message in ((None, "no regions"), ({"a": ["ch1"], "b": ["ch1"]}, "in both")):
        with pytest.raises(NccmError, match=message):
            nccm.knockout(*inputs, region=region)


@pytest.mark.parametrize("trials", [slice(0, None, 2), slice(None, None, -1), slice(1, None)])
def test_states_that_no_longer_match_the_energies_are_refused(planted, trials):
    with pytest.raises(NccmError, match="lost nodes or trials, or their order"):
        nccm.knockout(planted.energy.isel(trial=trials), planted.patterns, surrogates=1, repeats=0)


def test_the_pipeline(shell, tmp_path):
    done = shell(str(ROOT / "cli" / "control-energy.sh"), DRAWS=20)
    assert "cutting A-B removes" in done.err
    assert (nccm.load(tmp_path / "split-half.nc")["p_value"] < 0.05).all()
    assert (tmp_path / "report.html").read_text().count("<img") == 6
