"""How commands read and write."""

from __future__ import annotations

import os
import select
import stat
import sys
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nccm.cli.terminal import print_summary, say
from nccm.core.errors import NccmError, OptionError
from nccm.io.sources import STANDARD_STREAM
from nccm.io.targets import check_target

if TYPE_CHECKING:
    from nccm.schemas.kinds import Artifact


@dataclass
class Invocation:
    """One run of one command."""

    quiet: bool = False
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)


invocation: ContextVar[Invocation] = ContextVar("invocation")


def will_write(target: str | None) -> None:
    """Announce an output before reading, so that a bad one is refused before the work."""
    if target is None:
        return
    check_target(target)
    outputs = invocation.get().outputs
    if os.path.realpath(target) in map(os.path.realpath, outputs):
        raise NccmError("is named for two outputs; give each its own file", source=target)
    outputs.append(target)


def will_read(source: str, *, updates: bool = False) -> None:
    """Announce an input. It may be an output too only if the command `updates` it."""
    run = invocation.get()
    if source == STANDARD_STREAM and source in run.inputs:
        raise OptionError("two inputs are standard input; name a file for one of them")
    run.inputs.append(source)
    for target in run.outputs:
        if not updates and target != STANDARD_STREAM and _same_file(source, target):
            raise NccmError(
                "is both an input and the output, and would be lost; write to another name",
                source=target,
            )


def wait_for_turn() -> None:
    """On a single core, sleep until the stage before has written. Starting up beside it gains
    nothing there, and stages that take turns slow each other down."""
    from nccm.numerics.work import available_cores

    if available_cores() > 1:
        return
    with suppress(OSError, ValueError, AttributeError):  # Standard input may be closed.
        if stat.S_ISFIFO(os.fstat(sys.stdin.fileno()).st_mode):
            select.select([sys.stdin], [], [])


def _same_file(source: str, target: str) -> bool:
    try:
        status = os.fstat(0) if source == STANDARD_STREAM else os.stat(source)
        return os.path.isfile(target) and os.path.samestat(status, os.stat(target))
    except OSError:
        return False


def read(source: str | None, *kinds: str, updates: bool = False) -> Any:
    """The document or dataset in `source`, which must be of one of `kinds`; None for None."""
    if source is None:
        return None
    from nccm.io.arguments import as_artifact

    will_read(source, updates=updates)
    return as_artifact(source, kinds)


def write(result: Artifact, output: str | None, *, summarize: bool = True) -> None:
    """Save `result`, and say what it holds: in full if it went to a file, since it is then the
    last stage, and in one line if it went down a pipe."""
    from nccm.io.saving import save
    from nccm.schemas.kinds import is_dataset, kind_of
    from nccm.summaries import summary_of

    target = binary_target(output, f"{kind_of(result)}.nc") if is_dataset(result) else output
    save(result, target or STANDARD_STREAM)
    if summarize and not invocation.get().quiet:
        if target in (None, STANDARD_STREAM):
            say(summary_of(result).headline)
        else:
            print_summary(summary_of(result), sys.stderr, full=False)
    announce(target, output)


def binary_target(output: str | None, suffix: str) -> str:
    """Where bytes go. Never to a terminal: there they get a new name, made from the input's."""
    if output not in (None, STANDARD_STREAM):
        return output
    if not sys.stdout.isatty():
        return STANDARD_STREAM
    named = [source for source in invocation.get().inputs[:1] if os.path.isfile(source)]
    stem = (Path(named[0]).name.split(".")[0] if named else "") or "nccm"
    names = (f"{stem}{f'-{number}' if number > 1 else ''}.{suffix}" for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def announce(target: str | None, output: str | None) -> None:
    """Print the name that `binary_target` chose, since the user did not."""
    if target not in (output, STANDARD_STREAM):
        say(f"Saved as {target}")
