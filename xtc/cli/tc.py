"""``xtc tc``."""

from __future__ import annotations

from pathlib import Path

import click

from xtc.cli.group import split_names, with_history
from xtc.cli.sources import named_sources, side_by_side
from xtc.io import check_output, expand_paths, open_inputs, output_format, write_dataset
from xtc.tc import estimate, iterate, summary


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--systems", metavar="A,B,C", help="The three variables, if there are more.")
@click.option("--dim", metavar="D[,D]", help="The dimension of the samples.  [default: time]")
@click.option("--ref", metavar="A", help="The reference system.  [default: the first]")
@click.option("--iterate", "iterated", is_flag=True, help="Reject outliers by the sigma test.")
@click.option("--pair-by-row", is_flag=True, help="Pair named inputs whatever their time stamps.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Save the estimate.")
@click.option("--overwrite", is_flag=True, help="Replace an existing output.")
def tc(
    files: tuple[str, ...],
    systems: str | None,
    dim: str | None,
    ref: str | None,
    iterated: bool,
    pair_by_row: bool,
    output: Path | None,
    overwrite: bool,
) -> None:
    """Estimate the errors of three systems by triple collocation.

    Plain files are pieces of one record, combined by their coordinates. NAME=FILE:VAR takes one
    system from each file or glob instead.

    \b
    Examples:
      xtc tc 'matchups/*.nc' --systems buoy,altimeter,model -o errors.nc
      xtc tc buoy=a.nc:Hs altimeter=b.nc:Hs model=c.nc:Hs --pair-by-row
    """
    names, dims, sources = split_names(systems), split_names(dim), named_sources(files)
    if pair_by_row and not sources:
        raise click.UsageError("--pair-by-row needs inputs written as NAME=FILE:VAR.")
    inputs = expand_paths([source.pattern for source in sources] or files)
    if output is not None:
        output_format(output)
        check_output(output, overwrite=overwrite, inputs=inputs)

    whole = (dims or ["time"]) if iterated else []
    if sources:
        arrays = {s.name: s.pick(open_inputs(s.pattern, whole=whole)) for s in sources}
        ds = side_by_side(arrays, dims, by_row=pair_by_row)
    else:
        ds = open_inputs(files, variables=names, whole=whole)
    result = (iterate if iterated else estimate)(ds, names, dim=dims, ref=ref).compute()
    click.echo(summary(result))
    if output is not None:
        write_dataset(with_history(result), output, overwrite=overwrite, inputs=inputs)
