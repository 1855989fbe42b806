"""Audit the audit: give it recordings without their truth, and then score each measure.

python -m scripts.audit_validation REFERENCE [--only TEXT] [--table FILE] [--figure FILE]

REFERENCE is a folder with networks/, worms/ and files/, as docs/auditing.md describes. The systems
of scripts/audit_systems.py need no files.
"""

import argparse
import json
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import nccm
from nccm.auditing.measures import run_recipe
from nccm.auditing.recording_audit import audit_recording
from nccm.connectivity.ranking import pair_auroc
from nccm.numerics.work import Workers
from nccm.plots.panels import new_figure
from nccm.plots.style import MARKERS, color, house_style
from scripts.audit_systems import SYSTEMS
from scripts.manual_figures import save_small

USUAL = ("pearson", "partial", "granger", "ccg", "te")
SUBJECTS = range(40, 45)  # The method was designed on others.
LORENZ_SUBJECTS = (2, 3, 4)


def cases(reference):
    """Each case's set, its name, and what loads its recording and its truth, if it has one."""
    networks, files = reference / "networks", reference / "files"
    for path in sorted(networks.glob("*.npz")):
        group = "NetSim" if "netsim" in path.name else "Lorenz-96"
        for subject in SUBJECTS if group == "NetSim" else LORENZ_SUBJECTS:
            yield group, f"{path.stem}/{subject}", partial(_subject, path, subject)
    yield "spikes", "spycon", partial(_spycon, networks)
    for name in SYSTEMS:
        for seed in range(2):
            yield "our own systems", f"{name}/{seed}", partial(_own, name, seed)
    for path in sorted((reference / "worms").glob("worm?.csv")):
        yield "worms", path.stem, partial(_worm, path, files / "herm_full_edgelist.csv")
    yield "units", "zheng2022", lambda: (nccm.import_(files / "zheng2022_units_trials.nwb"), None)


def _named(recording, weights):
    return recording, pd.DataFrame(weights, recording["node"].values, recording["node"].values)


def _subject(path, subject):
    arrays = np.load(path)
    return _named(nccm.recording(arrays["activity"][subject]), arrays["truth"][subject])


def _own(name, seed):
    make, options = SYSTEMS[name]
    return _named(*make(np.random.default_rng(seed), **options))


def _spycon(folder):
    truth = pd.read_csv(folder / "spikes-truth.csv", index_col=0)
    return nccm.import_(folder / "spikes.csv.gz"), truth


def _worm(path, connectome):
    """Chemical synapses and gap junctions count alike."""
    edges = pd.read_csv(connectome)
    table = pd.crosstab(edges["Source"].str.strip(), edges["Target"].str.strip())
    names = table.index.union(table.columns)
    return nccm.import_(path), table.reindex(index=names, columns=names, fill_value=0)


def real_score(recording, recipe, truth):
    if truth is None:
        return np.nan
    found = run_recipe(recording, recipe, {"threads": 1})
    names = [name for name in found["source"].values if name in truth.index]
    estimate = found["value"].sel(source=names, target=names).values[0]
    signed = json.loads(recipe)["measure"] not in ("granger", "te", "mi")
    estimate = np.nan_to_num(abs(estimate) if signed else estimate)
    return pair_auroc(estimate, truth.loc[names, names].values != 0)


def rows_of(group, name, recording, truth):
    """A quick audit gives the same scores as recorded, and leaves out the other conditions."""
    started = time.process_time()
    audit = audit_recording(recording, (), {}, None, 0, Workers(1), quick=True)
    seconds, cells = time.process_time() - started, audit.isel(group=0, condition=0)
    for at, measure in enumerate(audit["measure"].values.tolist()):
        cell = cells.isel(measure=at)
        yield {
            "set": group,
            "case": name,
            "measure": measure,
            "recommended": measure == audit.attrs["recommended"],
            "warned": not audit.attrs["resembles"],
            "misfit": abs(audit["misfit"]).max().item(),
            "seconds": seconds,
            "real": real_score(recording, cell["recipe"].item(), truth),
            "predicted": cell["pair_auroc"].item(),
            "low": cell["pair_auroc_low"].item(),
            "high": cell["pair_auroc_high"].item(),
        }


def summary(table, by):
    """Errors over all measures and over the usual ones, and the same for the recommended one."""
    real, chosen = table["real"], table["recommended"]
    error, width = abs(table["predicted"] - real), table["high"] - table["low"]
    columns = {
        "error": error,
        "usual": error.where(table["measure"].isin(USUAL)),
        "covered": real.between(table["low"], table["high"]).astype(float).where(real.notna()),
        "width": width,
        "predicted": table["predicted"].where(chosen),
        "real": real.where(chosen),
        "its error": error.where(chosen),
        "its width": width.where(chosen),
        "loss": (real.groupby(table["case"]).transform("max") - real).where(chosen),
        **{name: table[name].where(chosen) for name in ("warned", "misfit", "seconds")},
    }
    return pd.DataFrame(columns).astype(float).groupby(by, sort=False).mean().round(3)


def error_of_means(table):
    """For each data set, the error of a measure's mean prediction, over its mean real score."""
    sets = [table["set"], table["case"].str.split("/").str[0]]
    errors = (table["predicted"] - table["real"]).groupby([*sets, table["measure"]]).mean().abs()
    return errors.groupby(level=[0, 1]).mean().round(3).rename("error of the means")


def draw(table, path):
    table = table.dropna(subset="real")
    with house_style():
        figure, ((chosen, every),) = new_figure(1, 2, panel=(4.3, 4.3), sharey=True)
        for index, (group, rows) in enumerate(table.groupby("set", sort=False)):
            best = rows[rows["recommended"]]
            chosen.hlines(best["real"], best["low"], best["high"], color(index), alpha=0.3)
            for axes, part, size in ((chosen, best, 30), (every, rows, 11)):
                faces = np.where(part["warned"], "white", color(index))
                style = {"marker": MARKERS[index], "edgecolors": color(index), "linewidths": 0.8}
                axes.scatter(part["predicted"], part["real"], size, faces, zorder=3, **style)
            chosen.plot([], [], MARKERS[index], color=color(index), label=group)
        for axes in (chosen, every):
            axes.plot([0, 1], [0, 1], color="#999999", linewidth=0.8)
            axes.set(xlabel="predicted pair AUROC", xlim=(0, 1.02), ylim=(-0.02, 1.02))
        chosen.set(title="The recommended measure, with 90% intervals", ylabel="real pair AUROC")
        every.set(title="Every measure")
        chosen.legend(loc="lower right", title="hollow: the audit warned", alignment="left")
        save_small(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--only", default="", help="cases whose names hold any of these, by commas")
    parser.add_argument("--table", type=Path, help="keep the scores in this CSV file, and resume")
    parser.add_argument("--figure", type=Path)
    given = parser.parse_args()
    warnings.simplefilter("ignore", nccm.NccmWarning)
    rows = []
    if given.table and given.table.exists():
        rows = pd.read_csv(given.table).to_dict("records")
    done = {row["case"] for row in rows}
    for group, name, load in cases(given.reference):
        if name not in done and any(text in name for text in given.only.split(",")):
            rows += rows_of(group, name, *load())
            if given.table:
                pd.DataFrame(rows).to_csv(given.table, index=False)
    table = pd.DataFrame(rows)
    for by in (table["case"].str.split("/").str[0], table["set"]):
        print(summary(table, by).to_string(), end="\n\n")
    print(error_of_means(table).to_string())
    if given.figure:
        draw(table, given.figure)


if __name__ == "__main__":
    main()
