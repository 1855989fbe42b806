"""Commands that work on files of any kind."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import nccm
from nccm.cli.files import announce, binary_target, invocation, read, write
from nccm.cli.options import Exclude, Nodes, Output, input_file, names_option
from nccm.cli.parsing import parse_assignments, parse_interval, parse_numbers, split_names
from nccm.cli.registry import command
from nccm.cli.terminal import print_summary, say
from nccm.errors import NccmError, printable
from nccm.io.sources import STANDARD_STREAM, source_name
from nccm.io.targets import replacing, write_text

AnyFile = Annotated[str, input_file("FILE", "A document or a dataset.")]


@command("Start here", example="nccm example agent -o agent.json")
def example(
    name: Annotated[
        str | None, typer.Argument(metavar="KIND", help="Lists the examples if left out.")
    ] = None,
    output: Output = None,
) -> None:
    """Write a starter document."""
    from nccm.io.starters import example_names, example_text

    text = example_text(name) if name else "\n".join(example_names()) + "\n"
    write_text(text, output or STANDARD_STREAM)


@command("Files", example="nccm validate agent.json")
def validate(
    sources: Annotated[list[str] | None, input_file("FILE...", "Documents or datasets.")] = None,
) -> None:
    """Check files, and report every fault with its place."""
    from nccm.schemas.kinds import kind_of

    failed = False
    for source in sources or [STANDARD_STREAM]:
        try:
            kind = kind_of(read(source))
        except NccmError as error:
            failed = True
            for line in error.lines():
                say(line)
        else:
            if not invocation.get().quiet:
                print(printable(f"{source_name(source)}: a valid {kind}"))
    if failed:
        raise typer.Exit(1)


@command("Files", example="nccm show recording.nc")
def show(
    source: AnyFile = "-",
    as_json: Annotated[bool, typer.Option("--json", help="As JSON, for programs.")] = False,
) -> None:
    """Say what a file holds, and how it was made."""
    summary = nccm.show(read(source))
    if as_json:
        print(json.dumps(summary.to_dict(), indent=1, allow_nan=False))
    else:
        print_summary(summary, sys.stdout, full=True)


@command("Files", example="nccm select recording.nc --task affordance --nodes n1,n2 -o part.nc")
def select(
    source: Annotated[str, input_file("DATASET", "A dataset of any kind.")] = "-",
    nodes: Nodes = None,
    exclude: Exclude = None,
    task: Annotated[str | None, names_option("Keep these tasks.")] = None,
    group: Annotated[str | None, names_option("Keep these groups.")] = None,
    trials: Annotated[
        str | None, typer.Option(metavar="LIST", help="Keep these trial numbers: 0,4 or 0:9.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="LO:HI", help="Keep these times, both ends included.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL=VALUES", help="Keep where a label has one of these values."),
    ] = None,
    output: Output = None,
) -> None:
    """Keep some nodes, trials, groups or times."""
    from nccm.schemas.kinds import dataset_kinds

    conditions = parse_assignments(where, "where", "LABEL=VALUES")
    part = nccm.select(
        read(source, *dataset_kinds()),
        nodes=split_names(nodes),
        exclude=split_names(exclude),
        task=split_names(task),
        group=split_names(group),
        trials=parse_numbers(trials, "trials"),
        time=parse_interval(time, "time", open_ended=True),
        where=conditions,
    )
    write(part, output)


@command("Files", example="nccm bin spikes.nc --width 0.01 -o counts.nc")
def bin(
    width: Annotated[float, typer.Option(metavar="TIME", help="In the recording's unit of time.")],
    source: Annotated[str, input_file("RECORDING", "A recording with spike times.")] = "-",
    output: Output = None,
) -> None:
    """Count spikes into bins, as activity."""
    write(nccm.bin(read(source, "recording"), width=width), output)


@command("Files", example="nccm plot comparison.nc -o verdict.png")
def plot(
    source: AnyFile = "-",
    figure: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of the kind's figures to draw.")
    ] = None,
    format: Annotated[
        Literal["png", "svg", "pdf"] | None,
        typer.Option(help="From the output's name if left out, else png."),
    ] = None,
    output: Output = None,
) -> None:
    """Draw a file as PNG, SVG or PDF."""
    artifact = read(source)
    from nccm.plots.plotting import figure_bytes

    chosen = format or Path(output or "").suffix.removeprefix(".").lower() or "png"
    content = figure_bytes(nccm.plot(artifact, figure=figure), chosen)
    target = binary_target(output, chosen)
    with replacing(target) as draft:
        draft.write_bytes(content)
    announce(target, output)


@command("Files", example="nccm schema agent -o agent.schema.json")
def schema(
    kind: Annotated[
        str | None, typer.Argument(metavar="KIND", help="Lists the kinds if left out.")
    ] = None,
    output: Output = None,
) -> None:
    """Write a document's JSON Schema, or a dataset's CDL header."""
    from nccm.schemas.json_schema import schema_text
    from nccm.schemas.kinds import dataset_kinds, document_kinds

    text = schema_text(kind) if kind else "\n".join(document_kinds() + dataset_kinds()) + "\n"
    write_text(text, output or STANDARD_STREAM)
