"""The typer application, built from the registered commands."""

import inspect
from importlib import import_module
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperGroup

from nccm import discovery
from nccm.cli.registry import COMMANDS, FIRST_OF_SECTION, Section
from nccm.cli.supervision import supervised
from nccm.version import __version__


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
            )((lambda: None) if listed_only else supervised(name, command.function))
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
        listed = sorted(COMMANDS.items(), key=lambda entry: entry[0] not in FIRST_OF_SECTION)
        for section in get_args(Section):
            members = {name: each for name, each in listed if each.section == section}
            if members:
                with formatter.section(section):
                    for name, command in members.items():
                        purpose = (inspect.getdoc(command.function) or "").partition("\n")[0]
                        formatter.write(f"  {name:<12}{purpose}\n{'':<16}{command.example}\n")
