"""The loops that a path through a graph completes."""

from collections import Counter

import numpy as np

_MOST_CYCLES = 50


def dominant_cycles(
    path: np.ndarray, lengths: np.ndarray, edges: np.ndarray, ranks: list[int]
) -> dict[tuple[int, ...], int]:
    """The laps of the cycles that hold most transitions.

    Whenever the path returns to a node, the loop since is counted and erased, so that each
    transition belongs to at most one cycle. Laps are timed from the node of highest rank, so that
    they do not depend on where the recording happened to begin.
    """
    laps: Counter[tuple[int, ...]] = Counter()
    for run in np.split(path, np.cumsum(lengths)[:-1]):
        trail: list[int] = []
        visits = run[np.diff(run, prepend=-1) != 0].tolist()
        home = max(visits, key=ranks.__getitem__)
        for node in visits:
            if node == home and node not in trail:
                trail = []
            elif node in trail:
                start = trail.index(node)
                trail, loop = trail[:start], trail[start:]
                if edges[loop, [*loop[1:], node]].all():
                    laps[_turned(loop, ranks)] += 1
            trail.append(node)
    ranked = sorted(laps, key=lambda cycle: (-laps[cycle] * len(cycle), cycle))
    return {cycle: laps[cycle] for cycle in ranked[:_MOST_CYCLES]}


def motif_of(loop: list[int], ranks: list[int]) -> tuple[int, ...]:
    """A loop of behaviours, with those that come twice in a row given once."""
    changes = [code for at, code in enumerate(loop) if code != loop[at - 1]]
    return _turned(changes or loop[:1], ranks)


def _turned(loop: list[int], ranks: list[int]) -> tuple[int, ...]:
    """The loop begun at its highest-ranking member, so that equal loops read alike."""
    first = max(loop, key=lambda code: (ranks[code], code))
    return min((*loop[at:], *loop[:at]) for at, code in enumerate(loop) if code == first)
