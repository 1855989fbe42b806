"""The command that reads other programs' files."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import typer

import nccm
from nccm.cli.files import will_read, write
from nccm.cli.options import Output, file_option, input_file, names_option
from nccm.cli.parsing import split_names
from nccm.cli.registry import command
from nccm.errors import OptionError


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, show_default=False)


@command("Files", example="nccm import traces.csv -o recording.nc")
def import_(
    source: Annotated[str, input_file("FILE", "Known by its content, not its name.")] = "-",
    as_: Annotated[
        Literal["recording", "connectivity", "circuit"] | None,
        typer.Option("--as", help="What to make. From the content if left out."),
    ] = None,
    variable: Annotated[
        str | None, _option("PATH", "Which array, series, sheet or column of values to read.")
    ] = None,
    time: Annotated[str | None, _option("COL", "The column or array of times.")] = None,
    trial: Annotated[
        str | None,
        _option("COL", "The columns that tell trials apart, or an NWB interval table, or 'none'."),
    ] = None,
    behavior: Annotated[str | None, _option("COL", "The column or array of behaviours.")] = None,
    signals: Annotated[str | None, names_option("Columns or series that are not neural.")] = None,
    exclude: Annotated[str | None, names_option("Columns or neurons to leave out.")] = None,
    rate: Annotated[
        float | None, _option("HZ", "Frames per second, where the file has no times.")
    ] = None,
    transpose: Annotated[
        bool | None,
        typer.Option(
            "--transpose/--no-transpose",
            help="Whether rows are neurons or, in a network, targets.",
            show_default=False,
        ),
    ] = None,
    axes: Annotated[
        str | None, _option("ORDER", "The axes of a 3-D array, as in trial,time,node.")
    ] = None,
    labels: Annotated[str | None, file_option("A file with the frames' behaviour.")] = None,
    names: Annotated[str | None, file_option("A file with the neurons' names, in order.")] = None,
    align: Annotated[
        bool, typer.Option("--align", help="Put behaviour from another clock on the traces'.")
    ] = False,
    group: Annotated[
        str | None, _option("COL", "Make a network for each value of this column of the edges.")
    ] = None,
    model: Annotated[
        Literal["linear_gaussian", "ctrnn"] | None,
        typer.Option(help="A circuit's model. linear_gaussian if left out."),
    ] = None,
    header: Annotated[int | None, _option("LINE", "The header's line, counted from 1.")] = None,
    no_header: Annotated[bool, typer.Option("--no-header", help="There is no header.")] = False,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="The decimal mark, if in doubt.")
    ] = None,
    encoding: Annotated[
        str | None, _option("NAME", "The code page of text that is not Unicode, as in cp1251.")
    ] = None,
    output: Output = None,
) -> None:
    """Read CSV, xlsx, numpy, MATLAB, NWB, netCDF or GraphML.

    A file with one plausible reading needs no options. With several, they are listed with the
    option that picks each.
    """
    if no_header and header is not None:
        raise OptionError("contradicts --no-header; give one of them", option="header")
    for file in (source, labels, names):
        if file is not None:
            will_read(file)
    result = nccm.import_(
        source,
        as_=as_,
        variable=variable,
        time=time,
        trial=split_names(trial),
        behavior=behavior,
        signals=split_names(signals),
        exclude=split_names(exclude),
        rate=rate,
        transpose=transpose,
        axes=split_names(axes),
        labels=labels,
        names=names,
        align=align,
        group=group,
        model=model,
        header=False if no_header else header,
        decimal=decimal,
        encoding=encoding,
    )
    write(result, output)
