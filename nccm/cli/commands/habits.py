"""Commands that set control energy against behaviour."""

from __future__ import annotations

import re
from typing import Annotated, Any

import typer

import nccm
from nccm.cli.commands.control import Sessions
from nccm.cli.files import read, write
from nccm.cli.options import Checkpoint, Output, Scheduler, Seed, Threads, file_option, input_file
from nccm.cli.parsing import parse_assignments, parse_numbers
from nccm.cli.registry import command
from nccm.errors import OptionError, quote


def _count(meaning: str) -> Any:
    return typer.Option(metavar="N", help=meaning)


Energy = Annotated[str, input_file("ENERGY", "From `nccm energy`.")]
Patterns = Annotated[str, file_option("The same sessions' behaviour, from `nccm patterns`.")]
Permutations = Annotated[int, _count("Permutations of the sessions.")]
MinChannels = Annotated[int, _count("Leave out sessions with fewer than N live channels.")]


@command("Control energy", example="nccm sessions --spikes -o spikes.nc")
def sessions(
    count: Annotated[int, _count("The number of sessions.")] = 40,
    trials: Annotated[int, _count("Trials in each session.")] = 300,
    channels: Annotated[int, _count("Channels in all.")] = 24,
    regions: Annotated[int, _count("Regions, named A, B, ...; A drives B.")] = 4,
    live: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The share of channels that fire in a typical session."),
    ] = 0.75,
    repertoire: Annotated[int, _count("Distinct cycles of saccades.")] = 60,
    link: Annotated[
        float, typer.Option(metavar="R", help="How closely A's rate follows habit; 0 for no link.")
    ] = 0.9,
    spikes: Annotated[bool, typer.Option("--spikes", help="Give spike times, not rates.")] = False,
    truth: Annotated[bool, typer.Option("--truth", help="Give the true network instead.")] = False,
    seed: Seed = 0,
    output: Output = None,
) -> None:
    """Make synthetic sessions of spikes and saccades, with a planted link."""
    result = nccm.sessions(
        count=count,
        trials=trials,
        channels=channels,
        regions=regions,
        live=live,
        repertoire=repertoire,
        link=link,
        spikes=spikes,
        truth=truth,
        seed=seed,
    )
    write(result, output)


@command("Control energy", example="nccm patterns saccades.csv --grid 3x3 -o patterns.nc")
def patterns(
    source: Annotated[str, input_file("RECORDING", "Trials with sequences of targets.")] = "-",
    targets: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The label or series of targets, if not so named."),
    ] = None,
    grid: Annotated[
        str | None,
        typer.Option(metavar="ROWSxCOLUMNS", help="3x3 if left out. Target 1 is at the top left."),
    ] = None,
    positions: Annotated[
        str | None, typer.Option(metavar="X:Y,...", help="Where targets 1, 2, ... are, off a grid.")
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Take each closed sequence itself as the pattern.")
    ] = False,
    samples: Annotated[int, _count("Values in a waveform.")] = 600,
    threshold: Annotated[
        str, typer.Option(metavar="NUMBER|elbow", help="The inconsistency that splits clusters.")
    ] = "0.95",
    max_dissimilarity: Annotated[
        float | None,
        typer.Option(metavar="D", help="Where similarity is 0, to put two animals on one scale."),
    ] = None,
    by: Sessions = None,
    output: Output = None,
) -> None:
    """Find each trial's cycle of targets, and how habitual each session is."""
    parsed = {
        "grid": _grid(grid),
        "positions": _positions(positions),
        "threshold": _threshold(threshold),
    }
    result = nccm.patterns(
        read(source, "recording"),
        **parsed,
        targets=targets,
        whole=whole,
        samples=samples,
        max_dissimilarity=max_dissimilarity,
        by=by,
    )
    write(result, output)


def _grid(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[xX×,]\s*(\d{1,9})\s*", text)):
        raise OptionError(f"found {quote(text)}, expected ROWSxCOLUMNS, as in 3x3", option="grid")
    return int(found[1]), int(found[2])


def _positions(text: str | None) -> list[tuple[float, float]] | None:
    if text is None:
        return None
    try:
        return [(float(x), float(y)) for x, y in (place.split(":") for place in text.split(","))]
    except ValueError:
        message = f"found {quote(text)}, expected X:Y for each target, as in 0:0,1:0,0.5:1"
        raise OptionError(message, option="positions") from None


def _threshold(text: str) -> float | str:
    try:
        return text if text == "elbow" else float(text)
    except ValueError:
        message = f"found {quote(text)}, expected a number or elbow"
        raise OptionError(message, option="threshold") from None


@command("Control energy", example="nccm relate energy.nc --patterns patterns.nc -o relation.nc")
def relate(
    patterns: Patterns,
    source: Energy = "-",
    permutations: Permutations = 1000,
    min_channels: MinChannels = 1,
    epoch: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="The share of sessions that count as early, and as late."
        ),
    ] = 0.5,
    simulations: Annotated[int, _count("Runs of the directional-tuning null.")] = 0,
    embed: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Repeat with so many hidden nodes added: 25,100."),
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Test whether energy falls over sessions, and follows behaviour."""
    added = parse_numbers(embed, "embed")
    result = nccm.relate(
        read(source, "energy"),
        read(patterns, "patterns"),
        permutations=permutations,
        min_channels=min_channels,
        epoch=epoch,
        simulations=simulations,
        embed=added,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    write(result, output)


@command("Control energy", example="nccm knockout energy.nc --patterns patterns.nc -o knockout.nc")
def knockout(
    patterns: Patterns,
    source: Energy = "-",
    region: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=NODES", help="A region, if the nodes have none. Once for each."),
    ] = None,
    surrogates: Annotated[int, _count("Null lesions for each pair of regions.")] = 1000,
    permutations: Permutations = 1000,
    fractions: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Shares of edges to cut; 0.05:1:0.05 if left out."),
    ] = None,
    repeats: Annotated[int, _count("Random cuts at each share; 0 for no resilience curve.")] = 100,
    min_channels: MinChannels = 1,
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Find which regions' edges carry the link of energy to behaviour."""
    parsed = {
        "region": parse_assignments(region, "region", "NAME=NODES"),
        "fractions": parse_numbers(fractions, "fractions"),
    }
    result = nccm.knockout(
        read(source, "energy"),
        read(patterns, "patterns"),
        **parsed,
        surrogates=surrogates,
        permutations=permutations,
        repeats=repeats,
        min_channels=min_channels,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    write(result, output)
