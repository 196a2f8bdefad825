"""``xtc construct``."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from xtc import spec
from xtc.cli.options import batch_options, settings_of, split_names
from xtc.cli.runtime.batch import Batch
from xtc.cli.sources import name_in_file
from xtc.core.cf.axes import find_coordinate
from xtc.core.errors import XtcError, check_integer, nearest
from xtc.io import check_output, output_format

_SWAN_NAME = re.compile(r"\.(sp2|spc|spec|spc2d|swn|bnd)(\.gz)?$", re.IGNORECASE)
_SITE = "{site}"


def _read_frequencies(text: str, *, linear: bool) -> np.ndarray:
    try:
        if ":" not in text:
            return np.array(text.split(","), float)
        low, high, count = text.split(":")
        ends, size = (float(low), float(high)), int(count)
        spacing = np.linspace if linear else np.geomspace
        return np.asarray(
            spacing(*ends, check_integer("--freq", size, at_least=2, at_most=100_000))
        )
    except XtcError:
        raise
    except ValueError:
        raise XtcError(
            f"--freq takes LOW:HIGH:COUNT or a list in Hz, above zero; found {text!r}."
        ) from None


def _read_parameter(ds: xr.Dataset, text: str) -> float | xr.DataArray:
    if name_in_file(ds, text) in ds.variables:
        return ds[name_in_file(ds, text)]
    try:
        return float(text)
    except ValueError:
        raise XtcError(
            f"--set: {text!r} is no number and no variable.{nearest(text, ds.data_vars)}"
        ) from None


def _model_of(output: Path, stated: str | None) -> str | None:
    """Name the model whose boundary file the output is, or give None for a plain dataset."""
    model = stated or ("swan" if _SWAN_NAME.search(output.name) else None)
    if _SITE in str(output):
        if model == "swan":
            raise XtcError(f"SWAN takes all sites in one file. Leave {_SITE} out of {output}.")
        return "ww3"
    if model is None:
        try:
            output_format(output)
        except XtcError as error:
            raise XtcError(f"{error} For SWAN, end it in .sp2 or give --format swan.") from None
    return model


def _save_boundary(batch: Batch, efth: xr.DataArray, model: str, place: dict[str, Any]) -> None:
    if batch.output is None:  # it is finished, and only its picture is due
        return
    is_output = re.compile(re.escape(batch.output.name).replace(re.escape(_SITE), ".+")).fullmatch
    for source in filter(lambda path: is_output(path.name), batch.inputs):
        check_output(batch.output.with_name(source.name), overwrite=True, inputs=[source])
    write = spec.to_swan if model == "swan" else spec.to_ww3
    write(efth, batch.output, overwrite=batch.overwrite, **place)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--freq",
    default="0.035:0.5:32",
    metavar="LOW:HIGH:COUNT",
    help="The frequencies in Hz. A list such as 0.05,0.1,0.2 also works.",
)
@click.option(
    "--linear", is_flag=True, help="Use equal steps between frequencies, not equal ratios."
)
@click.option(
    "--ndir", default=36, type=click.IntRange(1, 36_000), help="The number of directions."
)
@click.option(
    "--shape",
    default="jonswap",
    help="The frequency spectrum: jonswap, pierson_moskowitz, tma or gaussian.",
)
@click.option(
    "--spread",
    default="cartwright",
    help="The spreading over direction: cartwright, bunney, mitsuyasu, hasselmann, "
    "donelan_banner, wrapped_normal or ewans.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter to a number, or to a variable of the file.",
)
@click.option(
    "--format",
    "model",
    type=click.Choice(["swan", "ww3"]),
    help="Write a model's boundary file. An output that ends in .sp2 implies swan, and one with "
    "{site} in its name implies ww3.",
)
@click.option("--lons", metavar="A,B", help="For a boundary file: the longitude of each site.")
@click.option("--lats", metavar="A,B", help="For a boundary file: the latitude of each site.")
@batch_options(
    output="Save the spectra. With {stem} in the name, one file per input.",
    plot="Draw the first spectrum.",
    prints=False,
    own_formats=True,
)
def construct(
    batch: Batch,
    files: tuple[str, ...],
    freq: str,
    linear: bool,
    ndir: int,
    shape: spec.ShapeChoice,
    spread: spec.SpreadChoice,
    settings: tuple[str, ...],
    model: str | None,
    lons: str | None,
    lats: str | None,
) -> None:
    """Build directional spectra from parameters such as hs, tp, dm and dspr.

    \b
    Examples:
      xtc construct era5.nc --set hs=swh --set tp=pp1d --set dm=mwd --set dspr=25 -o spectra.zarr
      xtc construct buoy.csv --lons 3.5 --lats 60.1 -o boundary.sp2
    """
    batch.require_output()
    model = _model_of(Path(str(batch.output)), model)
    if model is None and (lons or lats):
        raise XtcError("--lons and --lats are for a boundary file. Give --format swan or ww3.")
    place = {"lons": split_names(lons), "lats": split_names(lats)}
    grid: dict[str, Any] = {
        "freq": _read_frequencies(freq, linear=linear),
        "dir": np.linspace(0, 360, ndir, endpoint=False),
    }
    given = settings_of(settings, "--set")
    if reserved := set(given) & {"params", "freq", "dir", "shape", "spread"}:
        raise XtcError(f"--set is for parameters such as hs or gamma, not {reserved.pop()!r}.")
    for record in batch.records(files):
        ds = batch.open(record)
        position = [find_coordinate(ds, "longitude"), find_coordinate(ds, "latitude")]
        ds = ds.set_coords([name for name in position if name])  # so that the spectra keep it
        ds = ds if ds.chunks else ds.chunk()  # the spectra are far larger, so they must stream
        overrides = {name: _read_parameter(ds, text) for name, text in given.items()}
        efth = spec.construct(ds, shape=shape, spread=spread, **grid, **overrides)
        if model is None:
            batch.save(efth.to_dataset().assign_attrs(history=efth.attrs["history"]))
        else:
            _save_boundary(batch, efth, model, place)
        first = efth.isel(dict.fromkeys(efth.dims[:-2], 0))
        batch.draw(partial(spec.plot, first))
