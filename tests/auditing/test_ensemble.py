import json

import numpy as np
from numpy.testing import assert_allclose

import nccm
from nccm.schemas.conformance import new_dataset
from nccm.schemas.datasets.lesion_map import KIND
from scripts.audit_control import estimates
from tests.support import FIXTURES, ROOT


def test_the_pipeline(shell, tmp_path):
    study = nccm.example("study")
    few = study.replace(models=[study.models[0].replace(count=2, nodes=4)], measures=["granger"])
    nccm.save(few, tmp_path / "study.json")
    assert "granger ranks first" in shell(f"{ROOT}/cli/audit.sh study.json --seed 3").err
    made = {file.name for file in tmp_path.iterdir()}
    assert made == {"study.json", "audit.nc", "audit.png", "report.html"}


def test_the_kept_audit_is_what_its_study_gives_for_one_agent():
    study = nccm.load(FIXTURES / "ensemble.study.json")
    kept = nccm.load(FIXTURES / "ensemble.audit.nc")
    (family,) = study.models
    assert [agent.name for agent in family.members] == kept.model.values[::2].tolist()
    first = study.replace(
        models=[family.replace(members=family.members[:1])],
        conditions=study.conditions[:2],
        measures=[each for each in study.measures if each.measure in ("te", "granger")],
    )
    found = nccm.audit(first)
    expected = kept.sel(case=found.case, condition=found.condition, measure=found.measure)
    for name in ("true_edges", "case_auroc"):
        assert_allclose(found[name], expected[name], atol=0.01)


def test_the_docs_quote_the_kept_audit():
    page = (ROOT / "docs" / "auditing.md").read_text("utf-8")
    kept = nccm.load(FIXTURES / "ensemble.audit.nc")
    rows = nccm.show(kept).tables[0].rows
    quoted = [row[1:5] for row in rows if row[0] == "passive" and row[1] != "te, 8 bins"]
    assert len(quoted) == 5
    for row in quoted:
        cases = kept.sel(condition="passive", measure=row[0])
        found = f"{cases.found_edges.sum().item()} of {cases.true_edges.sum().item()}"
        assert " | ".join([*row, found]) in page


def test_the_docs_quote_the_published_agents_scores(reference):
    """Against the reference's lesion tables, which tests/agents shows `lesion` to reproduce."""
    folder = reference / "agent"
    expected = json.loads((folder / "expected.json").read_text())
    tasks, nodes = ["affordance", "size_discrimination"], expected["nodes"]
    baseline = np.array([expected["authors"]["performance"][task] for task in tasks])

    def lesions(table):
        left = np.array([expected["as_the_paper_describes"][table][task] for task in tasks], float)
        arrays = {"deficit": baseline[:, None, None] - left, "best_level": left * np.nan}
        axes = {"group": tasks, "source": nodes, "target": nodes}
        return new_dataset(KIND, performance=left, baseline=baseline, **arrays, **axes)

    agent, trials = (nccm.load(folder / f) for f in ("published.agent.json", "traces.tasks.json"))
    found = estimates(agent, ["te", "granger", "mi", "pearson", "partial"], trials)
    page = (ROOT / "docs" / "auditing.md").read_text("utf-8").splitlines()
    for measure in found:
        table = "one_way_21_levels" if found[measure].attrs["directed"] else "two_way_11_levels"
        area = nccm.compare(found[measure], lesions(table))["auroc"].mean().item()
        (row,) = [line for line in page if line.startswith(f"| {measure} |")]
        assert row.endswith(f"| {area:.2f} |")
