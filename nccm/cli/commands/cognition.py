"""Commands that learn cognitive states and use them."""

from __future__ import annotations

from typing import Annotated, Literal

import typer

import nccm
from nccm.cli.files import read, write
from nccm.cli.options import (
    By,
    Checkpoint,
    Exclude,
    Nodes,
    Output,
    Scheduler,
    Seed,
    Threads,
    file_option,
    input_file,
    names_option,
)
from nccm.cli.parsing import parse_numbers, split_names
from nccm.cli.registry import command

Simulations = Annotated[int, typer.Option(metavar="N", help="Markov chains to simulate per test.")]
SomeStates = Annotated[
    str | None,
    typer.Option(metavar="K", help="The model's k to use, as 3 or 2:7. All if left out."),
]
OneState = Annotated[
    int | None, typer.Option(metavar="K", help="The model's k. The recommended one if left out.")
]
_RECORDING = input_file("RECORDING", "A recording, or a table of one.")
_EITHER = input_file("RECORDING|MODEL", "A recording with behaviour, or a cognitive model.")


@command("Cognitive models", example="nccm learn worm.csv --exclude AVAL,AVAR -o model.nc")
def learn(
    source: Annotated[str, _RECORDING] = "-",
    states: Annotated[
        str, typer.Option(metavar="K", help="Numbers of states to try, as 7 or 2:20 or 3,5,7.")
    ] = "2:20",
    restarts: Annotated[int, typer.Option(metavar="N", help="Clusterings for each k.")] = 100,
    simulations: Simulations = 1000,
    nodes: Nodes = None,
    exclude: Exclude = None,
    holdout: Annotated[
        float, typer.Option(metavar="SHARE", help="Keep this last part for testing, as 0.3.")
    ] = 0.0,
    penalty: Annotated[
        float, typer.Option(metavar="X", help="The decoder's L2 penalty: scikit-learn's 1 / C.")
    ] = 0.01,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Learn cognitive states from activity and behaviour."""
    ks = parse_numbers(states, "states")
    model = nccm.learn(
        read(source, "recording"),
        states=ks,
        restarts=restarts,
        simulations=simulations,
        nodes=split_names(nodes),
        exclude=split_names(exclude),
        holdout=holdout,
        penalty=penalty,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    write(model, output)


@command("Cognitive models", example="nccm markov model.nc -o tests.nc")
def markov(
    source: Annotated[str, _EITHER] = "-",
    states: SomeStates = None,
    by: By = None,
    parts: Annotated[
        int, typer.Option(metavar="N", help="Stretches that the stationarity test compares.")
    ] = 2,
    simulations: Simulations = 10_000,
    seed: Seed = 0,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Test whether behaviour or states are Markovian and stationary."""
    ks = parse_numbers(states, "states")
    tests = nccm.markov(
        read(source, "recording", "cognitive_model"),
        states=ks,
        by=by,
        parts=parts,
        simulations=simulations,
        seed=seed,
        threads=threads,
    )
    write(tests, output)


@command("Cognitive models", example="nccm apply day2.csv --model model.nc -o day2.nc")
def apply(
    model: Annotated[str, file_option("The cognitive model to apply.")],
    source: Annotated[str, _RECORDING] = "-",
    states: SomeStates = None,
    simulations: Simulations = 1000,
    seed: Seed = 0,
    output: Output = None,
) -> None:
    """Label a new recording with a model's states."""
    ks = parse_numbers(states, "states")
    inputs = {"recording": read(source, "recording"), "model": read(model, "cognitive_model")}
    write(nccm.apply(**inputs, states=ks, simulations=simulations, seed=seed), output)


@command("Cognitive models", example="nccm perturb a.nc b.nc --during reverse -o vectors.nc")
def perturb(
    during: Annotated[
        str, typer.Option(metavar="NAME", help="The behaviour during which to stimulate.")
    ],
    source: Annotated[
        list[str] | None, input_file("MODEL...", "A cognitive model of each animal.")
    ] = None,
    toward: Annotated[
        str | None, names_option("The behaviours to bring on. All that follow, if left out.")
    ] = None,
    states: OneState = None,
    nodes: Nodes = None,
    permutations: Annotated[
        int, typer.Option(metavar="N", help="Random shuffles or shifts in each test.")
    ] = 10_000,
    seed: Seed = 0,
    output: Output = None,
) -> None:
    """Predict which neurons to stimulate to bring on a behaviour."""
    vectors = nccm.perturb(
        [read(name, "cognitive_model") for name in source or ["-"]],
        during=during,
        toward=split_names(toward),
        states=states,
        nodes=split_names(nodes),
        permutations=permutations,
        seed=seed,
    )
    write(vectors, output)


@command("Cognitive models", example="nccm graph model.nc | nccm plot -o graph.png")
def graph(
    source: Annotated[str, _EITHER] = "-",
    states: OneState = None,
    level: Annotated[
        Literal["behavior", "state", "both"] | None,
        typer.Option(help="What a node is. All that the input has, if left out."),
    ] = None,
    jitter: Annotated[
        int, typer.Option(metavar="FRAMES", help="A state this brief gives way to its neighbour.")
    ] = 2,
    behavior_jitter: Annotated[
        int,
        typer.Option(metavar="FRAMES", help="A behaviour this brief gives way to its neighbour."),
    ] = 0,
    threshold: Annotated[
        float, typer.Option(metavar="SHARE", help="An edge's least share of its node's steps.")
    ] = 0.001,
    min_count: Annotated[
        int, typer.Option(metavar="N", help="The fewest times that an edge was taken.")
    ] = 1,
    output: Output = None,
) -> None:
    """Find the transition graph, its branch points and its cycles."""
    transitions = nccm.graph(
        read(source, "recording", "cognitive_model"),
        states=states,
        level=level,
        jitter=jitter,
        behavior_jitter=behavior_jitter,
        threshold=threshold,
        min_count=min_count,
    )
    write(transitions, output)


@command("Cognitive models", example="nccm example abstraction | nccm consistency -o check.nc")
def consistency(
    source: Annotated[str, input_file("ABSTRACTION", "A chain and its partition.")] = "-",
    tolerance: Annotated[
        float, typer.Option(metavar="X", help="Chances this close count as equal.")
    ] = 1e-9,
    output: Output = None,
) -> None:
    """Check a known chain's partition exactly, in behaviour and dynamics."""
    write(nccm.consistency(read(source, "abstraction"), tolerance=tolerance), output)
