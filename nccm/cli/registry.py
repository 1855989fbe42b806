"""The table of verbs."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeVar

Section = Literal[
    "Start here",
    "Files",
    "Models with a known truth",
    "Connectivity and information",
    "What tasks share",
    "Choosing an experiment",
    "Cognitive models",
    "Control energy",
    "Testing a method",
]
# Where work begins. The rest of a section is listed in the order of the source.
FIRST_OF_SECTION = {"import", "simulate", "fc", "design", "sessions", "compare"}
Function = TypeVar("Function", bound=Callable[..., None])


class Command(NamedTuple):
    function: Callable[..., Any]
    section: Section
    example: str


COMMANDS: dict[str, Command] = {}


def command(section: Section, *, example: str) -> Callable[[Function], Function]:
    """Register a verb named after the function, less any trailing underscore.

    The docstring is its help. `--quiet` is added to every command, and a parameter named
    `output` is checked before the work starts.
    """

    def register(function: Function) -> Function:
        COMMANDS[function.__name__.rstrip("_")] = Command(function, section, example)
        return function

    return register
