"""Where the attractors lie, and how they move with the input."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nccm.plots.figures._sharing import draw_shares
from nccm.plots.style import MARKERS, color, new_figure, new_panels, shown_name

_MOST_GROUPS = 8
_MOST_NODES = 6
_MOST_CYCLES = 60


def _locations(found: xr.Dataset) -> Figure:
    if found.sizes["node"] == 1:
        return _bifurcations(found)
    compared = found.sizes["other"] > 1
    figure, grid = new_figure(1, 3 if compared else 1, panel=(4.2, 4.2))
    axes, outputs = grid[0, 0], found["point_output"].values
    orbits = found["orbit"].values if "orbit" in found else np.empty((0, 1, outputs.shape[1]))
    if outputs.shape[1] == 2:
        middle, plane = 0, np.eye(2)
        names = [f"output of {shown_name(node)}" for node in found["node"].values]
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    else:
        middle, plane = _principal_plane(np.vstack([outputs, *orbits]))
        names = [f"principal component {number} of the outputs" for number in (1, 2)]
    for code, (group, points, cycles) in enumerate(_members(found)):
        _draw_points(axes, found, points, (outputs[points] - middle) @ plane, code, group)
        for count, orbit in enumerate(orbits[cycles][:: -(-cycles.size // _MOST_CYCLES) or 1]):
            label = None if count else f" {group}limit cycle"
            axes.plot(*((orbit - middle) @ plane).T, color=color(code), lw=0.9, label=label)
    axes.set(xlabel=names[0], ylabel=names[1])
    if compared:
        draw_shares(grid[0, 1], found["shared"], "attractors", "Shared, by time")
        draw_shares(grid[0, 2], found["shared_places"], "attractors", "Shared, by place")
    return _finished(figure, axes, found)


def _bifurcations(found: xr.Dataset) -> Figure:
    """Each node's output against the held value that varies or, if several do, its own drive."""
    nodes = found["node"].values[:_MOST_NODES]
    columns = nodes.size if nodes.size <= 3 else -(-nodes.size // 2)
    figure, panels = new_panels(nodes.size, columns, panel=(4.2, 3.6))
    held = found["held_value"].values if {"held", "held_value"} <= {*found.variables} else None
    swept = [] if held is None else np.flatnonzero(np.ptp(held, axis=0)).tolist()
    for node, axes in enumerate(panels):
        inputs, name = found["drive"].values[:, node], f"drive to {shown_name(nodes[node])}"
        if held is not None and len(swept) == 1:
            inputs, name = held[:, swept[0]], shown_name(found["held"].values[swept[0]])
        for code, (group, points, cycles) in enumerate(_members(found)):
            x = inputs[found["point_portrait"].values[points]]
            places = np.column_stack([x, found["point_output"].values[points, node]])
            _draw_points(axes, found, points, places, code, group)
            if cycles.size:
                x = inputs[found["cycle_portrait"].values[cycles]]
                orbits = found["orbit"].values[cycles, :, node]
                style = {"color": color(code), "alpha": 0.35, "label": f" {group}limit cycle"}
                axes.vlines(x, orbits.min(axis=1), orbits.max(axis=1), **style)
        axes.set(xlabel=name, ylabel=f"output of {shown_name(nodes[node])}", ylim=(-0.03, 1.03))
    return _finished(figure, panels[0], found)


def _members(found: xr.Dataset) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """Each group's prefix in the legend, and the positions of its points and cycles."""
    members = []
    for group in found["group"].values[:_MOST_GROUPS]:
        own = found["portrait_group"].values == group
        points, cycles = (
            np.flatnonzero(own[found[name].values] if name in found else [])
            for name in ("point_portrait", "cycle_portrait")
        )
        members.append(("" if group == "all" else f"{shown_name(group)}: ", points, cycles))
    return members


def _draw_points(
    axes: Axes, found: xr.Dataset, points: np.ndarray, places: np.ndarray, code: int, group: str
) -> None:
    stable = found["stability"].values[points] == "stable"
    size = 7.0 if found.sizes["point"] < 40 else 3.0
    # Later groups are drawn smaller, so that a shared place shows them all.
    size *= 1 + 0.5 * (min(found.sizes["group"], 3) - 1 - min(code, 2))
    style: dict[str, Any] = {"color": color(code), "linestyle": "", "markeredgewidth": 0.6}
    if stable.any():
        label = f" {group}stable point"
        axes.plot(*places[stable].T, marker=MARKERS[code], ms=size, label=label, **style)
    if not stable.all():
        label = f" {group}not stable"
        axes.plot(*places[~stable].T, marker="x", ms=size, zorder=1, label=label, **style)


def _principal_plane(outputs: np.ndarray) -> tuple[Any, np.ndarray]:
    middle = outputs.sum(axis=0) / max(len(outputs), 1)
    directions = np.linalg.eigh((outputs - middle).T @ (outputs - middle))[1]
    return middle, directions[:, :-3:-1]


def _finished(figure: Figure, axes: Axes, found: xr.Dataset) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    columns = 3 if figure.get_figwidth() > 6 else 2
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    rest = f", first {_MOST_GROUPS} groups" if found.sizes["group"] > _MOST_GROUPS else ""
    count = found.sizes["portrait"]
    inputs = "one constant input" if count == 1 else f"{count:,} constant inputs"
    figure.suptitle(f"Fixed points and cycles under {inputs}{rest}", size=10)
    return figure


FIGURES = {"locations": _locations, "bifurcations": _bifurcations}
