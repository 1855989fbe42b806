"""Types for transformers' options that take one value or several."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field


def _listed(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [value] if isinstance(value, str | int | float) else value


LISTED = BeforeValidator(_listed)


def one_or_more(item: Any) -> Any:
    return Annotated[tuple[item, ...], Field(min_length=1), LISTED]


Names: Any = one_or_more(str)
AnyNames: Any = Annotated[tuple[str, ...], LISTED]  # Unlike Names, it may be empty.
