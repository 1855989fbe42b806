"""The audit of a recording, on systems that its simulators did not make."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import nccm
from nccm.auditing import recording_audit
from nccm.auditing.matching import from_prior
from nccm.auditing.pipelines import suitable
from nccm.auditing.recording_audit import target_of
from nccm.connectivity.ranking import pair_auroc
from nccm.plots.plotting import figure_bytes
from nccm.recordings import new_recording
from scripts.audit_systems import SYSTEMS

USUAL = ["pearson", "partial", "granger"]
RING = np.roll(np.eye(8), 1, axis=1)


def ring(samples=300, every=1):
    activity = np.random.default_rng(0).normal(size=(samples * every, 8))
    for t in range(1, len(activity)):
        activity[t] += activity[t - 1] @ (0.5 * np.eye(8) + 0.3 * RING)
    return activity[::every]


def units(second=1.0):
    """Each of four units passes a tenth of its spikes on to another."""
    random = np.random.default_rng(0)
    trains = [random.uniform(0, 150, 600) for _ in range(6)]
    for source in range(4):
        passed = random.choice(trains[source], 60) + random.uniform(0.0015, 0.0035, 60)
        trains[source + 1] = np.append(trains[source + 1], passed)
    unit = np.repeat(np.arange(6), list(map(len, trains)))
    spikes = {"spike_time": second * np.concatenate(trains), "spike_node": unit}
    clock = {"duration": [150.1 * second], "time_units": "s" if second == 1 else "ms"}
    return new_recording(**spikes, **clock, spike_trial=0 * unit, node=list("abcdef"))


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr(recording_audit, "_LEAST_SECONDS", 0.3)
    monkeypatch.setattr(recording_audit, "_DRAWS", (300, 600))


@pytest.mark.parametrize("every", [1, 20])
def test_the_advice_follows_the_sampling_and_the_scores_come_true(every):
    activity = ring(every=every)
    audit = nccm.audit(activity, measures=USUAL, threads=1)
    assert audit.attrs["resembles"]
    assert (audit.attrs["recommended"] == "granger") == (every == 1)
    for name in USUAL:
        found = nccm.fc(activity, measure=name, condition_all=name == "granger")["value"].values[0]
        cell = audit.sel(condition="as recorded", measure=name)
        assert cell["pair_auroc_low"] <= pair_auroc(abs(found), RING > 0) <= cell["pair_auroc_high"]
    assert ("cannot be known" in str(nccm.show(audit).tables[0].rows)) == (every > 1)
    driven = audit["direction_accuracy"].sel(condition="stimulated", measure="pearson")
    assert driven > 0.7


def test_the_command_saves_its_systems_and_resumes(cli, tmp_path):
    nccm.save(nccm.recording(ring()), tmp_path / "mine.nc")
    command = "audit", "mine.nc", "--measures", "granger+difference", "--checkpoint", "log"
    said = cli(*command, "--threads", 2, "--simulations", "systems", "-o", "audit.nc").err
    assert "With 19 surrogates" not in said  # Notes about the simulations are not for the user.
    assert "Resuming" in cli(*command, "--threads", 1, "-o", "again.nc").err
    audit = nccm.load(tmp_path / "audit.nc")
    xr.testing.assert_equal(audit, nccm.load(tmp_path / "again.nc"))
    rerun = nccm.audit(tmp_path / "systems/study.json")
    assert_allclose(rerun["case_pair_auroc"][:, 0], audit["case_pair_auroc"][:, 0])
    assert "nccm preprocess RECORDING --difference | nccm fc" in nccm.report([audit])
    assert figure_bytes(nccm.plot(audit, figure="statistics"), "png")

    cli("fc", "mine.nc", "--measure", "auto", "--audit", "audit.nc", "-o", "auto.nc")
    chosen = nccm.load(tmp_path / "auto.nc")
    changes = nccm.preprocess(ring(), difference=True)
    assert_allclose(
        chosen["value"], nccm.fc(changes, measure="granger", condition_all=True)["value"]
    )
    assert chosen.attrs["chosen"] == "granger+difference"
    assert "--measure auto" in cli("fc", "mine.nc", "--audit", "audit.nc", status=2).err
    audit["recipe"] = ("measure", ['{"measure": "pearson", "options": {"checkpoint": "x"}}'])
    with pytest.raises(nccm.NccmError, match="unknown option"):
        nccm.fc(ring(), measure="auto", audit=audit)


def test_fc_audits_for_itself(monkeypatch):
    monkeypatch.undo()
    chosen = nccm.fc(ring(), measure="auto", exclude=["n8"], threads=1)
    assert chosen.attrs["measure"] in ("granger", "xcorr")
    assert chosen.sizes["source"] == 7


@pytest.mark.parametrize("name", ["white nodes", "confounded autoregression"])
def test_delayed_edges_are_found_alone_and_under_shared_input(name, monkeypatch):
    monkeypatch.undo()  # These take the whole search to find.
    make, options = SYSTEMS[name]
    recording, weights = make(np.random.default_rng(0), **options)
    chosen = nccm.fc(recording, measure="auto", threads=1)
    assert pair_auroc(abs(chosen["value"].values[0]), weights != 0) > 0.85
    assert pair_auroc(abs(nccm.fc(recording)["value"].values[0]), weights != 0) < 0.8


def test_data_unlike_every_simulator_draw_a_warning_and_intervals_that_reach_chance():
    sawtooth = np.arange(200)[:, None] % np.array([7, 11, 13, 17]) * 1.0 + 0.5
    with pytest.warns(nccm.NccmWarning, match="do not resemble"):
        audit = nccm.audit(np.hstack([sawtooth, ring(200)[:, :3] ** 5]), measures="pearson")
    assert (audit["pair_auroc_low"] <= 0.5).all()
    assert "do not resemble" in nccm.show(audit).headline


def test_synapses_are_expected_to_be_found_in_any_unit_of_time():
    audit = nccm.audit(units(1000.0), measures=["ccg", "pearson"], threads=1)
    ccg = audit.sel(measure="ccg", condition="as recorded")
    assert audit.attrs["recommended"] == "ccg"
    assert ccg["pair_auroc"] > 0.85
    assert "--width 25" in audit["command"].values[1]
    assert_allclose(target_of(units(), None).observed, audit["recorded_statistic"], rtol=0.02)


def test_the_modality_is_told_from_the_data_and_brings_its_preprocessing():
    random = np.random.default_rng(0)
    counts = random.poisson(0.05, (3000, 4)) * 1.0
    calcium = lfilter([1], [1, -0.9], counts, axis=0) + 0.1 * random.normal(size=counts.shape)
    bleached = ring() + 9 * np.exp(-np.arange(300) / 100)[:, None]
    targets = [target_of(nccm.recording(each), None) for each in (counts, calcium, bleached)]
    assert [each.modality for each in targets] == ["spike counts", "calcium", "traces"]
    assert "partial+events" in suitable(targets[1])
    assert "granger+detrend" in suitable(targets[2])
    assert target_of(nccm.recording(calcium), "traces").modality == "traces"
    with pytest.raises(nccm.NccmError, match="needs spike times"):
        nccm.audit(calcium, modality="spikes")


def test_simulations_have_the_recordings_trials_gaps_and_clock():
    activity, time = ring(240).reshape(4, 60, 8), np.delete(np.arange(63) / 10, [20, 21, 40])
    activity[1, 50:], activity[2, 7, 3] = np.nan, np.nan
    target = target_of(nccm.recording(activity, time=time), None)
    for system in from_prior(target, len(target.simulators), 0):
        simulated, weights, _ = target.recorded(system)
        assert_array_equal(np.isnan(simulated["activity"]), np.isnan(activity))
        assert_array_equal(simulated["time"], time)
        longer, same, _ = target.recorded(system, times=2)
        assert longer.sizes["trial"] == 8
        assert (same == weights).all()


def test_the_advice_needs_no_later_variables_and_hedges_if_chance_is_in_reach(tmp_path):
    audit = nccm.audit(ring(60)[:, :3], measures="pearson", threads=1)
    assert any("explanation" in table.title for table in nccm.show(audit).tables)
    nccm.save(audit.drop_vars(["explanation", "case_adjusted_pair_auroc"]), tmp_path / "old.nc")
    assert nccm.show(tmp_path / "old.nc").headline == nccm.show(audit).headline
    for low, is_hedged in ((0.4, True), (0.7, False)):
        audit["pair_auroc"][:], audit["pair_auroc_low"][:] = 0.8, low
        headline = nccm.show(audit.assign_attrs(resembles=1)).headline
        assert ("may find nothing" in headline) == is_hedged


def test_the_advice_on_fmri_does_not_rule_out_skew():
    audit = nccm.audit(ring(60)[:, :3], measures="skew", threads=1)
    audit["direction_accuracy"][:] = 0.55
    for simulator in ("haemodynamic", "firing rates"):
        like = audit.assign_coords(simulator=("case", [simulator] * audit.sizes["case"]))
        said = str(nccm.show(like).tables[0].rows)
        assert ("If this is fMRI" in said) == (simulator == "haemodynamic")


@pytest.mark.parametrize("small", [ring(30), ring()[:, :2], units().isel(spike=slice(100))])
def test_too_little_is_refused(small):
    with pytest.raises(nccm.NccmError, match="too small to audit"):
        nccm.audit(small)


def test_a_wrong_name_is_refused_with_the_near_match():
    with pytest.raises(nccm.NccmError, match=r"did you mean .detrend"):
        nccm.audit(ring(), measures="partial+detrnd")
