"""`fc --surrogates 39` on 8 independent nodes: one trial of 2,000 samples, or 20 trials of 100. A
response is a bump of 3 SD in every node and trial, or of 2 SD where it repeats within a trial.
Events come at random times, and are recorded in a channel; the response to one starts at 2 SD and
decays in 10 samples. Bleaching decays by up to 3 SD, and baselines step by 0.3 SD from trial to
trial. Long memory is a sum of AR(1) series with time constants of 3 to 1,000 samples. A row that
names `epoch`, a step of `preprocess` or a surrogate method tests a remedy. A row for `p_fwer`
counts recordings with any discovery. Contrasts have 199 permutations, and their nodes are coupled
equally in both groups.
"""

import numpy as np

import nccm
from scripts.calibration import Case
from scripts.calibration import _recordings as made


def _responses(seed, trials=20, memory=0.0, **shape):
    return made.evoked(made.noise(seed, trials, 100, memory=memory), **shape)


def _bleached(seed):
    return made.bleached(made.noise(seed), seed)


def _baselines(seed):
    return made.wandering(made.noise(seed, 20, 100), seed)


def _habituating(seed):
    return _responses(seed, gain=np.linspace(1.5, 0.5, 20))


def _fading(seed, trials=1):
    """The standard deviation halves in the course of the recording."""
    return (made.noise(seed) * np.linspace(1, 0.5, 2000)[:, None]).reshape(trials, -1, 8)


def _after(make, *steps):
    return lambda seed: nccm.preprocess(make(seed), **dict.fromkeys(steps, True))


def _slow_bleached(seed, nodes=8):
    return made.bleached(made.noise(seed, 1, 1000, nodes, memory=0.98), seed)


def _periodic(seed, nodes=8):
    return made.stimulated(made.noise(seed, nodes=nodes, memory=0.5))


def _repeats(seed):
    return nccm.epoch(_periodic(seed), events=np.arange(0, 2000, 100), window=(0, 100))


def _events(seed, count, trials=1, times=2000, nodes=8, height=2.0):
    return made.with_events(made.noise(seed, trials, times, nodes, 0.5), seed, count, height)


def _around_events(seed):
    return nccm.epoch(_events(seed, 1, 20, 100), events="light", window=(-10, 40))


def _pairs(result, variable="p_value"):
    p_values = result[variable].values
    wanted = np.triu(np.ones(p_values.shape[1:], bool), 1)
    return p_values[:, wanted | (wanted.T & bool(result.attrs["directed"]))]


def _case(data, make, measure="pearson", recordings=40, cause="", clean=False, quick=0, **options):
    family = options.pop("family", False)

    def p_values(seed):
        settings = {"surrogates": 39, "seed": seed, "threads": 1} | options
        result = nccm.fc(make(seed), measure=measure.split()[0], **settings)
        return _pairs(result, "p_fwer").min() if family else _pairs(result)

    test = f"fc {measure}" + ", p_fwer" * family
    return Case(test, data, p_values, recordings, quick, clean, cause)


def _two_groups(seed, sizes, times, memories=(0.9, 0.9), animal=None):
    """Each animal has a coupling of its own, which is the same in both groups."""
    activity = np.concatenate(
        [made.noise(2 * seed + at, sizes[at], times, memory=memories[at]) for at in (0, 1)]
    )
    labels = {"group": np.repeat(["a", "b"], sizes)} | (
        {} if animal is None else {"animal": animal}
    )
    coupling = np.full((len(activity), 1, 4), 0.5 * (memories[0] == memories[1]))
    if animal is not None:
        coupling += np.random.default_rng(seed).normal(0, 0.3, (max(animal) + 1, 1, 4))[animal]
    activity[..., 4:] += coupling * activity[..., :4]
    return made.labelled(activity, **labels)


def _contrast(data, make, measure="pearson", recordings=30, **more):
    options = {"by": "group", "contrast": ["a", "b"], "surrogates": 199}
    return _case(data, make, f"{measure} --contrast", recordings, **options, **more)


def _bleached_groups(seed, nodes=8):
    activity = made.bleached(made.noise(seed, 24, 100, nodes), seed, height=100)
    return made.labelled(activity, group=np.repeat(["a", "b"], 12))


