"""Sessions' mean control energy against their behaviour."""

from functools import partial

from nccm.schemas.variables import GROUP, DatasetKind, Variable, index, share

METRIC = index("metric", "A session's measure of behaviour: similarity, complexity or entropy")

correlation = partial(Variable, type="float", units="1", missing=True, minimum=-1, maximum=1)
chance = partial(share, missing=True)


def _repeated(name: str, dim: str, how: str) -> tuple[Variable, ...]:
    """The correlation and the trend in a control analysis."""
    return (
        _r(f"{name}_correlation", (dim, "metric"), meaning=f"correlation {how}"),
        _r(f"{name}_trend", (dim,), meaning=f"Energy's trend {how}"),
    )


def _tests(name: str, dim: str) -> tuple[Variable, ...]:
    along, meaning = (dim, "metric"), f"The p-value of {name}_correlation"
    return (
        _p_value(f"{name}_p_value", along, meaning=meaning),
        _p_value(f"robust_{name}_p_value", along, meaning=f"{meaning}, allowing for drift"),
    )


_SERIES, _METRIC, _MATCH = ("series",), ("metric",), ("match",)
_PREDICTOR = ("predictor",)
_number = partial(Variable, type="float", required=False)
_p_value = partial(chance, required=False)
_r = partial(correlation, required=False)

_ROBUST = (
    _p_value(
        "robust_p_value",
        _METRIC,
        meaning="The p-value of detrended_correlation, allowing for drift and for unequal noise",
    ),
    _p_value(
        "robust_trend_p_value", _SERIES, meaning="The p-value of the trend, against random drift"
    ),
    _p_value("robust_adjusted_trend_p_value", _SERIES, meaning="The same, given the channel count"),
)
_COVARIANCE = (
    index("predictor", "What covariance is regressed on: session or energy", required=False),
    _number(
        "covariance",
        ("group",),
        meaning="The mean entry of the covariance matrix of the session's own network",
        units="bits^2",
    ),
    _r("covariance_correlation", _PREDICTOR, meaning="Pearson's r of covariance with it"),
    _number("covariance_f", _PREDICTOR, meaning="The regression's F", missing=True, infinite=True),
    _p_value("covariance_p_value", _PREDICTOR, meaning="The p-value of covariance_correlation"),
    _p_value(
        "robust_covariance_p_value",
        _PREDICTOR,
        meaning="The same, allowing for drift and for the numbers of channels and trials",
    ),
)
_VERSUS = (
    index("versus_session", "A session of the other animal", required=False),
    _number("versus_value", ("series", "versus_session"), meaning="The other animal's value"),
    _r("versus_correlation", _METRIC, meaning="The other animal's correlation"),
    _p_value("ks", _SERIES, meaning="The Kolmogorov-Smirnov distance between the animals"),
    _p_value("ks_p_value", _SERIES, meaning="The p-value of ks, from its distribution"),
    _p_value(
        "subsampled_ks_p_value",
        _SERIES,
        meaning="Its median when the animal with more sessions is subsampled to match the other",
    ),
    _p_value(
        "robust_ks_p_value",
        _SERIES,
        meaning="The p-value of ks, for the effective numbers of sessions",
    ),
)

KIND = DatasetKind(
    "relation",
    "Sessions' mean control energy against their behaviour. A group is a session. Unless said "
    "otherwise, a p-value is two-sided and comes from permuting sessions.",
    (
        GROUP,
        METRIC,
        index("series", "Energy, then each metric"),
        index("horizon", "The time allowed, in a sweep", "float", required=False),
        index("added", "How many hidden nodes were added", "int", required=False),
        Variable("session_number", ("group",), "float", "The session's place in time"),
        Variable("channels", ("group",), "int", "The session's live nodes", minimum=0),
        Variable(
            "epoch", ("group",), "int", "-1 if early, 1 if late, 0 between", minimum=-1, maximum=1
        ),
        Variable("value", ("series", "group"), "float", "The session's energy or metric"),
        Variable("residual", ("series", "group"), "float", "value, with channels regressed out"),
        Variable("slope", _SERIES, "float", "The least-squares change for each session"),
        Variable("slope_low", _SERIES, "float", "The lower end of the slope's 95% interval"),
        Variable("slope_high", _SERIES, "float", "The upper end of the slope's 95% interval"),
        correlation("trend_correlation", _SERIES, meaning="Pearson's r with session_number"),
        chance("trend_p_value", _SERIES, meaning="The p-value of trend_correlation"),
        correlation("adjusted_trend", _SERIES, meaning="With the channel count regressed out"),
        chance("adjusted_trend_p_value", _SERIES, meaning="The p-value of adjusted_trend"),
        correlation("correlation", _METRIC, meaning="Pearson's r of the residuals, with energy's"),
        chance("p_value", _METRIC, meaning="The p-value of correlation"),
        correlation(
            "detrended_correlation", _METRIC, meaning="With session_number regressed out too"
        ),
        chance("detrended_p_value", _METRIC, meaning="The p-value of detrended_correlation"),
        Variable(
            "from_complexity", _MATCH, "float", "The starting complexity of a matched transition"
        ),
        Variable("to_complexity", _MATCH, "float", "The complexity that it leads to"),
        Variable("early_energy", _MATCH, "float", "Its mean energy in early sessions", minimum=0),
        Variable("late_energy", _MATCH, "float", "Its mean energy in late sessions", minimum=0),
        Variable("matched_t", (), "float", "The paired t of early minus late energy", missing=True),
        chance("matched_p_value", (), meaning="The p-value of matched_t"),
        chance(
            "matched_t_p_value",
            (),
            meaning="The t-test's own p-value, which is too small because pairs share sessions; "
            "go by matched_p_value",
        ),
        *_repeated("sweep", "horizon", "at each horizon"),
        *_tests("sweep", "horizon"),
        *_repeated("embedded", "added", "in the larger network"),
        *_tests("embedded", "added"),
        *_repeated("tuning", "simulation", "among cells that are only tuned to direction"),
        _p_value(
            "tuning_p_value",
            _METRIC,
            meaning="The p-value of correlation against tuning alone; never below p_value",
        ),
        *_ROBUST,
        *_COVARIANCE,
        *_VERSUS,
    ),
    may_be_empty=("match",),
)
