"""``xtc tc``."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import click
import xarray as xr

from xtc.cli.options import batch_options, split_names
from xtc.cli.runtime.batch import Batch
from xtc.cli.sources import name_in_file, named_sources, names_in_file, side_by_side
from xtc.tc import bootstrap, estimate, iterate, plot, plot_scatter, summary

_Method = Callable[..., xr.Dataset]


def _read_bins(text: str | None) -> int | list[float] | None:
    if text is None:
        return None
    try:
        return [float(edge) for edge in text.split(",")] if "," in text else int(text)
    except ValueError:
        raise click.UsageError(
            f"--bins takes edges, as in 0,2,4,inf, or a number of sectors; found {text!r}."
        ) from None


def _choose_method(iterated: bool, resampled: bool, resampling: dict[str, Any]) -> _Method:
    """Give the estimator that the flags ask for, with the options that only it takes."""
    given = {key: value for key, value in resampling.items() if value is not None}
    if not resampled:
        if given:
            raise click.UsageError(f"--{next(iter(given)).replace('_', '-')} needs --bootstrap.")
        return iterate if iterated else estimate
    if iterated:
        raise click.UsageError("Choose --iterate or --bootstrap: the intervals reject no outliers.")
    if given.get("block", "").isdecimal():
        given["block"] = int(given["block"])
    return partial(bootstrap, **given)


def _prepare_classes(ds: xr.Dataset, by: str, *, has_bins: bool, has_systems: bool) -> xr.Dataset:
    """Make the variable ``by`` fit to sort the samples."""
    if by in ds.variables and not has_bins:  # its values are the classes
        ds[by].variable.load()
    if by in ds.data_vars and not has_systems and len(ds.data_vars) > 3:  # it is no fourth system
        return ds.set_coords(by)
    return ds


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--systems",
    "--variables",
    "systems",
    metavar="A,B,C",
    help="The three variables to compare, if the files have more.",
)
@click.option("--dim", metavar="D[,D]", help="The dimension of the samples.  [default: time]")
@click.option("--ref", metavar="A", help="The reference system.  [default: the first]")
@click.option("--iterate", "iterated", is_flag=True, help="Reject outliers by KNMI's sigma test.")
@click.option("--bootstrap", "resampled", is_flag=True, help="Add confidence intervals.")
@click.option(
    "--confidence", type=float, help="The confidence level of the intervals.  [default: 0.95]"
)
@click.option(
    "--n-resamples",
    type=int,
    metavar="N",
    help="How many resamples the intervals use.  [default: 1000]",
)
@click.option(
    "--block", metavar="N", help="How many triplets in a row are drawn together.  [default: auto]"
)
@click.option("--seed", type=int, metavar="N", help="A seed that makes the intervals repeatable.")
@click.option(
    "--by",
    metavar="NAME",
    help="Estimate for each class of season, month, signal (the sea state) or a variable.",
)
@click.option(
    "--bins",
    metavar="EDGES|N",
    help="The edges of the classes, as in 0,2,4,inf, or a number of direction sectors.",
)
@click.option(
    "--circular/--no-circular",
    default=None,
    help="Whether the systems are directions.  [default: by their labels]",
)
@click.option(
    "--pair-by-row",
    is_flag=True,
    help="Take row i of each named input as one triplet, even if the time stamps differ.",
)
@batch_options(
    output="Save the estimate.",
    plot="Draw the errors, or scatter plots for a single plain estimate.",
)
def tc(
    batch: Batch,
    files: tuple[str, ...],
    systems: str | None,
    dim: str | None,
    ref: str | None,
    iterated: bool,
    resampled: bool,
    by: str | None,
    bins: str | None,
    circular: bool | None,
    pair_by_row: bool,
    **resampling: Any,
) -> None:
    """Estimate the errors of three systems by triple collocation.

    A system is one source of values, such as a buoy, an altimeter or a model. Give files that hold
    all three as variables: they are joined into one record. If each system has files of its own,
    write NAME=FILE:VAR for each, where FILE may be a pattern.

    \b
    Examples:
      xtc tc 'matchups/*.nc' --systems buoy,altimeter,model -o errors.nc
      xtc tc buoy=a.nc:Hs altimeter=b.nc:Hs model=c.nc:Hs --pair-by-row
      xtc tc matchups.nc --bootstrap --by signal --bins 0,2,4,inf --plot errors.png
    """
    names, dims, sources = split_names(systems), split_names(dim), named_sources(files)
    if pair_by_row and not sources:
        raise click.UsageError("--pair-by-row needs inputs written as NAME=FILE:VAR.")
    method = _choose_method(iterated, resampled, resampling)
    options = {"bins": _read_bins(bins), "circular": circular, "dim": dims}
    batch.start([source.pattern for source in sources] or files)
    whole = (dims or ["time"]) if iterated or resampled else []
    if sources:
        arrays = {s.name: s.pick(batch.open(s.pattern, whole=whole)) for s in sources}
        ds = side_by_side(arrays, dims, by_row=pair_by_row)
    else:
        ds = batch.open(files, variables=None if by else names, whole=whole)
        names = names_in_file(ds, names)
    if by:
        by = name_in_file(ds, by)
        ds = _prepare_classes(ds, by, has_bins=bins is not None, has_systems=bool(names))
    result = method(ds, names, ref=ref and name_in_file(ds, ref), by=by, **options).compute()
    batch.save(result)
    batch.show(result, lambda: summary(result))
    is_series = result["n"].size == 1 and not (by or resampled)
    batch.draw(lambda: plot_scatter(ds, estimate=result) if is_series else plot(result))
