"""What surrounds every command: --quiet, and refusals and warnings turned into messages."""

import warnings
from typing import Any

from nccm.cli.commands import Command
from nccm.cli.files import Invocation, invocation, wait_for_turn, will_write
from nccm.cli.parsing import parsed
from nccm.cli.terminal import TerminalObserver, say, say_refusal
from nccm.core.catalog import Flag
from nccm.core.errors import NccmError, NccmWarning, OptionError
from nccm.core.notices import Observer, observed_by
from nccm.core.wording import in_shell
from nccm.io.sources import STANDARD_STREAM, source_name


def supervised(verb: str, command: Command, typed: dict[str, Any]) -> int:
    """Run the command on what was `typed` after each flag, and return its exit status."""
    this = Invocation(typed.pop("quiet"))
    invocation.set(this)
    flags = {flag.name: flag for flag in command.flags}
    arguments: dict[str, object] = {}
    token = in_shell.set(True)
    with warnings.catch_warnings(), observed_by(Observer() if this.quiet else TerminalObserver()):
        warnings.simplefilter("default", NccmWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"nccm {verb}: warning: {message}")
        try:
            will_write(typed.get("output"))
            will_write(typed.get("checkpoint"))
            for name, text in typed.items():
                # What is left out takes the function's own default.
                if (value := parsed(flags[name], text)) is not None or name == "output":
                    arguments[name] = value
            first = next((each for each in command.flags if each.syntax == "input"), None)
            if first and arguments.get(first.name) == STANDARD_STREAM:
                wait_for_turn()
            return command.run(**arguments) or 0
        except NccmError as error:
            error.source = error.source or _subject(error, flags, arguments, this)
            say_refusal(error, f"nccm {verb}: ")
            return 2 if isinstance(error, OptionError) else 1
        except MemoryError:
            say(f"nccm {verb}: out of memory; use fewer trials, steps or nodes")
            return 1
        except BrokenPipeError:
            return 141  # As if by SIGPIPE: the reader has all it wants.
        finally:
            in_shell.reset(token)


def _subject(
    error: NccmError, flags: dict[str, Flag], arguments: dict[str, object], run: Invocation
) -> str | None:
    """A function blames an argument; the user knows it as a file or a flag."""
    flag, is_usage = flags.get(error.about or ""), isinstance(error, OptionError)
    if flag and not is_usage and flag.syntax in ("input", "inputs", "file"):
        given = arguments.get(flag.name, [])
        files = [
            each for each in run.inputs if each in (given if isinstance(given, list) else [given])
        ]
        if files:
            return " or ".join(map(source_name, dict.fromkeys(files)))
    if flag:
        return flag.metavar if flag.positional else flag.spelling
    # A phrase such as "the result of fc" is no argument, and stays as it is.
    if run.inputs and not is_usage and " " not in (error.about or ""):
        return source_name(run.inputs[0])
    return None
