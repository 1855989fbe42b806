"""What surrounds every command: --quiet, and refusals and warnings turned into messages."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import typer

from nccm.cli.files import Invocation, invocation, will_write
from nccm.cli.options import Quiet
from nccm.cli.terminal import TerminalObserver, say, say_refusal
from nccm.errors import NccmError, NccmWarning, OptionError
from nccm.io.sources import source_name
from nccm.numerics.observer import Observer, observed_by


def supervised(name: str, function: Callable[..., None]) -> Callable[..., None]:
    def run(quiet: bool, **arguments: Any) -> None:
        this = Invocation(quiet)
        invocation.set(this)
        with warnings.catch_warnings(), observed_by(Observer() if quiet else TerminalObserver()):
            warnings.simplefilter("default", NccmWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"nccm {name}: warning: {message}")
            try:
                will_write(arguments.get("output"))
                will_write(arguments.get("checkpoint"))
                function(**arguments)
            except NccmError as error:
                _name_subject(error, arguments, this)
                say_refusal(error, f"nccm {name}: ")
                raise typer.Exit(2 if isinstance(error, OptionError) else 1) from None
            except MemoryError:
                say(f"nccm {name}: out of memory; use fewer trials, steps or nodes")
                raise typer.Exit(1) from None
            except BrokenPipeError:
                raise typer.Exit(141) from None  # As if by SIGPIPE: the reader has all it wants.

    signature = inspect.signature(function, eval_str=True)
    quiet = inspect.Parameter(
        "quiet", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Quiet
    )
    parameters = [*signature.parameters.values(), quiet]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _name_subject(error: NccmError, arguments: dict[str, Any], run: Invocation) -> None:
    """A function blames an argument; the user knows it as a file or a flag."""
    if error.source:
        return
    given = arguments.get(error.about or "")
    if isinstance(given, str) and given in run.inputs and not isinstance(error, OptionError):
        error.source = source_name(given)
    elif error.about in arguments and error.about != "source":
        error.source = f"--{error.about.rstrip('_').replace('_', '-')}"
    elif run.inputs and not isinstance(error, OptionError):
        if " " in (error.about or ""):  # A phrase such as "the result of fc", not an argument.
            return
        main = arguments.get("source")
        error.source = source_name(main if isinstance(main, str) else run.inputs[0])
