import json

import numpy as np

import nccm
from nccm.identification.candidates import priors_of

SIX = nccm.example("hypothesis_set")


def edges_of(edges):
    """From ("A", "B"), with a weight and a delay if wanted, or from "AB"."""
    return [dict(zip(("source", "target", "weight", "delay"), e, strict=False)) for e in edges]


def circuit(edges, variances=(1, 1, 1), **fields):
    nodes = [{"name": n, "variance": v} for n, v in zip("ABCDEFGH", variances, strict=False)]
    head = {"kind": "circuit", "version": 1, "model": "linear_gaussian"}
    return nccm.validate(head | {"nodes": nodes, "edges": edges_of(edges)} | fields)


CHAIN = circuit([("A", "B", 0.8), ("B", "C", 0.6)])


def raw_set(nodes="ABC", priors=None, **hypotheses):
    listed = [{"name": name, "edges": edges_of(edges)} for name, edges in hypotheses.items()]
    for each, prior in zip(listed, priors or (), strict=False):
        each["prior"] = prior
    content = {"hypotheses": listed} if listed else {"enumerate": {}}
    return {"kind": "hypothesis_set", "version": 1, "nodes": list(nodes)} | content


def hypothesis_set(*arguments, **hypotheses):
    """All circuits on the nodes, if no hypothesis is named."""
    return nccm.validate(raw_set(*arguments, **hypotheses))


def actions(*listed):
    return nccm.validate({"kind": "intervention", "version": 1, "actions": list(listed)})


def open_loop(node, variance=4, **fields):
    return {"type": "open_loop", "node": node, "variance": variance, **fields}


def closed_loop(node, variance=4, **fields):
    return {"type": "closed_loop", "node": node, "variance": variance, **fields}


def random_circuit(seed, size=4, delays=(0,)):
    """With a loop through every node, further edges at random, and both signs."""
    random = np.random.default_rng(seed)
    present = np.roll(np.eye(size, dtype=bool), 1, axis=1) | (random.random((size, size)) < 0.3)
    weights = (
        present * random.uniform(0.4, 1, present.shape) * random.choice([-1, 1], present.shape)
    )
    weights *= 0.8 / np.abs(np.linalg.eigvals(np.abs(weights))).max()
    edges = [
        ("ABCDEFGH"[a], "ABCDEFGH"[b], weights[a, b], int(random.choice(delays)))
        for a, b in np.argwhere(present)
    ]
    return circuit(edges, random.uniform(0.5, 2, size).tolist())


def posterior(candidates):
    names = (candidates.hypothesis_at(index).name for index in range(candidates.count))
    return dict(zip(names, priors_of(candidates), strict=True))


def saved(folder, name, document):
    (folder / name).write_text(json.dumps(getattr(document, "to_dict", lambda: document)()))
    return name
