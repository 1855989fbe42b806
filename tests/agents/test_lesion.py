"""Sweeps against the same lesions made one at a time with `simulate`."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nccm
from nccm.lesions import sweep
from tests.agents.builders import performance, random_agent

LEVELS = (0, 0.5, 1)


@pytest.fixture(scope="module")
def agent():
    agent = random_agent(3)
    edges = {(edge.source, edge.target): edge.to_dict() for edge in agent.circuit.edges}
    for source, target, weight in (("n0", "n1", 3), ("n1", "n0", -2), ("n0", "n2", 0)):
        edges[source, target] = {"source": source, "target": target, "weight": weight}
    edges.pop(("n2", "n0"), None)
    return agent.replace(circuit=agent.circuit.replace(edges=list(edges.values())))


def clamp(source, target, level):
    return {"type": "clamp_edge", "source": source, "target": target, "level": level}


def test_one_way(agent):
    cell = nccm.lesion(agent, levels=3).sel(source="n0", target="n1")
    scores = np.array([performance(agent, clamp("n0", "n1", level)) for level in LEVELS])
    assert_allclose(cell["performance"], scores.max(axis=0), atol=1e-14)
    assert_array_equal(cell["best_level"], scores.argmax(axis=0) / 2)
    assert_allclose(cell["deficit"], performance(agent) - scores.max(axis=0), atol=1e-14)


def test_two_way(agent):
    lesions = nccm.lesion(agent, mode="two-way", levels=3)
    pairs = np.array(list(product(LEVELS, LEVELS)))
    scores = np.array(
        [performance(agent, clamp("n0", "n1", a), clamp("n1", "n0", b)) for a, b in pairs]
    )
    for side, (source, target) in enumerate([(0, 1), (1, 0)]):
        cell = lesions.isel(source=source, target=target)
        assert_allclose(cell["performance"], scores.max(axis=0), atol=1e-14)
        assert_array_equal(cell["best_level"], pairs[scores.argmax(axis=0), side])
    assert np.isnan(lesions["deficit"][:, 1, 1]).all()


@pytest.mark.parametrize("name", ["n0", "ray2"])
def test_a_node_lesion_clamps_all_its_outgoing_edges(agent, name):
    lesions = nccm.lesion(agent, mode="node", levels=3, nodes=[name, "n1"])
    targets = [edge.target for edge in agent.circuit.edges if edge.source == name]
    scores = [performance(agent, *(clamp(name, t, level) for t in targets)) for level in LEVELS]
    assert_allclose(lesions["performance"][:, 0, 0], np.max(scores, axis=0), atol=1e-12)
    assert np.isnan(lesions["performance"][:, 0, 1]).all()


def test_remove(agent):
    cell = nccm.lesion(agent, mode="remove").sel(source="n1", target="n0")
    wanted = performance(agent, {"type": "remove_edge", "source": "n1", "target": "n0"})
    assert_allclose(cell["performance"], wanted, atol=1e-14)


def test_absent_and_weightless_edges_cost_nothing(agent):
    lesions = nccm.lesion(agent, levels=5)
    assert (lesions["deficit"].sel(source="n2", target="n0") == 0).all()
    weightless = lesions.sel(source="n0", target="n2")
    assert (weightless["deficit"] == 0).all()
    assert (weightless["best_level"] == 0).all()


@pytest.mark.parametrize("runs", [4, 13])
def test_the_cut_into_pieces_and_the_threads_do_not_matter(agent, monkeypatch, runs):
    whole = nccm.lesion(agent, mode="two-way", levels=3, threads=1)
    monkeypatch.setattr(sweep, "runs_per_piece", lambda *_: runs)
    one, two = (nccm.lesion(agent, mode="two-way", levels=3, threads=n) for n in (1, 2))
    assert one.identical(two)
    assert_allclose(one["performance"], whole["performance"], atol=1e-14)
    assert_array_equal(one["best_level"], whole["best_level"])


def test_one_name_will_do_but_rays_alone_have_no_edge(agent):
    assert nccm.lesion(agent, nodes="n0", levels=2)["source"].values.tolist() == ["n0"]
    with pytest.raises(nccm.NccmError, match="too few nodes"):
        nccm.lesion(agent, nodes=["ray0", "ray1"])


def test_the_command(cli, agent):
    nccm.save(agent, "agent.json")
    said = cli("lesion", "agent.json", "--levels", 3, "--task", "affordance", "-o", "map.nc").err
    assert "One-way lesions among 3 nodes, on 1 task" in said
    assert nccm.load("map.nc").equals(nccm.lesion(agent, levels=3, task="affordance"))
    assert (
        "--levels: found 1, expected at least 2"
        in cli("lesion", "agent.json", "--levels", 1, status=2).err
    )
    assert (
        "agent.json: unknown node 'x'" in cli("lesion", "agent.json", "--nodes", "x", status=1).err
    )
