"""The options that recur, so that one idea has one name."""

from typing import Annotated, Any, Literal

import typer


def input_file(metavar: str, meaning: str) -> Any:
    """For the parameter `source`, whose default is "-"."""
    help = f"{meaning} Standard input if left out."
    return typer.Argument(metavar=metavar, help=help, show_default=False)


def file_option(meaning: str) -> Any:
    return typer.Option(metavar="FILE", help=meaning, show_default=False)


def names_option(meaning: str) -> Any:
    return typer.Option(metavar="NAMES", help=f"{meaning} Comma-separated.", show_default=False)


Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Where to write. Standard output if left out."
    ),
]
Seed = Annotated[
    int, typer.Option(min=0, metavar="N", help="The result depends on this seed alone.")
]
Threads = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Threads to use. One for each core if left out."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, not on local threads."),
]
Checkpoint = Annotated[
    str | None, file_option("Log finished work here, and resume from it after an interruption.")
]
Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", help="No summary or progress; warnings and errors stay.")
]
Intervene = Annotated[str | None, file_option("An intervention to apply.")]
Tasks = Annotated[str | None, file_option("A task set, to use in place of the agent's own tasks.")]
Task = Annotated[str | None, names_option("Use only these tasks.")]
Precision = Annotated[
    Literal["double", "single"],
    typer.Option(help="Single is about twice as fast; its rounding shows in chaotic trials."),
]
Nodes = Annotated[str | None, names_option("Use only these nodes.")]
Exclude = Annotated[str | None, names_option("Leave these nodes out.")]
By = Annotated[
    str | None,
    typer.Option(
        metavar="LABEL", help="One result for each value of this trial label, or 'trial'."
    ),
]
