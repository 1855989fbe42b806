"""Summaries of control energy, knockouts, behavioural patterns and their relation."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from nccm.core.errors import counted, listing
from nccm.schemas.datasets.knockout import ALPHA
from nccm.summaries._summary import Summary, Table, cell_text

_MOST_ROWS = 6
# The tables of a relation: each has a title, and a heading for each variable.
_RELATION_TABLES = {
    "Energy against behaviour, adjusted for the channel count": {
        "metric": "metric",
        "correlation": "r",
        "p_value": "p",
        "detrended_correlation": "r, detrended",
        "detrended_p_value": "p, detrended",
        "tuning_p_value": "p against tuning",
        "robust_p_value": "robust p",
    },
    "Trends over sessions, raw and adjusted for the channel count": {
        "series": "series",
        "slope": "slope",
        "trend_correlation": "r",
        "trend_p_value": "p",
        "adjusted_trend": "r, adjusted",
        "adjusted_trend_p_value": "p, adjusted",
        "robust_adjusted_trend_p_value": "robust p",
    },
    "The covariance of the sessions' networks": {
        "predictor": "against",
        "covariance_correlation": "r",
        "covariance_f": "F",
        "covariance_p_value": "p",
        "robust_covariance_p_value": "robust p",
    },
    "This animal against the other": {
        "series": "series",
        "ks": "KS distance",
        "ks_p_value": "p",
        "subsampled_ks_p_value": "p, equal sessions",
        "robust_ks_p_value": "robust p",
    },
    "Energy against behaviour in the other animal": {"metric": "metric", "versus_correlation": "r"},
}


def _table(result: xr.Dataset, title: str, columns: Mapping[str, str]) -> list[Table]:
    """A table of those variables in `columns` that the result has, or none if it lacks them."""
    shown = {name: heading for name, heading in columns.items() if name in result}
    if len(shown) < 2:
        return []
    rows = zip(*(result[name].values.tolist() for name in shown), strict=True)
    return [Table(title, list(shown.values()), list(rows))]


def _doubted(result: xr.Dataset, name: str, stricter: str) -> np.ndarray:
    return (result[name].values <= ALPHA) & (result[stricter].values > ALPHA)


def _not_robust(result: xr.Dataset, dim: str, name: str, subject: str) -> list[str]:
    """A caveat if the p-value `name` is significant and its robust counterpart is not."""
    if name not in result or f"robust_{name}" not in result:
        return []
    doubted = _doubted(result, name, f"robust_{name}")
    names = listing(result[dim].values[doubted])
    caveat = (
        f"{subject} {names} is not significant once a random drift over sessions is allowed for."
    )
    return [caveat] if doubted.any() else []


def summarize_energy(result: xr.Dataset) -> Summary:
    energy, sessions = result["energy"].values, result.sizes["group"]
    finite, names = energy[np.isfinite(energy)], result["status_name"].values.tolist()
    counts = np.bincount(result["status"].values.clip(0), minlength=len(names)).tolist()
    lost = {name.replace("_", " "): n for name, n in zip(names[1:], counts[1:], strict=True) if n}
    settings = ("horizon", "system", "normalize")
    facts = {key: result.attrs[key] for key in settings if key in result.attrs}
    facts["drivers"] = f"{int(result['driver'].sum())} of {result.sizes['node']}"
    findings = [f"{count:,} {name}" for name, count in lost.items()]
    if finite.size:
        facts["median energy"] = np.median(finite)
        findings.insert(0, f"median {cell_text(facts['median energy'])}")
    title, shown = "Sessions", result
    if sessions > _MOST_ROWS:
        title, shown = "First and last sessions", result.isel(group=[0, 1, 2, -3, -2, -1])
    columns = {"group": "session", "channels": "channels", "mean_energy": "mean energy"}
    tables = _table(shown, title, columns | {"energy_sd": "SD"})
    if "sweep_mean_energy" in result:
        medians = np.median(result["sweep_mean_energy"].values, axis=1)
        sweep = list(zip(result["horizon"].values, medians, strict=True))
        tables.append(Table("Horizons", ["horizon", "mean energy, median session"], sweep))
    caveats = [
        "This is the control energy of a linear model, and not a metabolic cost. It grows with the "
        "square of the activity, whatever the network."
    ]
    if np.ptp(result["channels"].values):
        caveats.append(
            "Energy grows with the channel count, for which `nccm correlate-energy` adjusts."
        )
    if "modal_controllability" not in result:
        facts["modal controllability"] = "none, since the network is not symmetric"
    headline = (
        f"Control energy of {counted(energy.size, 'transition')} in "
        f"{counted(sessions, 'session')}: {', '.join(findings) or 'none finite'}."
    )
    return Summary(headline, facts | lost, tables, caveats)


def summarize_knockout(result: xr.Dataset) -> Summary:
    pairs, metrics, change = (result[name].values for name in ("pair", "metric", "change"))
    largest = np.argsort(-change, None, kind="stable")[:_MOST_ROWS]
    shown = ("correlation", "correlation_p_value", "p_value", "critical")
    rows = [
        [pairs[pair], metrics[metric], *(result[name].values[pair, metric] for name in shown)]
        for pair, metric in zip(*np.unravel_index(largest, change.shape), strict=True)
    ]
    intact = {
        "metric": "metric",
        "baseline": "r",
        "baseline_p_value": "p",
        "robust_baseline_p_value": "robust p",
        "breaking_fraction": "fraction of edges that abolishes it",
    }
    columns = ["lesion", "metric", "r after", "p after", "p of change", "critical"]
    caveats = [
        *_not_robust(result, "metric", "baseline_p_value", "The intact link to"),
        "The states stay as recorded, so this lesions the model and not the animal.",
    ]
    if (result["p_value"] <= ALPHA).any():
        caveats.append(
            "The p-values are not corrected for the number of pairs and metrics. Strong edges "
            "change r more than random ones do even with no link, so go by `critical`."
        )
    if _doubted(result, "edge_p_value", "p_value").any():
        caveats.append(
            "Some lesions beat random edges (edge_p_value) only because a block of edges acts on "
            "a few nodes together; go by p_value, which is shown above."
        )
    lesions = counted(pairs.size, "lesion")
    return Summary(
        f"Of {lesions} within and between regions, {_lesion_verdict(result)}.",
        {"sessions": int(result["sessions"].sum()), "null lesions": result.sizes["surrogate"]},
        [
            *_table(result, "The intact network", intact),
            Table("Largest changes", columns, rows),
            *_scope_table(result),
        ],
        caveats,
    )


def _lesion_verdict(result: xr.Dataset) -> str:
    pairs, metrics, critical = (result[name].values for name in ("pair", "metric", "critical"))
    if critical.any():
        lost = listing(metrics[critical.any(axis=0)])
        return f"cutting {listing(pairs[critical.any(axis=1)])} removes energy's link to {lost}"
    verdict = "none removes a link of energy to behaviour"
    if not (result["baseline_p_value"] <= ALPHA).any():
        return f"{verdict}, because the intact network has no link"
    if (moved := (result["p_value"].values <= ALPHA).any(axis=1)).any():
        verdict += f", though {listing(pairs[moved])} changed one more than null lesions did"
    return verdict


def _scope_table(result: xr.Dataset) -> list[Table]:
    if not {"scope_change", "random_edges"} <= set(result):
        return []
    scopes = zip(result["scope"].values, result["scope_change"].values, strict=True)
    means = {f"{scope} regions": ("metric", changes.mean(axis=0)) for scope, changes in scopes}
    columns = {name: name for name in ("metric", *means)}
    columns |= {"scope_effect": "Cohen's d", "scope_p_value": "p"}
    title = f"Mean change in r without {counted(result['random_edges'].item(), 'random edge')}"
    return _table(result.assign(means), title, columns)


def summarize_patterns(result: xr.Dataset) -> Summary:
    trials, with_cycle = result.sizes["trial"], int(result["has_cycle"].sum())
    patterns, clusters = result.sizes["pattern"], np.unique(result["pattern_cluster"].values).size
    facts = {
        "trials without a cycle": trials - with_cycle,
        "trials with tied cycles": int(result["tied"].sum()),
    }
    for name in ("mean_similarity", "mean_complexity", "cluster_entropy"):
        if (values := result[name].values[~np.isnan(result[name].values)]).size:
            facts[f"{name.replace('_', ' ')}, median session"] = np.median(values)
    named = ("threshold", "elbow", "max_dissimilarity")
    facts |= {key.replace("_", " "): result.attrs[key] for key in named if key in result.attrs}
    columns = {
        "pattern": "cycle",
        "pattern_count": "trials",
        "pattern_complexity": "complexity",
        "pattern_cluster": "cluster",
    }
    caveats = [
        "A trial's pattern is the cycle whose moves were made most often. That favours long "
        "cycles, and it need not have been traced in one go."
    ]
    lengths = np.unique(result["trial_session"].values, return_counts=True)[1]
    if clusters == 1 < patterns:
        caveats.insert(0, "All patterns fell in one cluster, so entropy is 0; try --threshold 0.5.")
    elif lengths.max() > 1.5 * lengths.min():
        caveats.append("The sessions differ in length, and entropy is biased low in short ones.")
    return Summary(
        f"{counted(patterns, 'pattern')} in {counted(clusters, 'cluster')}, from {with_cycle:,} of "
        f"{counted(trials, 'trial')} in {counted(result.sizes['group'], 'session')}.",
        facts,
        _table(result.isel(pattern=slice(5)), "Commonest patterns", columns),
        caveats,
    )


def summarize_relation(result: xr.Dataset) -> Summary:
    metrics, is_linked = result["metric"].values, result["p_value"].values <= ALPHA
    tables = [each for item in _RELATION_TABLES.items() for each in _table(result, *item)]
    for name, dim, by in (("sweep", "horizon", "horizon"), ("embedded", "added", "hidden nodes")):
        if f"{name}_correlation" in result:
            found = zip(result[dim].values, result[f"{name}_correlation"].values, strict=True)
            tables.append(Table(f"r by {by}", [by, *metrics], [[key, *r] for key, r in found]))
    links = zip(metrics[is_linked], result["correlation"].values[is_linked], strict=True)
    verdict = "has no significant link to behaviour"
    if is_linked.any():
        verdict = "correlates with " + listing(f"{metric} (r = {r:.2f})" for metric, r in links)
    if _not_robust(result, "metric", "p_value", ""):
        verdict += ", though not all of that is significant once drift is allowed for"
    return Summary(
        f"Over {counted(result.sizes['group'], 'session')}, energy {verdict}.",
        {
            "kinds of transition both early and late": result.sizes["match"],
            "early less late, t": result["matched_t"].item(),
            "early less late, p": result["matched_p_value"].item(),
        },
        tables,
        list(_relation_caveats(result, is_linked)),
    )


def _early_against_late(result: xr.Dataset) -> Iterator[str]:
    if _doubted(result, "matched_t_p_value", "matched_p_value"):
        yield (
            "The paired t-test of early against late (matched_t_p_value) is significant only "
            "because its pairs share sessions; go by matched_p_value, which is shown above."
        )
    robust = result.get("robust_trend_p_value", xr.DataArray(0.0))
    is_unproven = ((robust > ALPHA) & (result["series"] == "energy")).any()
    if is_unproven and result["matched_p_value"] <= ALPHA:
        yield "A random drift over sessions could also give the change from early to late."


def _relation_caveats(result: xr.Dataset, is_linked: np.ndarray) -> Iterator[str]:
    metrics = result["metric"].values

    def lost_in(test: str) -> np.ndarray:
        return np.asarray(metrics[is_linked & (result[test].values > ALPHA)])

    if "tuning_p_value" in result and (tuned := lost_in("tuning_p_value")).size:
        yield f"Tuning to saccade direction alone could give the link to {listing(tuned)}."
    yield from _not_robust(result, "metric", "p_value", "The link to")
    trends = ("adjusted_trend_p_value", "trend_p_value")
    yield from dict.fromkeys(
        caveat for name in trends for caveat in _not_robust(result, "series", name, "The trend in")
    )
    yield from _early_against_late(result)
    yield from _not_robust(result, "predictor", "covariance_p_value", "The covariance's link to")
    yield from _not_robust(result, "series", "ks_p_value", "The animals' difference in")
    if "robust_p_value" not in result:  # Written by nccm 0.1.
        if (drifting := lost_in("detrended_p_value")).size:
            yield f"A shared trend over sessions may explain the link to {listing(drifting)}."
        yield "These tests assume that sessions are exchangeable, so a drift makes p too small."
    if (constant := metrics[np.isnan(result["correlation"].values)]).size:
        yield f"There is no r for {listing(constant)}, because it or the energy does not vary."
    if "ks" in result:
        yield (
            "Two animals' energies differ if their channel counts do, and their similarities are "
            "on one scale only if both had the same largest dissimilarity in their patterns."
        )
    if "tuning_p_value" not in result and is_linked.any():
        yield "Tuning to saccade direction was not ruled out; --simulations 100 tests it."
