"""Commands from spikes to control energy."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import typer

import nccm
from nccm.cli.files import read, write
from nccm.cli.options import (
    Checkpoint,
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
from nccm.errors import OptionError, quote

Recording = Annotated[str, input_file("RECORDING", "Spike times, or activity in trials.")]
Window = Annotated[
    str | None,
    typer.Option(
        metavar="LO:HI",
        help="The part of each trial to count. An end is a time, a trial label, or left out.",
    ),
]
Sessions = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="The trial label of sessions; 'session' if there is one."),
]
Half = Annotated[
    Literal["first", "second"] | None,
    typer.Option(help="Use only this half of each session's trials."),
]
Silent = Annotated[
    Literal["drop", "keep"],
    typer.Option(help="What to do with a node that never fires in a session."),
]


def _window(text: str | None) -> Any:
    if text is None:
        return None
    ends = [end.strip() for end in text.split(":")]
    if len(ends) != 2:
        message = f"found {quote(text)}, expected LO:HI, as in 0:1.5 or targets_on:targets_off"
        raise OptionError(message, option="window")
    return tuple(_number_or_name(end) if end else None for end in ends)


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


@command("Control energy", example="nccm rates spikes.nc --window 0.2:1.0 -o rates.nc")
def rates(
    source: Annotated[str, input_file("RECORDING", "Spike times, or counts in bins.")] = "-",
    window: Window = None,
    by: Sessions = None,
    silent: Silent = "drop",
    output: Output = None,
) -> None:
    """Count each trial's firing rates."""
    span = _window(window)
    write(nccm.rates(read(source, "recording"), window=span, by=by, silent=silent), output)


@command("Control energy", example="nccm network rates.nc --surrogates 1000 -o network.nc")
def network(
    source: Recording = "-",
    window: Window = None,
    by: Sessions = None,
    silent: Silent = "drop",
    half: Half = None,
    surrogates: Annotated[
        int, typer.Option(metavar="N", help="Null networks, from reordered trials.")
    ] = 0,
    surrogate_method: Annotated[
        Literal["shuffle", "shift"],
        typer.Option(help="Shuffle each node's trials, or shift them, which keeps slow drifts."),
    ] = "shuffle",
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Merge each session's trial-to-trial transfer entropy into one network."""
    span = _window(window)
    result = nccm.network(
        read(source, "recording"),
        window=span,
        by=by,
        silent=silent,
        half=half,
        surrogates=surrogates,
        surrogate_method=surrogate_method,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    write(result, output)


@command("Control energy", example="nccm energy rates.nc --network network.nc -o energy.nc")
def energy(
    network: Annotated[
        str, file_option("A connectivity, a circuit, or a table with a row for each source.")
    ],
    source: Recording = "-",
    horizon: Annotated[
        str, typer.Option(metavar="LIST", help="The time allowed, or a sweep: 1,0.5:1.5:0.25.")
    ] = "1",
    drivers: Annotated[str | None, names_option("The nodes with input; all if left out.")] = None,
    normalize: Annotated[
        Literal["none", "spectral"],
        typer.Option(help="Spectral: A / (1 + its radius), less I in continuous time."),
    ] = "none",
    system: Annotated[
        Literal["continuous", "discrete"],
        typer.Option(help="Continuous is dx/dt = Ax + Bu; discrete is x(t+1) = Ax(t) + Bu(t)."),
    ] = "continuous",
    symmetrize: Annotated[
        bool, typer.Option("--symmetrize", help="Average each edge with its reverse.")
    ] = False,
    window: Window = None,
    by: Sessions = None,
    silent: Annotated[
        Literal["drop", "keep"] | None,
        typer.Option(
            help="What to do with a node that is 0 all session. If left out: drop, except in a "
            "lone session of activity."
        ),
    ] = None,
    half: Half = None,
    per_node: Annotated[
        bool, typer.Option("--per-node", help="Keep each node's share of each energy.")
    ] = False,
    trajectory: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Keep the input over time of these transitions: 0,4."),
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="Times along a continuous trajectory.")
    ] = 1001,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Find the least energy from each trial's state to the next."""
    parsed = {
        "horizon": parse_numbers(horizon, "horizon"),
        "trajectory": parse_numbers(trajectory, "trajectory"),
        "window": _window(window),
    }
    result = nccm.energy(
        read(source, "recording"),
        read(network, "connectivity", "circuit"),
        **parsed,
        drivers=split_names(drivers),
        normalize=normalize,
        system=system,
        symmetrize=symmetrize,
        by=by,
        silent=silent,
        half=half,
        per_node=per_node,
        samples=samples,
        threads=threads,
    )
    write(result, output)
