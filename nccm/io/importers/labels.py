"""Labels of rows (behaviours, trials, neurons) as codes and names."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nccm.errors import NccmError, quote
from nccm.io.importers import cells
from nccm.recordings.reading import label_text


class Labels(NamedTuple):
    """Row i holds names[codes[i]], or nothing where the code is -1."""

    codes: np.ndarray
    names: list[str]

    @classmethod
    def of(cls, values: Sequence[object] | np.ndarray, *, blanks_only: bool = False) -> "Labels":
        """Names in order of first appearance. With `blanks_only`, NA is a name like any other."""
        import pandas as pd

        array = values if isinstance(values, np.ndarray) else np.array(values, object)
        codes, found = pd.factorize(array.astype(int) if array.dtype == bool else array)
        texts = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in found.tolist()]
        return cls(codes, [label_text(text) for text in texts]).cleaned(blanks_only=blanks_only)

    def cleaned(self, *, blanks_only: bool = False) -> "Labels":
        numbers: dict[str, int] = {}
        new = [
            -1
            if not (name := cells.label(raw)) or (not blanks_only and cells.is_missing(raw))
            else numbers.setdefault(name, len(numbers))
            for raw in self.names
        ]
        if new == list(range(len(new))):
            return Labels(self.codes, list(numbers))
        return Labels(np.array([*new, -1], np.int32)[self.codes], list(numbers))

    def texts(self) -> np.ndarray:
        return np.array([*self.names, ""])[self.codes]

    def at(self, rows: np.ndarray | slice) -> "Labels":
        return Labels(self.codes[rows], self.names)

    def in_natural_order(self) -> "Labels":
        order = sorted(range(len(self.names)), key=lambda c: cells.natural_order(self.names[c]))
        codes = np.append(np.argsort(order), -1).astype(np.int32)[self.codes]
        return Labels(codes, [self.names[code] for code in order])

    def typed(self, notation: cells.Notation = cells.Notation()) -> np.ndarray:  # noqa: B008
        """Numbers if every name is one, and none would lose anything by it; else text."""
        values = [cells.number(name, notation) for name in self.names]
        padded = any(name[:1] == "0" and name[1:2].isdigit() for name in self.names)
        worded = any(name.isalpha() for name in self.names)
        if None in values or padded or worded or len(set(values)) < len(values) or not values:
            return self.texts()
        numbers = np.array([*values, np.nan])[self.codes]
        if all(map(cells.is_whole, self.names)) and (self.codes >= 0).all():
            return numbers.astype(np.int32) if abs(numbers).max() < 2**31 else self.texts()
        return numbers


def refuse_repeats(names: Sequence[str], what: str) -> None:
    name, count = Counter(names).most_common(1)[0] if len(names) else ("", 0)
    if count > 1:
        first, second = [i + 1 for i, each in enumerate(names) if each == name][:2]
        raise NccmError(
            f"the name {quote(name)} is repeated, in {what} {first} and {second}; give each its own"
        )


def first_rows(groups: np.ndarray) -> np.ndarray:
    """The first row of each of the groups 0, 1, ...; -1 is no group."""
    first = np.zeros(int(groups.max()) + 2, np.intp)
    first[groups[::-1]] = np.arange(groups.size)[::-1]
    return first[:-1]
