"""Commands that estimate connectivity and information."""

from __future__ import annotations

from typing import Annotated, Any, Literal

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
    input_file,
    names_option,
)
from nccm.cli.parsing import parse_interval, parse_numbers, split_names
from nccm.cli.registry import command
from nccm.errors import OptionError, quote

_NAME_LISTS = {"nodes", "exclude", "condition", "target", "sources", "environment"}


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


Measure = Literal["pearson", "spearman", "partial", "xcorr", "granger", "mi", "te"]
Recording = Annotated[str, input_file("RECORDING", "A recording, or a table.")]
Estimator = Annotated[
    Literal["binned", "discrete", "quantile", "gaussian", "ksg"] | None,
    _option("NAME", "binned (if left out), discrete, quantile, gaussian or ksg."),
]
Bins = Annotated[
    int | None,
    _option(
        "N", "Bins for each series: of equal width (2 to 8 if left out) or, for quantile, count."
    ),
]
Range = Annotated[str | None, _option("LO:HI", "What the bins span. Each series' own if left out.")]
Edges = Annotated[
    list[str] | None,
    _option("[NAME=]LIST", "Inner bin edges, for all series or for one. May be repeated."),
]
Quantiles = Annotated[str | None, _option("LIST", "quantile: where to cut. 0.05,0.95 if left out.")]
Shifts = Annotated[int, _option("N", "binned: average over N more grids to each side.")]
Offsets = Annotated[str | None, _option("LIST", "binned: each grid's shift, in bin widths.")]
Combine = Annotated[
    Literal["measures", "counts"],
    _option("WHAT", "binned: average the grids' measures or, as infotheory does, counts."),
]
Neighbours = Annotated[int, _option("N", "ksg: nearest neighbours.")]
Algorithm = Annotated[int, _option("1|2", "ksg: which of its two algorithms.")]
Theiler = Annotated[int, _option("N", "ksg: samples this close in time are not neighbours.")]
Standardize = Annotated[bool, typer.Option(help="ksg: scale every column to unit variance.")]
Jitter = Annotated[float, _option("SD", "ksg: noise that breaks ties, in standard deviations.")]
Units = Annotated[Literal["bits", "nats"], _option("bits|nats", "The unit of information.")]


def _parsed(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments as its function's options."""
    options = {name: value for name, value in arguments.items() if name not in ("source", "output")}
    for name in ("quantiles", "offsets"):
        options[name] = parse_numbers(options[name], name)
    for name in _NAME_LISTS & set(options):
        options[name] = split_names(options[name])
    options["range"] = parse_interval(options["range"], "range")
    edges = {}
    for text in options["edges"] or ():
        name, _, numbers = text.rpartition("=")
        if (name := name.strip() or "*") in edges:
            raise OptionError(f"found two lists of edges for {quote(name)}", option="edges")
        edges[name] = parse_numbers(numbers, "edges")
    return options | {"edges": edges or None}


@command(
    "Connectivity and information", example="nccm fc recording.nc --measure te --by task -o te.nc"
)
def fc(
    source: Recording = "-",
    measure: Annotated[
        Measure, _option("NAME", "pearson, spearman, partial, xcorr, granger, mi or te.")
    ] = "pearson",
    nodes: Nodes = None,
    exclude: Exclude = None,
    by: By = None,
    history: Annotated[int, _option("N", "te, granger: past samples of the target.")] = 1,
    source_history: Annotated[int, _option("N", "te, granger: past samples of the source.")] = 1,
    delay: Annotated[
        str | None,
        _option(
            "N|A:B",
            "Samples from source to target: if left out, 1, or 0 for mi. A range keeps the peak.",
        ),
    ] = None,
    condition: Annotated[str | None, names_option("Hold these nodes or signals fixed.")] = None,
    condition_all: Annotated[
        bool, typer.Option("--condition-all", help="Hold all other nodes fixed.")
    ] = False,
    condition_history: Annotated[
        int, _option("N", "te, granger: past samples of each condition.")
    ] = 1,
    surrogates: Annotated[int, _option("N", "Surrogates, for p-values and bias correction.")] = 0,
    surrogate_method: Annotated[
        Literal["trials", "shuffle", "shift"] | None,
        _option(
            "trials|shift",
            "Shuffle trials (also spelled shuffle), or shift in time. If left out, trials are "
            "shuffled where there are 8 or more, all alike.",
        ),
    ] = None,
    estimator: Estimator = None,
    bins: Bins = None,
    range: Range = None,
    edges: Edges = None,
    quantiles: Quantiles = None,
    shifts: Shifts = 0,
    offsets: Offsets = None,
    combine: Combine = "measures",
    neighbours: Neighbours = 4,
    algorithm: Algorithm = 1,
    theiler: Theiler = 0,
    standardize: Standardize = True,
    jitter: Jitter = 1e-8,
    units: Units = "bits",
    seed: Seed = 0,
    threads: Threads = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    output: Output = None,
) -> None:
    """Estimate functional connectivity between every pair of nodes."""
    options = _parsed(locals())
    options["delay"] = parse_numbers(delay, "delay")
    write(nccm.fc(read(source, "recording"), **options), output)


@command(
    "Connectivity and information",
    example="nccm info mi recording.nc --target task --over-time -o mi.nc",
)
def info(
    measure: Annotated[
        Literal["entropy", "mi", "specific", "pid", "predictive", "sources"],
        typer.Argument(
            metavar="MEASURE", help="entropy, mi, specific, pid, predictive or sources."
        ),
    ],
    source: Recording = "-",
    target: Annotated[
        str | None, names_option("What the information is about: nodes, signals or trial labels.")
    ] = None,
    sources: Annotated[
        str | None, names_option("What tells of it; a+b is one source. Each node if left out.")
    ] = None,
    environment: Annotated[str | None, names_option("predictive, sources: the stimulus.")] = None,
    condition: Annotated[
        str | None, names_option("Hold these nodes, signals or trial labels fixed.")
    ] = None,
    delay: Annotated[
        int | None,
        _option(
            "N", "Samples from sources to target: if left out, 0, or 1 for predictive and sources."
        ),
    ] = None,
    nodes: Nodes = None,
    exclude: Exclude = None,
    over_time: Annotated[
        bool, typer.Option("--over-time", help="Also estimate at each time point, across trials.")
    ] = False,
    by: By = None,
    estimator: Estimator = None,
    bins: Bins = None,
    range: Range = None,
    edges: Edges = None,
    quantiles: Quantiles = None,
    shifts: Shifts = 0,
    offsets: Offsets = None,
    combine: Combine = "measures",
    neighbours: Neighbours = 4,
    algorithm: Algorithm = 1,
    theiler: Theiler = 0,
    standardize: Standardize = True,
    jitter: Jitter = 1e-8,
    units: Units = "bits",
    seed: Seed = 0,
    threads: Threads = None,
    output: Output = None,
) -> None:
    """Measure entropy and information, and split it among its sources."""
    options = _parsed(locals())
    write(nccm.info(read(source, "recording"), **options), output)
