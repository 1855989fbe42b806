"""Lists, ranges and assignments, as they are typed after a flag."""

import math
from typing import Any

from nccm import limits
from nccm.errors import NccmError, OptionError, quote


def split_names(text: str | None) -> list[str] | None:
    """'a, b' as a list. A name with a comma in it goes in double quotes."""
    if text is None:
        return None
    import csv

    names = next(csv.reader([text.replace("\n", ",")], skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]


def parse_assignments(texts: list[str] | None, option: str, form: str) -> dict[str, Any] | None:
    """['a=x,y', 'b=z'] as {'a': ['x', 'y'], 'b': ['z']}. `form` is as in 'LABEL=VALUES'."""
    assigned = {}
    for text in texts or ():
        name, equals, values = (part.strip() for part in text.partition("="))
        if not equals or name in assigned:
            what = form.partition("=")[0].lower()
            message = f"found {quote(text)}, expected {form}, once for each {what}"
            raise OptionError(message, option=option)
        assigned[name] = split_names(values)
    return assigned or None


def parse_interval(text: str | None, option: str, *, open_ended: bool = False) -> Any:
    """'LO:HI' as two floats. If `open_ended`, an end left out is None."""
    if text is None:
        return None
    ends = text.split(":")
    if len(ends) != 2:
        raise OptionError(f"found {quote(text)}, expected LO:HI, as in 0:1.5", option=option)
    return tuple(None if open_ended and not end.strip() else _number(end, option) for end in ends)


def parse_numbers(text: str | None, option: str) -> Any:
    """A list from '3', '2,5,7', '2:20' or '0.5:2:0.25' (START:STOP:STEP, with STOP included)."""
    if text is None:
        return None
    from nccm.schemas.fields import Range

    numbers: list[float] = []
    for part in text.split(","):
        ends = [_number(end, option) for end in part.split(":")]
        if len(ends) > 3:
            raise OptionError(f"found {quote(part)}, expected START:STOP:STEP", option=option)
        try:
            step = ends[2] if len(ends) == 3 else 1.0
            numbers += (
                ends if len(ends) == 1 else Range(start=ends[0], stop=ends[1], step=step).values()
            )
            limits.RANGE_VALUES.check(len(numbers), "this list")
        except NccmError as error:
            raise OptionError(error.faults, option=option) from None
    return numbers


def _number(text: str, option: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise OptionError(f"found {quote(text)}, expected a finite number", option=option)
