"""Commands that run models."""

from __future__ import annotations

from typing import Annotated, Literal

import typer

import nccm
from nccm.cli.files import read, write
from nccm.cli.options import (
    Checkpoint,
    Intervene,
    Output,
    Precision,
    Scheduler,
    Seed,
    Task,
    Tasks,
    Threads,
    input_file,
    names_option,
)
from nccm.cli.parsing import split_names
from nccm.cli.registry import command


@command("Models with a known truth", example="nccm simulate agent.json -o recording.nc")
def simulate(
    source: Annotated[str, input_file("MODEL", "An agent, a circuit or a hypothesis set.")] = "-",
    tasks: Tasks = None,
    task: Task = None,
    intervene: Intervene = None,
    traces: Annotated[bool, typer.Option(help="Keep an agent's activity, or only scores.")] = True,
    precision: Precision = "double",
    steps: Annotated[int | None, typer.Option(metavar="N", help="Steps of a bare circuit.")] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Trials of a bare circuit.")
    ] = None,
    hypothesis: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which hypothesis of a set to run.")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Run an agent or a circuit, and record it."""
    inputs = {
        "model": read(source, "agent", "circuit", "hypothesis_set"),
        "tasks": read(tasks, "task_set"),
        "intervene": read(intervene, "intervention"),
    }
    recording = nccm.simulate(
        **inputs,
        task=split_names(task),
        traces=traces,
        precision=precision,
        steps=steps,
        trials=trials,
        hypothesis=hypothesis,
        seed=seed,
        threads=threads,
    )
    write(recording, output)


@command("Models with a known truth", example="nccm shuffle agent.json --seed 1 | nccm simulate")
def shuffle(
    source: Annotated[str, input_file("MODEL", "An agent or a circuit.")] = "-",
    seed: Seed = 0,
    output: Output = None,
) -> None:
    """Make a control: the same parameters, in other places."""
    write(nccm.shuffle(read(source, "agent", "circuit"), seed=seed), output)


@command(
    "Models with a known truth",
    example="nccm replay run.nc --signal environment | nccm simulate agent.json --tasks -",
)
def replay(
    source: Annotated[str, input_file("RECORDING", "A recording or a table.")] = "-",
    signal: Annotated[
        str | None, typer.Option(metavar="NAME", help="Play this signal or node as the stimulus.")
    ] = None,
    ghost: Annotated[
        Literal["first", "second"] | None,
        typer.Option(help="Play this member of an acoustic pair as the partner."),
    ] = None,
    dt: Annotated[
        float | None,
        typer.Option(metavar="STEP", help="The task's step. The recording's if left out."),
    ] = None,
    output: Output = None,
) -> None:
    """Make a task that plays a recording back to an agent."""
    write(nccm.replay(read(source, "recording"), signal=signal, ghost=ghost, dt=dt), output)


@command("Models with a known truth", example="nccm lesion agent.json --mode one-way -o lesions.nc")
def lesion(
    source: Annotated[str, input_file("AGENT", "An agent.")] = "-",
    mode: Annotated[
        Literal["one-way", "two-way", "node", "remove"],
        typer.Option(
            help="Clamp an edge, both edges of a pair or a node's output; or cut an edge."
        ),
    ] = "one-way",
    levels: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Constants to try over [0, 1]: 21, or 11 for two-way. Not for remove."
        ),
    ] = None,
    tasks: Tasks = None,
    task: Task = None,
    nodes: Annotated[str | None, names_option("Lesion among these, not the interneurons.")] = None,
    precision: Precision = "double",
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Find what behaviour loses with each connection."""
    inputs = {"agent": read(source, "agent"), "tasks": read(tasks, "task_set")}
    lesions = nccm.lesion(
        **inputs,
        mode=mode,
        levels=levels,
        task=split_names(task),
        nodes=split_names(nodes),
        precision=precision,
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    write(lesions, output)
