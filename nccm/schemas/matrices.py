"""Matrices of edges: a circuit's, and whether a dataset's have a direction."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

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


def is_directed(matrices: xr.Dataset | xr.DataArray) -> bool:
    """By the attribute `directed` or, where xarray has dropped that, by whether some edge differs
    from its reverse. Of a dataset, that is asked of `value` or `deficit`."""
    stated = np.asarray(matrices.attrs.get("directed", ""))
    if stated.size == 1 and stated.dtype.kind in "biuf":
        return bool(stated)
    edges = (
        matrices.get("value", matrices.get("deficit"))
        if isinstance(matrices, xr.Dataset)
        else matrices
    )
    if edges is None or not {"source", "target"} <= set(edges.dims):
        return True
    ends = np.intersect1d(edges["source"], edges["target"])
    forth = edges.sel(source=ends, target=ends).transpose(..., "source", "target").values
    back = forth.swapaxes(-1, -2)
    both = ~np.isnan(forth) & ~np.isnan(back) & ~np.eye(ends.size, dtype=bool)
    return not (both.any() and np.allclose(forth[both], back[both], rtol=1e-9, atol=0))
