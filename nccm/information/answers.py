"""What an estimator gives back for a question."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Strata(NamedTuple):
    """Rows, and for each the number, below `size`, of the estimate that it goes into: its time
    point, or 0 when all are pooled."""

    rows: np.ndarray
    number: np.ndarray
    size: int

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.number, minlength=self.size)


class Answer(NamedTuple):
    """`values`, in bits, and `samples` are (stratum, term); `total` is (stratum,). With specific
    information, each term has a state."""

    terms: Sequence[str]
    values: np.ndarray
    samples: np.ndarray
    total: np.ndarray | None = None
    states: Sequence[str] | None = None

    @property
    def row_counts(self) -> np.ndarray:
        """How many rows each stratum has. The states of the target share them out."""
        return np.rint(self.samples.sum(1) if self.states else self.samples.max(1, initial=0))


class Answers(NamedTuple):
    """One group's, with an entry for each question. `over_time` is empty unless asked for."""

    pooled: Sequence[Answer]
    over_time: Sequence[Answer]