def _short_and_long(seed):
    activity = made.noise(seed, 20, 400, memory=0.7)
    activity[:4, 60:] = np.nan
    return made.labelled(activity, group=np.repeat(["a", "b"], (4, 16)))


_SLOW = {memory: lambda seed, m=memory: made.noise(seed, memory=m) for memory in (0, 0.9, 0.995)}
_SPOILED = "responses, ragged trials, 2% of frames dropped"
_DRIFT = "drift"
_SLOW_BLEACHED = "1,000 samples of AR(1) 0.98, bleaching"


def _spoiled(seed):
    return made.with_gaps(made.ragged(_responses(seed, memory=0.5), seed), seed)


CASES = [
    _case("white", _SLOW[0], clean=True, quick=10),
    _case("AR(1) 0.995", _SLOW[0.995], recordings=100, clean=True),
    _case(
        "AR(1) 0.9, 5% of frames dropped",
        lambda s: made.with_gaps(_SLOW[0.9](s), s, 0.05),
        clean=True,
    ),
    _case("AR(1) 0.9", _SLOW[0.9], recordings=200, clean=True, family=True),
    _case("responses", _responses, clean=True),
    _case(_SPOILED, _spoiled, clean=True, quick=15),
    _case(
        "responses, AR(1) 0.98, 20% of frames dropped",
        lambda s: made.with_gaps(_responses(s, memory=0.98), s, 0.2),
        clean=True,
    ),
    _case(
        "responses, AR(1) 0.98, ragged trials",
        lambda s: made.ragged(_responses(s, memory=0.98), s),
        clean=True,
    ),
    _case("responses, 5 trials", lambda s: _responses(s, 5), recordings=60, clean=True),
    _case("responses, 3 trials", lambda s: _responses(s, 3), cause="locked"),
    _case("2 nodes, 2 trials", lambda s: made.noise(s, 2, 300, 2, 0.7), recordings=250, clean=True),
    _case(
        "the same, responses",
        lambda s: made.evoked(made.noise(s, 2, 300, 2, 0.7)),
        recordings=150,
        cause="locked",
    ),
    _case("responses, 4 animals", lambda s: made.pooled_animals(_responses(s), s), clean=True),
    _case(
        "responses, shifted", _responses, recordings=10, cause="locked", surrogate_method="shift"
    ),
    _case(
        "responses, --remove-evoked, shifted",
        _after(_responses, "remove_evoked"),
        surrogate_method="shift",
    ),
    _case("bleaching", _bleached, recordings=20, cause=_DRIFT, quick=5),
    _case("bleaching, --detrend", _after(_bleached, "detrend"), clean=True),
    _case("random walks", made.random_walks, cause=_DRIFT),
    _case("random walks, --difference", _after(made.random_walks, "difference"), clean=True),
    _case(
        "2 nodes, AR(1) 0.99",
        lambda s: made.noise(s, nodes=2, memory=0.99),
        recordings=200,
        clean=True,
    ),
    _case(
        "3 nodes, AR(1) 0.99",
        lambda s: made.noise(s, nodes=3, memory=0.99),
        recordings=100,
        clean=True,
    ),
    _case(
        "2 random walks",
        lambda s: made.random_walks(s, nodes=2),
        recordings=150,
        cause=_DRIFT,
        quick=30,
    ),
    _case("3 random walks", lambda s: made.random_walks(s, nodes=3), recordings=100, cause=_DRIFT),
    _case(
        f"2 nodes, {_SLOW_BLEACHED}", lambda s: _slow_bleached(s, 2), recordings=150, cause=_DRIFT
    ),
    _case(
        f"3 nodes, {_SLOW_BLEACHED}", lambda s: _slow_bleached(s, 3), recordings=100, cause=_DRIFT
    ),
    _case(_SLOW_BLEACHED, _slow_bleached, cause=_DRIFT),
    _case("the same, --detrend", _after(_slow_bleached, "detrend"), cause=_DRIFT),
    _case(
        "the same, --detrend --difference",
        _after(_slow_bleached, "detrend", "difference"),
        clean=True,
    ),
    _case("long memory", made.long_memory, cause=_DRIFT),
    _case("long memory, --detrend", _after(made.long_memory, "detrend"), cause=_DRIFT),
    _case(
        "long memory, --detrend --difference",
        _after(made.long_memory, "detrend", "difference"),
        clean=True,
    ),
    _case("a response every 100 samples", _periodic, recordings=20, cause="period", quick=3),
    _case("the same, 2 nodes", lambda s: _periodic(s, 2), cause="period"),
    _case("the same, 8 nodes, cut by epoch", _repeats, clean=True),
    _case("15 events, no response", lambda s: _events(s, 15, height=0), recordings=100, clean=True),
    _case("responses to 15 events", lambda s: _events(s, 15), recordings=10, cause="respond"),
    _case("responses to 2 events", lambda s: _events(s, 2), cause="respond", quick=3),
    _case(
        "responses to 5 events, 2 nodes, 500 samples",
        lambda s: _events(s, 5, times=500, nodes=2),
        cause="respond",
    ),
    _case(
        "an event at another time in each trial",
        lambda s: _events(s, 1, 20, 100),
        recordings=10,
        cause="respond",
    ),
    _case("the same, cut by epoch", _around_events, clean=True),
    _case("wandering baselines", _baselines, recordings=20, cause=_DRIFT, quick=5),
    _case("wandering baselines, --detrend", _after(_baselines, "detrend"), clean=True),
    _case("habituating responses", _habituating, recordings=20, cause=_DRIFT),
    _case(
        "habituating responses, neighbours", _habituating, clean=True, surrogate_method="neighbours"
    ),
    _case("AR(1) 0.9, --window 500", _SLOW[0.9], recordings=10, clean=True, window=500),
    _case(_SPOILED, _spoiled, "spearman", 15),
    _case(_SPOILED, _spoiled, "partial", 15),
    _case(_SPOILED, _spoiled, "xcorr --delay 1:4", 15, delay=range(1, 5)),
    _case("AR(1) 0.995", _SLOW[0.995], "granger", 15),
    _case(_SPOILED, _spoiled, "granger", 15),
    _case("bleaching", _bleached, "granger", 5, cause=_DRIFT),
    _case("bleaching, --detrend", _after(_bleached, "detrend"), "granger", 15),
    _case(_SPOILED, _spoiled, "mi", 15),
    _case(_SPOILED, _spoiled, "te", 15),
    _case("fading variance", _fading, "mi", 5, cause=_DRIFT),
    _case("fading variance, --window 250", _fading, "mi", 2, window=250, step=250),
    _case("variance that fades over trials", lambda s: _fading(s, 20), "mi", 5, cause=_DRIFT),
    _case(
        "the same, neighbours", lambda s: _fading(s, 20), "mi", 15, surrogate_method="neighbours"
    ),
    _case("sparse counts", made.counts, "te", 15),
    _contrast(
        "one trial in each group, AR(1) 0.9", lambda s: _two_groups(s, (1, 1), 2000), clean=True
    ),
    _contrast(
        "8 slow trials and 24 fast ones",
        lambda s: _two_groups(s, (8, 24), 200, (0.9, 0.5)),
        clean=True,
    ),
    _contrast(
        "8 slow trials and 8 fast ones",
        lambda s: _two_groups(s, (8, 8), 100, (0.95, 0.3)),
        "granger",
        6,
    ),
    _contrast(
        "5 animals in each group",
        lambda s: _two_groups(s, (20, 20), 100, animal=np.arange(40) // 4),
        clean=True,
        quick=10,
    ),
    _contrast(
        "8 animals, each in both groups",
        lambda s: _two_groups(s, (16, 16), 100, animal=np.arange(32) % 8),
        clean=True,
    ),
    _contrast("one group after the other, bleaching", _bleached_groups, cause=_DRIFT),
    _contrast("the same, --detrend", _after(_bleached_groups, "detrend"), clean=True),
    _contrast(
        "2 nodes, one group after the other, bleaching",
        lambda s: _bleached_groups(s, 2),
        cause=_DRIFT,
    ),
    _contrast("4 short trials and 16 long ones", _short_and_long, recordings=40, clean=True),
]
