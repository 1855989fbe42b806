"""The audit of a recording in plain sentences."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from nccm.core.errors import counted, listing
from nccm.schemas.datasets.audit import MOST_MISFIT
from nccm.summaries._summary import Summary, Table

NETWORK_TITLES = {
    "pair_auroc": "pair AUROC",
    "direction_accuracy": "direction accuracy",
    "false_positive_rate": "false-positive rate",
    "power": "power",
}
_USEFUL = 0.7  # A median pair AUROC or direction accuracy below this is of little use.
_NEAR_CHANCE = 0.6
_TOO_MANY_FALSE = 0.1
_SHOWN_STATISTICS = 6
_READ_AS = {"calcium": "calcium imaging", "traces": "traces other than calcium"}


def ranked(scores: np.ndarray) -> np.ndarray:
    """Positions from the best score down, with the undefined last."""
    return np.argsort(-np.nan_to_num(scores, nan=-np.inf), kind="stable")


def with_interval(cell: xr.Dataset, score: str) -> str:
    mean, low, high = (cell[score + end].item() for end in ("", "_low", "_high"))
    if np.isnan(mean):
        return "-"
    return f"{mean:.2f}" if np.isnan(low) or low == high else f"{mean:.2f} [{low:.2f}, {high:.2f}]"


def recommendation(audit: xr.Dataset) -> int:
    """The position of the recommended measure or, if that has been cut out, of the best one."""
    names = audit["measure"].values.tolist()
    if (name := audit.attrs["recommended"]) in names:
        return names.index(name)
    return int(ranked(audit["pair_auroc"].values[0, 0])[0])


def advice(audit: xr.Dataset) -> Summary:
    scores = audit.isel(group=0)
    first, best = scores.isel(condition=0), scores.isel(measure=recommendation(audit))
    cells = [first.isel(measure=at) for at in ranked(first["pair_auroc"].values)]
    others = [best.isel(condition=at) for at in range(best.sizes["condition"])]
    name, titles = best["measure"].item(), list(NETWORK_TITLES.values())
    answers = [
        ["Which pairs are connected?", _pairs(others[0])],
        ["In which direction?", _direction(cells) + _hidden_skew(first)],
        *(["Are p-values evidence of an edge?", each] for each in _significance(others[0])),
        *(["What would help?", each] for each in _gains(others)),
    ]
    tables = [
        Table("What this recording can tell", ["question", "answer"], answers),
        Table(
            f"Predicted scores, {first['condition'].item()}, with 90% intervals",
            ["measure", *titles],
            [_row(cell, "measure") for cell in cells],
        ),
        Table(
            f"{name}, with more data or stimulation",
            ["condition", *titles],
            [_row(cell, "condition") for cell in others],
        ),
        *_explanations(best),
        _statistics(audit),
    ]
    kinds, counts = np.unique(audit["simulator"].values, return_counts=True)
    facts = {
        "recommended": name,
        "command": best["command"].item(),
        "read as": audit.attrs.get("modality"),
        "simulated size": audit.attrs.get("extent"),
        "simulated systems": [f"{count} {kind}" for kind, count in zip(kinds, counts, strict=True)],
    }
    return Summary(_headline(audit, others[0]), facts, tables, list(_caveats(audit, best)))


def _row(cell: xr.Dataset, label: str) -> list[object]:
    scores = (with_interval(cell, score) for score in NETWORK_TITLES)
    return [cell[label].item(), *scores]


def _explanations(best: xr.Dataset) -> Iterator[Table]:
    if "explanation" in best and "case_adjusted_pair_auroc" in best:
        scores = best["case_adjusted_pair_auroc"].isel(condition=0).to_series()
        groups = scores.dropna().groupby(best["explanation"].to_series())
        rows = [[name, f"{own.median():.2f}", own.size] for name, own in groups]
        title = f"{best['measure'].item()}, under each explanation that fits the recording"
        yield Table(title, ["if the correlations come from", "pair AUROC", "systems"], rows)


def _headline(audit: xr.Dataset, best: xr.Dataset) -> str:
    name, score = best["measure"].item(), with_interval(best, "pair_auroc")
    score = f"a pair AUROC of {score}, where chance is 0.5"
    if not audit.attrs.get("resembles"):
        return (
            "The simulations do not resemble this recording, so its scores cannot be predicted. "
            f"On the nearest ones, {name} did best, with {score}."
        )
    if best["pair_auroc"] < _USEFUL:
        return f"No measure is likely to find this network. The best, {name}, should have {score}."
    if best["pair_auroc_low"] <= 0.5:
        return f"{name} is the best choice, but it may find nothing. It should have {score}."
    return f"Use {name}. On data like these it should have {score}."


def _pairs(best: xr.Dataset) -> str:
    middle, low = best["pair_auroc"].item(), best["pair_auroc_low"].item()
    said = (
        f"{best['measure'].item()} should rank a connected pair above an unconnected one "
        f"{middle:.0%} of the time."
    )
    if middle >= _USEFUL and low < _NEAR_CHANCE:
        said += " But the recording does not rule out networks on which it is near chance."
    return said


def _direction(cells: list[xr.Dataset]) -> str:
    best = cells[ranked(np.array([cell["direction_accuracy"] for cell in cells]))[0]]
    name, share = best["measure"].item(), best["direction_accuracy"].item()
    if not share > 0.5:
        return "This cannot be known from such data: none of these measures beats a coin toss."
    score = f"{name}, orients {share:.0%} of the edges correctly, where chance is 50%"
    if share < _USEFUL:
        return f"This cannot be known from such data. The best measure, {score}."
    doubt = " But on some networks that fit the recording it does no better than chance."
    return f"The best measure, {score}.{doubt * (not best['direction_accuracy_low'] > 0.5)}"


def _hidden_skew(recorded: xr.Dataset) -> str:
    """The simulations have no haemodynamic saturation, which can leave skew that few tests see."""
    if np.mean(recorded["simulator"].values == "haemodynamic") < 1 / 3:
        return ""
    found = recorded["direction_accuracy"].where(recorded["measure"] == "skew").max().item()
    return (
        " If this is fMRI, skew may do better than predicted: it does on the NetSim benchmark."
    ) * (found < _USEFUL)


def _significance(best: xr.Dataset) -> Iterator[str]:
    false, found = best["false_positive_rate"].item(), best["power"].item()
    if not np.isnan(false + found):
        rates = (
            f"At p ≤ 0.05, {best['measure'].item()} flags {found:.0%} of the true connections and "
            f"{false:.0%} of the absent ones."
        )
        yield rates + " So a small p-value alone does not show an edge." * (false > _TOO_MANY_FALSE)


def _gains(cells: list[xr.Dataset]) -> Iterator[str]:
    """Each other condition against the first."""
    sentences = []
    for cell in cells[1:]:
        changes = [
            f"{NETWORK_TITLES[score]} from {cells[0][score].item():.2f} to {cell[score].item():.2f}"
            for score in ("pair_auroc", "direction_accuracy")
            if cell[score] - cells[0][score] >= (0.02 if score == "pair_auroc" else 0.1)
        ]
        subject = (
            cell["condition"].item().replace("stimulated", "stimulating every node").capitalize()
        )
        if changes:
            sentences.append(f"{subject} would raise {', and '.join(changes)}.")
        elif not np.isnan(cell["pair_auroc"]):
            sentences.append(f"{subject} would add little.")
    yield from [" ".join(sentences)] * bool(sentences)


def _statistics(audit: xr.Dataset) -> Table:
    rows = [
        [
            audit["statistic"].values[at].item(),
            *(float(f"{value:.3g}") for value in (audit["recorded_statistic"].values[at], *spread)),
            round(audit["misfit"].values[at].item(), 1),
        ]
        for at in ranked(abs(audit["misfit"].values))[:_SHOWN_STATISTICS]
        for spread in [np.sort(audit["case_statistic"].values[:, at])[[0, -1]]]
    ]
    columns = ["statistic", "recording", "lowest simulation", "highest", "misfit (SD)"]
    title = f"The worst matched of {audit.sizes['statistic']} statistics; the audit warns beyond "
    return Table(f"{title}±{MOST_MISFIT} SD", columns, rows)


def _caveats(audit: xr.Dataset, best: xr.Dataset) -> Iterator[str]:
    if unlike := audit["statistic"].values[abs(audit["misfit"].values) > MOST_MISFIT].tolist():
        yield (
            f"The simulations differ from the recording in: {'; '.join(unlike)}. The intervals are "
            "therefore widened to chance. If an artefact is the cause, remove it and audit again."
        )
    command = best["command"].item()
    yield f"Run `nccm fc RECORDING --measure auto --audit FILE`, or with p-values: {command}"
    modality = str(audit.attrs.get("modality"))
    yield (
        f"The recording was read as {_READ_AS.get(modality, modality)} (see --modality), "
        f"and matched by {counted(audit.sizes['case'], 'system')} of {audit.attrs.get('extent')}."
    )
    if (audited := audit.attrs.get("audited_nodes", 0)) < audit.attrs.get("recorded_nodes", 0):
        yield f"The audit used {audited} of the recording's {audit.attrs['recorded_nodes']} nodes."
    yield (
        "Every simulated connection is active. Scores against anatomy will be lower, since a "
        "silent connection leaves no trace in a recording."
    )
    if (missing := audit["unestimated_edges"].values[:, 0].mean(axis=0) > 1).any():
        names = listing(audit["measure"].values[missing])
        yield f"{names} gave no value for some edges, which were ranked last."
    if warning := best["warning"].item():
        yield f"{best['measure'].item()} warned {warning}"
