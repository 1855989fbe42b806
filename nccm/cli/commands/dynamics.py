"""Commands that ask what tasks share in one circuit."""

from __future__ import annotations

from typing import Annotated, Literal

import typer

import nccm
from nccm.cli.commands.information import Bins, Estimator, Measure, Range
from nccm.cli.files import read, write
from nccm.cli.options import (
    Checkpoint,
    Exclude,
    Output,
    Scheduler,
    Seed,
    Task,
    Tasks,
    Threads,
    file_option,
    input_file,
    names_option,
)
from nccm.cli.parsing import parse_interval, parse_numbers, split_names
from nccm.cli.registry import command
from nccm.errors import OptionError, quote

Recording = Annotated[str, input_file("RECORDING", "A recording, or a table.")]
Interneurons = Annotated[str | None, names_option("Use these nodes, not the interneurons.")]
Grouping = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="The trial label to group by. The task if left out."),
]
Contrast = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="The trial label to compare: task or, within one, goal."),
]


@command("What tasks share", example="nccm cluster recording.nc --by task | nccm plot -o tree.png")
def cluster(
    source: Recording = "-",
    by: Contrast = None,
    nodes: Interneurons = None,
    exclude: Exclude = None,
    measure: Annotated[
        Measure | None, typer.Option(help="Of each trial's network; te if left out.")
    ] = None,
    estimator: Estimator = None,
    bins: Bins = None,
    range: Range = None,
    delay: Annotated[
        str | None,
        typer.Option(
            metavar="N|A:B", help="Samples from source to target. A range keeps the peak."
        ),
    ] = None,
    networks: Annotated[str | None, file_option("Cluster this result of fc --by trial.")] = None,
    linkage: Annotated[
        Literal["single", "average", "complete", "ward"],
        typer.Option(help="How the distance between two clusters is taken."),
    ] = "single",
    permutations: Annotated[
        int, typer.Option(metavar="N", help="Shuffles of the labels, for a p-value.")
    ] = 999,
    seed: Seed = 0,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Cluster trials by their networks, and see if tasks part."""
    tree = nccm.cluster(
        read(source, "recording"),
        by=by,
        nodes=split_names(nodes),
        exclude=split_names(exclude),
        measure=measure,
        estimator=estimator,
        bins=bins,
        range=parse_interval(range, "range"),
        delay=parse_numbers(delay, "delay"),
        networks=read(networks, "connectivity"),
        linkage=linkage,
        permutations=permutations,
        seed=seed,
        threads=threads,
    )
    write(tree, output)


@command("What tasks share", example="nccm attractors agent.json | nccm plot -o attractors.png")
def attractors(
    source: Annotated[str, input_file("MODEL", "A CTRNN agent or circuit.")] = "-",
    tasks: Tasks = None,
    task: Task = None,
    by: Grouping = None,
    nodes: Interneurons = None,
    hold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LIST",
            help="Hold a bare circuit's input at each of 0,1 or -2:2:0.1. May be repeated.",
        ),
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="Moments of each task whose inputs are held.")
    ] = 500,
    starts: Annotated[
        int, typer.Option(metavar="N", help="States to follow, for cycles and basins.")
    ] = 32,
    duration: Annotated[
        float | None,
        typer.Option(
            metavar="TIME",
            help="How long to follow each starting state; 1,000 time constants if left out.",
        ),
    ] = None,
    boxes: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Boxes of states that a search for fixed points tries before it gives up.",
        ),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="GAP", help="Attractors this close in output are shared.")
    ] = 0.01,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Find fixed points and limit cycles, and which tasks share."""
    held = _held(hold)
    found = nccm.attractors(
        read(source, "agent", "circuit"),
        tasks=read(tasks, "task_set"),
        task=split_names(task),
        by=by,
        nodes=split_names(nodes),
        hold=held,
        samples=samples,
        starts=starts,
        duration=duration,
        boxes=boxes,
        tolerance=tolerance,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    write(found, output)


def _held(texts: list[str] | None) -> dict[str, list[float]] | None:
    held = {}
    for text in texts or ():
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        if not name or name in held:
            expected = "expected NAME=LIST, once for each name, as in stimulus=-2:2:0.1"
            raise OptionError(f"found {quote(text)}, {expected}", option="hold")
        held[name] = parse_numbers(numbers, "hold")
    return held or None


@command("What tasks share", example="nccm transients recording.nc | nccm plot -o shared.png")
def transients(
    source: Recording = "-",
    by: Contrast = None,
    nodes: Interneurons = None,
    exclude: Exclude = None,
    window: Annotated[
        int, typer.Option(metavar="N", help="Samples for which a match must hold.")
    ] = 100,
    tolerance: Annotated[
        float, typer.Option(metavar="GAP", help="The most that any node may differ in a match.")
    ] = 0.05,
    movement: Annotated[
        float | None,
        typer.Option(metavar="RANGE", help="The least that some node must move: 4 tolerances."),
    ] = None,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Find stretches of activity that recur in another task."""
    found = nccm.transients(
        read(source, "recording"),
        by=by,
        nodes=split_names(nodes),
        exclude=split_names(exclude),
        window=window,
        tolerance=tolerance,
        movement=movement,
        threads=threads,
    )
    write(found, output)


@command("What tasks share", example="nccm entropy recording.nc --nodes n1,n2")
def entropy(
    source: Recording = "-",
    nodes: Annotated[
        list[str] | None, names_option("Nodes to take jointly; repeat the option for more sets.")
    ] = None,
    by: Grouping = None,
    bins: Annotated[int, typer.Option(metavar="N", help="Bins along each dimension.")] = 100,
    range: Annotated[str, typer.Option(metavar="LO:HI", help="What a node's bins span.")] = "0:1",
    distance: Annotated[
        str | None, typer.Option(metavar="NAME", help="The distance's signal, if not 'distance'.")
    ] = None,
    max_distance: Annotated[
        float, typer.Option(metavar="FAR", help="Where the distance's bins end.")
    ] = 100.0,
    output: Output = None,
) -> None:
    """Measure normalised neural and distance entropy."""
    found = nccm.entropy(
        read(source, "recording"),
        nodes=[split_names(each) for each in nodes] if nodes else None,
        by=by,
        bins=bins,
        range=parse_interval(range, "range"),
        distance=distance,
        max_distance=max_distance,
    )
    write(found, output)
