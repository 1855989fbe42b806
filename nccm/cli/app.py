"""The typer application, built from the registered commands."""

import inspect
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperGroup

from nccm import discovery
from nccm.cli.files import Invocation, invocation, will_write
from nccm.cli.options import Quiet
from nccm.cli.registry import COMMANDS, Section
from nccm.cli.terminal import TerminalObserver, say
from nccm.errors import NccmError, NccmWarning, OptionError
from nccm.io.sources import source_name
from nccm.numerics.observer import Observer, observed_by
from nccm.version import __version__

_MOST_FAULTS = 200


def build_app(verb: str | None = None) -> typer.Typer:
    """With `verb`'s options only, if it is one: building all of them would slow every start."""
    _register_commands(verb)
    app = typer.Typer(
        cls=_Sections,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name, command in COMMANDS.items():
        if verb not in COMMANDS or name == verb:
            listed_only = verb in ("-h", "--help")
            app.command(
                name,
                help=inspect.getdoc(command.function),
                epilog=f"\b\nExample:\n  {command.example}",
            )((lambda: None) if listed_only else _supervised(name, command.function))
    return app


def _register_commands(verb: str | None) -> None:
    """All of them, or as few as it takes to find `verb`."""
    package = "nccm.cli.commands"
    for module in discovery.module_names(package):
        if verb not in COMMANDS:
            import_module(f"{package}.{module}")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"nccm {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Ask of any neural analysis: would it have found the truth?

    Each command reads a file or standard input, and writes to -o FILE or standard output, so
    commands chain in a pipe.
    """


class _Sections(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for section in get_args(Section):
            members = {name: each for name, each in COMMANDS.items() if each.section == section}
            if members:
                with formatter.section(section):
                    for name, command in members.items():
                        purpose = (inspect.getdoc(command.function) or "").partition("\n")[0]
                        formatter.write(f"  {name:<12}{purpose}\n{'':<16}{command.example}\n")


def _supervised(name: str, function: Callable[..., None]) -> Callable[..., None]:
    """`function` with --quiet, and with refusals and warnings turned into messages."""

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
                first, *rest = error.lines()
                say(f"nccm {name}: {first}")
                for line in rest[:_MOST_FAULTS]:
                    say(line)
                if len(rest) > _MOST_FAULTS:
                    say(f"  and {len(rest) - _MOST_FAULTS} more")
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
