"""A circuit's edges as a matrix."""

from collections.abc import Sequence

import numpy as np

from nccm.schemas.network import Circuit


def weight_matrix(
    circuit: Circuit, sources: Sequence[str], targets: Sequence[str], *, absent: float = 0.0
) -> np.ndarray:
    """(source, target) weights, `absent` where there is no edge. Other edges are left out."""
    row = {name: index for index, name in enumerate(sources)}
    column = {name: index for index, name in enumerate(targets)}
    weights = np.full((len(sources), len(targets)), absent, float)
    for edge in circuit.edges:
        if edge.source in row and edge.target in column:
            weights[row[edge.source], column[edge.target]] = edge.weight
    return weights
