"""Finding simulated systems whose statistics are a recording's: approximate Bayesian computation.

Each round breeds new systems from the nearest so far. Rival explanations each keep a share of the
parents, so that the one which is easiest to hit upon does not crowd out the others.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from nccm.auditing.simulators.priors import NETWORK, PRIORS
from nccm.numerics.blas import one_blas_thread
from nccm.numerics.streams import stream
from nccm.numerics.work import Workers, spans

_MOST_ROUNDS = 9
_VALUES_IN_A_PIECE = 60_000
_CROSSED = 0.3  # The share of a child's settings that come from its second parent.
_REDRAWN = 0.03  # The share drawn afresh, so that what the recording leaves open stays open.
_STEP = 0.04
_MIGRANTS = 0.1  # The share of children that try another explanation, or another simulator.
_SOUGHT = 0.4  # The search heeds differences down to this share of their tolerance.
# Log odds for each unit of distance. A likelihood would give 2, but the statistics overlap, and a
# short search fits one explanation better than another partly by luck.
_EVIDENCE = 0.6
_MANY_NODES = 100  # So many that chance moves a statistic by less than its tolerance.
_REGRESSED = 300
_FEWEST_TO_REGRESS = 30
_OF_NETWORK = np.isin(list(PRIORS), list(NETWORK))


class Statistic(NamedTuple):
    """With a `floor` it is compared as log(value + floor). A difference of `tolerance` on that
    scale is of no account. Those `of_edges` depend on how many nodes there are. One that is
    `strict` counts in full, however far a system is from it."""

    name: str
    tolerance: float
    floor: float = 0.0
    of_edges: bool = False
    strict: bool = False


class System(NamedTuple):
    """`point` lies among the settings, and `seed` gives the network and the noise."""

    simulator: str
    explanation: str
    point: np.ndarray
    seed: int


class Target(Protocol):
    """A recording, as far as matching needs it. `simulators` and `explanations` have prior odds."""

    @property
    def simulators(self) -> Mapping[str, float]: ...
    @property
    def explanations(self) -> Mapping[str, float]: ...
    @property
    def statistics(self) -> Sequence[Statistic]: ...
    @property
    def observed(self) -> np.ndarray: ...
    @property
    def nodes(self) -> Sequence[str]: ...
    @property
    def size(self) -> int: ...
    def statistics_of(self, systems: Sequence[System]) -> np.ndarray: ...


class Draws(NamedTuple):
    """Systems, nearest first, with their (system, statistic) values and their distances."""

    systems: list[System]
    values: np.ndarray
    distances: np.ndarray

    def at(self, positions: np.ndarray) -> "Draws":
        systems = [self.systems[at] for at in positions]
        return Draws(systems, self.values[positions], self.distances[positions])

    def labels(self, field: str) -> np.ndarray:
        return np.array([getattr(system, field) for system in self.systems])


def from_prior(target: Target, count: int, seed: int) -> list[System]:
    random = stream(seed, "prior")
    return [
        System(str(simulator), explanation, random.random(len(PRIORS)), _seed(random))
        for simulator, explanation in zip(
            np.resize(list(target.simulators), count),
            _explanations(target, count, random),
            strict=True,
        )
    ]


def scaled_up(whole: Target, draws: Draws, count: int, seed: int) -> list[System]:
    """The first systems for the `whole`, from the nearest `draws` of a small part. Half of them
    get any network, and each simulator that comes close has a chance."""
    random, names = stream(seed, "networks"), draws.labels("simulator")
    close = names[: names.size // 3]
    best = [np.flatnonzero(close == name)[:3] for name in np.unique(close)]
    parents = draws.at(np.resize(np.concatenate([np.arange(16), *best]), count))
    redrawn = _OF_NETWORK & (random.random((count, 1)) < 0.5)
    points = np.where(redrawn, random.random(redrawn.shape), parents.labels("point"))
    sorts = parents.labels("simulator").tolist(), _explanations(whole, count, random)
    return [System(*each, _seed(random)) for each in zip(*sorts, points, strict=True)]


def searched(
    target: Target,
    first: list[System],
    more: int,
    seed: int,
    workers: Workers,
    whole: Target | None = None,
) -> Draws:
    """The `first` systems, and `more` that are bred from them.

    If the target is a small part of a `whole`, the part has lost most of its edges. The whole's
    statistics of edges then stand in as a rough guide.
    """
    of_edges = np.array([each.of_edges for each in target.statistics])
    observed = np.where(of_edges, (whole or target).observed, target.observed)
    weights = np.where(of_edges, 0.6, 1) if whole else np.where(of_edges, 1, 0.7)
    systems: list[System] = []
    new, values = first, np.empty((0, weights.size))
    last = int(np.clip(more // 50, 5, _MOST_ROUNDS))
    for number in range(last + 1):
        label = f"Matching the {'first part' if whole else 'recording'} ({number + 1}/{last + 1})"
        systems = systems + new
        values = np.vstack([values, *_simulated(target, new, workers, label)])
        offsets = _scaled(target, _offsets(target, values, observed), weights, len(first))
        odds = [target.simulators[system.simulator] for system in systems]
        distances = _distances(target, offsets) - np.log(odds)
        order = np.argsort(distances, kind="stable")
        draws = Draws(systems, values, distances).at(order)
        if number < last:
            random = stream(seed, "round", bool(whole), number)
            parents = _parents(target, draws, more // last, early=number < last // 2)
            new = _children(target, draws, offsets[order], parents, random)
    return draws


def nearest(target: Target, draws: Draws, count: int) -> Draws:
    """Each explanation's nearest systems, in proportion to its prior and to how well it fits."""
    labels, priorities = draws.labels("explanation"), np.empty(len(draws.systems))
    for name, prior in target.explanations.items():
        own = draws.distances[labels == name]
        fit = -_EVIDENCE * own[: own.size // 40 + 3].mean()
        priorities[labels == name] = fit + np.log(prior / (np.arange(own.size) + 0.5))
    return draws.at(np.argsort(-priorities, kind="stable")[:count])


def _simulated(
    target: Target, systems: list[System], workers: Workers, label: str
) -> Iterator[np.ndarray]:
    pieces = [systems[part] for part in spans(len(systems), -(-_VALUES_IN_A_PIECE // target.size))]
    points = np.array([system.point for system in systems]).tobytes()
    return workers.map(statistics_of, pieces, target, label=label, signature=points)


@one_blas_thread()
def statistics_of(systems: Sequence[System], target: Target) -> np.ndarray:
    with np.errstate(all="ignore"):  # A system that runs away gets NaN, and comes last.
        return target.statistics_of(systems)


def misfits(target: Target, values: np.ndarray) -> np.ndarray:
    """For each statistic, how far the recording lies from these systems, in their spread.

    The statistics of many nodes vary little by chance. A wide spread is then that of a search
    which found no match, and must not excuse the misfit.
    """
    offsets, tolerances = _offsets(target, values, target.observed), _tolerances(target)
    deviations = _deviations(offsets).clip(max=tolerances * _MANY_NODES / len(target.nodes))
    return -np.median(offsets, axis=0) / np.hypot(deviations, tolerances)


def _offsets(target: Target, values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    floor = np.array([each.floor for each in target.statistics])
    both = np.vstack([values, observed])
    both = np.where(floor > 0, np.log((both.clip(0) + floor).clip(1e-300)), both)
    return np.nan_to_num(both[:-1] - both[-1], nan=1e3, posinf=1e3, neginf=-1e3)


def _deviations(offsets: np.ndarray) -> np.ndarray:
    return 1.48 * np.median(abs(offsets - np.median(offsets, axis=0)), axis=0)


def _tolerances(target: Target) -> np.ndarray:
    return np.array([each.tolerance for each in target.statistics])


def _scaled(target: Target, offsets: np.ndarray, weights: np.ndarray, first: int) -> np.ndarray:
    """Each statistic in units of its spread among the nearer systems (Prangle, 2017). One that
    even the `first` draws match is mostly noise, and counts for less."""
    near, reach = offsets, 1.48 * np.median(abs(offsets[:first]), axis=0)
    for _ in range(3):
        spread = np.hypot(_deviations(near), _SOUGHT * _tolerances(target))
        informative = np.sqrt(1 - (spread / reach.clip(1e-9)).clip(max=0.9) ** 2)
        scaled = offsets * weights * informative / spread
        near = offsets[np.argsort(_distances(target, scaled), kind="stable")[:64]]
    return scaled


def _distances(target: Target, offsets: np.ndarray) -> np.ndarray:
    """Heavy-tailed, so that one statistic which no system can match does not decide. A lone strong
    edge shows only in the strict ones, and would otherwise be lost in the noise of the rest."""
    strict = [each.strict for each in target.statistics]
    return np.where(strict, offsets**2 / 4, np.log1p(offsets**2 / 4)).sum(axis=1)


def _effort(target: Target) -> np.ndarray:
    """Each explanation's share of the draws. Even an unlikely one needs enough to be found."""
    roots = np.sqrt(list(target.explanations.values()))
    return roots / roots.sum()


def _simulators(target: Target, count: int, random: np.random.Generator) -> np.ndarray:
    odds = np.array(list(target.simulators.values()))
    return random.choice(list(target.simulators), count, p=odds / odds.sum())


def _explanations(target: Target, count: int, random: np.random.Generator) -> list[str]:
    return random.choice(list(target.explanations), count, p=_effort(target)).tolist()


def _parents(target: Target, draws: Draws, count: int, *, early: bool) -> np.ndarray:
    """One for each child: the nearest under each explanation. In early rounds those of the first
    include the best of each simulator, which may yet catch up."""
    labels, names = draws.labels("explanation"), draws.labels("simulator")
    parents: list[np.ndarray] = []
    for explanation, share in zip(target.explanations, _effort(target), strict=True):
        own, children = np.flatnonzero(labels == explanation), round(share * count)
        spared = -(-children // 40) * (early and not parents)
        best = [own[names[own] == name][:spared] for name in target.simulators]
        parents.append(np.resize(np.concatenate([own[: children // 4 + 2], *best]), children))
    return np.concatenate(parents)


@one_blas_thread()
def _children(
    target: Target,
    draws: Draws,
    offsets: np.ndarray,
    parents: np.ndarray,
    random: np.random.Generator,
) -> list[System]:
    """Each is a parent moved towards the recording, with some settings from another of its sort."""
    names, labels = draws.labels("simulator"), draws.labels("explanation")
    points, offsets, mates = draws.labels("point"), np.arcsinh(offsets), parents.copy()
    for name, label in sorted({*zip(names[parents], labels[parents], strict=True)}):
        own = (names == name) & (labels == label)
        mates[own[parents]] = random.permutation(parents[own[parents]])
        if len(near := np.flatnonzero(own)[:_REGRESSED]) >= _FEWEST_TO_REGRESS:
            points[own] -= offsets[own] @ _slopes(offsets[near], points[near])
    shape = len(parents), len(PRIORS)
    moved = np.where(random.random(shape) < _CROSSED, points[mates], points[parents])
    moved = abs(1 - abs(1 - abs(moved + _STEP * random.standard_normal(shape)))).round(6)
    moved = np.where(random.random(shape) < _REDRAWN, random.random(shape), moved)
    migrates = random.random((2, len(parents))) < _MIGRANTS
    names = np.where(migrates[0], _simulators(target, len(parents), random), names[parents])
    labels = np.where(migrates[1], _explanations(target, len(parents), random), labels[parents])
    children = zip(names.tolist(), labels.tolist(), moved, strict=True)
    return [System(*child, _seed(random)) for child in children]


def _slopes(offsets: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The regression of settings on statistics (Beaumont et al., 2002), which says how to move a
    system towards the recording. It shrinks to nothing where it predicts no better than chance."""
    x, y = offsets - offsets.mean(axis=0), points - points.mean(axis=0)
    solver = np.linalg.solve(x.T @ x + 0.3 * len(x) * np.eye(x.shape[1]), x.T)
    slopes, leverage = solver @ y, np.einsum("ij,ji->i", x, solver) + 1 / len(x)
    left_out = (y - x @ slopes) / (1 - leverage)[:, None]
    explained = 1 - (left_out**2).sum(axis=0) / (y**2).sum(axis=0).clip(1e-12)
    return slopes * (explained / 0.15).clip(0, 1)


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**31))
