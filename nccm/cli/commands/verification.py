"""Commands that test a cognitive model on an agent."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import nccm
from nccm.cli.files import read, write
from nccm.cli.options import (
    Exclude,
    Intervene,
    Output,
    Seed,
    Task,
    Tasks,
    Threads,
    file_option,
    input_file,
    names_option,
)
from nccm.cli.parsing import split_names
from nccm.cli.registry import command


def _count(meaning: str) -> Any:
    return typer.Option(metavar="N", help=meaning)


Signal = Annotated[str, typer.Option(metavar="NAME", help="The signal whose motion is behaviour.")]
Still = Annotated[
    float | None,
    typer.Option(metavar="SPEED", help="Up to this is rest. A tenth of the top speed if left out."),
]


@command("Cognitive models", example="nccm simulate agent.json | nccm label -o labelled.nc")
def label(
    source: Annotated[str, input_file("RECORDING", "A recording with a position.")] = "-",
    signal: Signal = "position",
    still: Still = None,
    output: Output = None,
) -> None:
    """Label motion as left, still or right."""
    write(nccm.label(read(source, "recording"), signal=signal, still=still), output)


@command("Testing a method", example="nccm verify agent.json --states 5 -o verification.nc")
def verify(
    source: Annotated[str, input_file("AGENT", "An agent with a CTRNN.")] = "-",
    model: Annotated[str | None, file_option("A cognitive model. Learned if left out.")] = None,
    tasks: Tasks = None,
    task: Task = None,
    intervene: Intervene = None,
    states: Annotated[
        int | None, _count("States to learn, 4 if left out; or the k of --model to use.")
    ] = None,
    nodes: Annotated[str | None, names_option("Learn from these, not the interneurons.")] = None,
    exclude: Exclude = None,
    signal: Signal = "position",
    still: Still = None,
    delay: Annotated[
        int | None, _count("Steps until the outcome. The longest time constant if left out.")
    ] = None,
    samples: Annotated[int, _count("Neuronal states drawn from each cognitive state.")] = 32,
    repeats: Annotated[int, _count("Moments that each neuronal state is put into.")] = 32,
    tolerance: Annotated[
        float, typer.Option(metavar="DISTANCE", help="Merge states whose effects are this close.")
    ] = 0.1,
    size: Annotated[
        float | None,
        typer.Option(
            metavar="LENGTH", help="A push's length. The mean distance between states if left out."
        ),
    ] = None,
    vectors: Annotated[int, _count("Random pushes to set each predicted one against.")] = 199,
    permutations: Annotated[int, _count("Random shuffles in each test.")] = 9999,
    seed: Seed = 0,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Test a cognitive model by setting an agent's neurons."""
    verification = nccm.verify(
        read(source, "agent"),
        model=read(model, "cognitive_model"),
        tasks=read(tasks, "task_set"),
        intervene=read(intervene, "intervention"),
        task=split_names(task),
        states=states,
        nodes=split_names(nodes),
        exclude=split_names(exclude),
        signal=signal,
        still=still,
        delay=delay,
        samples=samples,
        repeats=repeats,
        tolerance=tolerance,
        size=size,
        vectors=vectors,
        permutations=permutations,
        seed=seed,
        threads=threads,
    )
    write(verification, output)
