"""A table's column of times: numbers, times of day or dates."""

import re

import numpy as np
import pandas as pd

from nccm.errors import NccmError, quote
from nccm.io.importers import roles
from nccm.io.importers.messages import note
from nccm.io.importers.tables.table import Table

_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d?:\d\d.*)?")
_TIME_OF_DAY = re.compile(r"\d+:\d\d:\d\d([.,]\d+)?")


def column_times(table: Table, column: int) -> tuple[np.ndarray, str | None]:
    """A column's times, and their unit if the table states it. Dates count from the earliest."""
    if table.holds_numbers(column):
        stated = roles.time_unit(table.names[column])
        return table.values(column), stated or roles.unit_named(table.units.get(column, ""))
    codes, names = table.labels(column)
    try:
        if all(map(_DATE.fullmatch, names)):
            moments = pd.to_datetime(names, format="ISO8601", utc=True)
            seconds = (moments - moments.min()).total_seconds()
            note(f"Times are seconds since {names[int(np.argmin(seconds))]}.")
        elif all(map(_TIME_OF_DAY.fullmatch, names)):
            seconds = pd.to_timedelta([name.replace(",", ".") for name in names]).total_seconds()
        else:
            raise ValueError
    except (ValueError, OverflowError):
        form = next((f for f in (_DATE, _TIME_OF_DAY) if f.fullmatch(names[0])), None)
        odd = next((i for i, name in enumerate(names) if not form or not form.fullmatch(name)), 0)
        raise NccmError(
            f"{table.place(int(np.argmax(codes == odd)), column)}: found {quote(names[odd])}, "
            "expected a number, hh:mm:ss or a date as 2024-01-31 12:00:00; in other forms, days "
            "and months, or hours and minutes, cannot be told apart"
        ) from None
    return np.append(np.asarray(seconds, float), np.nan)[codes], "s"
