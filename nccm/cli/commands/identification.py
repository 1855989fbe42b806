"""Commands that choose an experiment and read its result."""

from __future__ import annotations

from typing import Annotated, Literal

import typer

import nccm
from nccm.cli.files import read, write
from nccm.cli.options import Output, Seed, Threads, file_option, input_file, names_option
from nccm.cli.parsing import parse_numbers, split_names
from nccm.cli.registry import Section, command
from nccm.io.sources import source_name

_SECTION: Section = "Choosing an experiment"


@command(_SECTION, example="nccm predict circuit.json --intervene closed-B.json -o predicted.nc")
def predict(
    source: Annotated[str, input_file("MODEL", "A linear circuit or a hypothesis set.")] = "-",
    intervene: Annotated[
        list[str] | None, file_option("An intervention to apply. Repeat it to compare several.")
    ] = None,
    lags: Annotated[
        int | None,
        typer.Option(metavar="N", help="The longest lag. Follows from the delays if left out."),
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(metavar="VARIANCES", help="Vary the stimulus: 0.1,1,10 or START:STOP:STEP."),
    ] = None,
    output: Output = None,
) -> None:
    """Work out a linear circuit's exact correlations."""
    variances = parse_numbers(sweep, "sweep")
    model = read(source, "circuit", "hypothesis_set")
    interventions = [read(each, "intervention") for each in intervene or ()]
    try:
        predicted = nccm.predict(model, intervene=interventions or None, lags=lags, sweep=variances)
    except nccm.NccmError as error:
        if error.about == "intervene":
            error.source = " or ".join(map(source_name, dict.fromkeys(intervene or ())))
        raise
    write(predicted, output)


@command(_SECTION, example="nccm design hypotheses.json -o design.nc")
def design(
    source: Annotated[str, input_file("HYPOTHESES", "A hypothesis set.")] = "-",
    sites: Annotated[str | None, names_option("Only these nodes can be stimulated.")] = None,
    types: Annotated[str | None, names_option("Only these of passive, open and closed.")] = None,
    labels: Annotated[
        Literal["direction", "presence", "slope"],
        typer.Option(
            help="What is seen of each pair: which way its correlation moves, by the paths; only "
            "whether it has one; or the true slope, for known weights."
        ),
    ] = "direction",
    depth: Annotated[
        int, typer.Option(metavar="N", help="Plan up to N experiments, as a decision tree.")
    ] = 1,
    variance: Annotated[float, typer.Option(metavar="V", help="The stimulus's variance.")] = 4.0,
    effectiveness: Annotated[
        float, typer.Option(metavar="SHARE", help="Closed loop's hold on a node, from 0 to 1.")
    ] = 1.0,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Rank by the information in N samples, for known weights."),
    ] = None,
    simulations: Annotated[
        int, typer.Option(metavar="N", help="Experiments to simulate for --samples.")
    ] = 2000,
    seed: Seed = 0,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Rank interventions by how well they tell hypotheses apart."""
    ranking = nccm.design(
        read(source, "hypothesis_set"),
        sites=split_names(sites),
        types=split_names(types),
        labels=labels,
        depth=depth,
        variance=variance,
        effectiveness=effectiveness,
        samples=samples,
        simulations=simulations,
        seed=seed,
        threads=threads,
    )
    write(ranking, output)


@command(_SECTION, example="nccm choose design.nc -o intervention.json")
def choose(
    source: Annotated[str, input_file("DESIGN", "A design.")] = "-",
    intervention: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL", help="The intervention to write, such as open@A; the best if left out."
        ),
    ] = None,
    mean: Annotated[float, typer.Option(metavar="M", help="The stimulus's mean.")] = 0.0,
    variance: Annotated[
        float | None,
        typer.Option(metavar="V", help="The stimulus's variance; the design's if left out."),
    ] = None,
    effectiveness: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Closed loop's hold on the node; the design's if left out."
        ),
    ] = None,
    output: Output = None,
) -> None:
    """Write a design's best intervention as a document."""
    chosen = nccm.choose(
        read(source, "design"),
        intervention=intervention,
        mean=mean,
        variance=variance,
        effectiveness=effectiveness,
    )
    write(chosen, output)


@command(_SECTION, example="nccm infer recording.nc --hypotheses hypotheses.json -o posterior.json")
def infer(
    source: Annotated[str, input_file("RECORDING", "A recording, or a table.")] = "-",
    *,
    hypotheses: Annotated[str, file_option("A hypothesis set, which -o may replace.")],
    intervene: Annotated[
        str | None, file_option("What was done. A simulated recording knows already.")
    ] = None,
    method: Annotated[
        Literal["likelihood", "threshold"],
        typer.Option(help="A Gaussian likelihood, or a match of thresholded correlations."),
    ] = "likelihood",
    threshold: Annotated[
        float, typer.Option(metavar="R", help="The least correlation that counts.")
    ] = 0.1,
    alpha: Annotated[
        float, typer.Option(metavar="P", help="The level at which a hypothesis does not fit.")
    ] = 0.001,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Turn a recording into a posterior over hypotheses."""
    posterior = nccm.infer(
        read(source, "recording"),
        hypotheses=read(hypotheses, "hypothesis_set", updates=True),
        intervene=read(intervene, "intervention"),
        method=method,
        threshold=threshold,
        alpha=alpha,
        threads=threads,
    )
    write(posterior, output)
