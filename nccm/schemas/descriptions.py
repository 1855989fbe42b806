"""Fields' docstrings as JSON Schema descriptions.

pydantic can do this itself, but then parses source at every import, which each command would pay.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from nccm.schemas.base import Part


class WithDescriptions(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> dict[str, Any]:
        generated, model = super().model_schema(schema), schema["cls"]
        parts = [each for each in reversed(model.__mro__) if issubclass(each, Part)]
        for name, text in {n: text for part in parts for n, text in _docstrings(part)}.items():
            if text and (field := model.model_fields.get(name)):
                generated["properties"][field.alias or name].setdefault("description", text)
        return generated


def _docstrings(part: type) -> Iterator[tuple[str, str]]:
    """Each field that `part` itself declares, with the string that follows it, if any."""
    definition: Any = ast.parse(textwrap.dedent(inspect.getsource(part))).body[0]
    for statement, following in pairwise([*definition.body, None]):
        if isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
            match following:
                case ast.Expr(value=ast.Constant(value=str(text))):
                    yield statement.target.id, inspect.cleandoc(text)
                case _:
                    yield statement.target.id, ""
