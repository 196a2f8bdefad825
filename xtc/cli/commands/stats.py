"""``xtc stats``."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from xtc import spec
from xtc.cli.options import batch_options, split_names
from xtc.cli.overview import overview, plot_overview
from xtc.cli.runtime.batch import Batch
from xtc.core.cf.axes import FREQUENCY_SPELLINGS
from xtc.core.errors import XtcError

# A spectrum is read in one chunk, since every statistic needs all of it.
_AXES = (*FREQUENCY_SPELLINGS, "nfreq", "dir", "direction", "directionNumber", "ndir")


def _position(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise XtcError(f"--site takes LON,LAT in degrees, as in 3.5,56; found {text!r}.") from None
    return lon, lat


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--stats",
    "names",
    metavar="A,B",
    help="The statistics to compute.  [default: hs, tp, tm01, tm02, dm, dp, dpm, dspr, dpspr]",
)
@click.option("--fmin", type=float, help="The lowest frequency, in Hz.")
@click.option("--fmax", type=float, help="The highest frequency, in Hz.")
@click.option(
    "--depth", type=float, help="The water depth in metres.  [default: the file's, or deep water]"
)
@click.option(
    "--swells",
    type=click.IntRange(1),
    help="Split each spectrum into this many swells, and a wind sea if the file has wind.",
)
@click.option(
    "--site",
    "sites",
    multiple=True,
    metavar="LON,LAT",
    help="Take only the spectra nearest to this position. Repeat the option for more sites.",
)
@click.option(
    "--tolerance", default=2.0, help="How far the spectra may be from a --site, in degrees."
)
@click.option(
    "--variable", metavar="NAME", help="The variable that holds the spectra, if xtc asks."
)
@click.option(
    "--per",
    type=click.Choice(["degree", "radian"]),
    help="The unit of angle in the density, if xtc asks.",
)
@click.option(
    "--directions",
    type=click.Choice(["from", "to", "cartesian"]),
    help="The convention of the directions, if xtc asks. cartesian is anticlockwise from east.",
)
@batch_options(
    output="Save the parameters. With {stem} in the name, one file per input.",
    plot="Draw each parameter.",
)
def stats(
    batch: Batch,
    files: tuple[str, ...],
    names: str | None,
    fmin: float | None,
    fmax: float | None,
    depth: float | None,
    swells: int | None,
    sites: tuple[str, ...],
    tolerance: float,
    **convention: Any,
) -> None:
    """Compute heights, periods and directions from wave spectra.

    Without -o, print an overview of them.

    \b
    Examples:
      xtc stats 'ww3/*.nc' --stats hs,tp,dm -o parameters.nc
      xtc stats era5.nc --site 72,-36 --site=-20.5,60
      xtc stats 'ww3/*.nc' -o '{stem}_stats.zarr' --workers 4
    """
    positions = [_position(text) for text in sites]
    for record in batch.records(files):
        ds = batch.open(record, whole=_AXES)
        if any(convention.values()) or swells:
            ds = spec.standardize(ds, **convention)
        if positions:
            lons, lats = zip(*positions, strict=True)
            ds = spec.sel(ds, lons, lats, "nearest", tolerance)
        if swells:
            ds = ds.assign(efth=spec.partition(ds, swells=swells))
        result = spec.stats(ds, split_names(names), fmin, fmax, depth=depth)
        result = batch.save_and_keep(result)
        if batch.as_json or batch.output is None:
            batch.show(result, partial(overview, result))
        batch.draw(partial(plot_overview, result))
