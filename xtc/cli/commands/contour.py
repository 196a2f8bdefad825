"""``xtc contour``."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from xtc import joint
from xtc.cli.commands.extremes import class_options, to_read
from xtc.cli.group import with_history
from xtc.cli.options import batch_options, split_names
from xtc.cli.runtime.batch import Batch
from xtc.cli.sources import name_in_file, names_in_file
from xtc.core.cf.axes import find_time
from xtc.core.cf.times import epoch_microseconds
from xtc.core.config import load_config
from xtc.core.errors import XtcError, warn
from xtc.io import output_format, write_dataset

_DIRECT = "direct_iform"
_OF_INTERVALS = ("width_of_intervals", "min_datapoints_for_fit")
_OF_CLASSES = ("by", "bins")
_OF_DIRECT = ("separation", "quantile")
_OF_THE_DATA = ("model", *_OF_INTERVALS, *_OF_CLASSES, "variables", "dim", "resamples")
_HOUR = 3.6e9  # microseconds
_JITTER = 0.1  # hours; an hourly record of a buoy may step by a few minutes more or less


def _is_given(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source is not click.core.ParameterSource.DEFAULT


def _refuse(names: Iterable[str], reason: str) -> None:
    if flags := [f"--{name.replace('_', '-')}" for name in names if _is_given(name)]:
        raise XtcError(f"{reason} Leave out {', '.join(flags)}.")


def _refuse_for_saved(fit: xr.Dataset, method: str) -> None:
    """Refuse the options that would change a saved fit. One that only repeats it does no harm."""
    if method == _DIRECT:
        raise XtcError(f"--method {_DIRECT} needs the record, and the input is a saved fit.")
    given = click.get_current_context().params
    differing = [
        name
        for name in _OF_THE_DATA
        if str(fit.attrs.get(name)).replace(" ", "") != str(given[name]).replace(" ", "")
    ]
    _refuse(differing, "The input is a saved fit, which has no data to fit again.")


def _doubt_duration(ds: xr.Dataset) -> None:
    """Warn if states are taken to last an hour only by default, and lie further apart."""
    time = find_time(ds)
    if _is_given("state_duration") or time is None or time.variable.ndim != 1:
        return
    steps = np.diff(epoch_microseconds(time.variable)) / _HOUR
    if not (steps > 0).any():
        return
    step = np.median(steps[steps > 0])
    if abs(step - 1) > _JITTER:
        warn(
            f"the samples are {step:.3g} h apart, and each state was taken to last 1 h. If that is "
            "wrong, give --state-duration."
        )


def _read_steepness(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    try:
        return text and float(text)
    except ValueError:
        return text


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--model",
    default="omae2020_hs_tz",
    help="The name of a model, or a TOML file that describes each variable.",
)
@click.option("--variables", metavar="A,B", help="The variables, in the order of the model.")
@click.option(
    "--return-period",
    default=[50.0],
    multiple=True,
    type=float,
    metavar="YEARS",
    help="The return period. Repeat the option to get several.",
)
@click.option("--state-duration", default="1h", help="How long a sea state lasts.")
@click.option(
    "--method",
    default="iform",
    type=click.Choice(["iform", "isorm", "direct_sampling", "highest_density", _DIRECT]),
    help="How the contour is defined. direct_iform needs no model.",
)
@click.option("--n-points", default=360, help="The number of points along the contour.")
@click.option("--seed", default=0, help="The random seed of direct_sampling and --resamples.")
@click.option(
    "--max-steepness",
    metavar="S|dnv",
    callback=_read_steepness,
    help="Cut off seas steeper than this number, or than the limit dnv, dnv_tz or dnv_tp.",
)
@click.option(
    "--resamples", type=int, metavar="N", help="Add a band of uncertainty from N resampled records."
)
@click.option(
    "--separation", default="48h", help="For direct_iform: the least time between two peaks."
)
@click.option(
    "--quantile",
    type=float,
    help="For direct_iform: the share of the peaks below the threshold.  [default: 0.9; --by: 0.7]",
)
@class_options
@click.option("--dim", metavar="D[,D]", help="The dimension of the samples.  [default: time]")
@click.option(
    "--width-of-intervals", type=float, help="The width of the intervals of the first variable."
)
@click.option(
    "--min-datapoints-for-fit", type=int, help="The fewest samples that an interval needs."
)
@click.option(
    "--save-fit", type=click.Path(path_type=Path), metavar="FILE", help="Save the fit too."
)
@batch_options(output="Save the contour.", plot="Draw the contour, or map its highest value.")
def contour(
    batch: Batch,
    files: tuple[str, ...],
    model: str,
    variables: str | None,
    return_period: tuple[float, ...],
    dim: str | None,
    save_fit: Path | None,
    resamples: int | None,
    **settings: Any,
) -> None:
    """Fit a joint model and work out its environmental contour.

    The contour is the curve of the sea states that have one return period. Each cell, such as a
    site or a grid point, gets its own. The input may also be a saved fit. The exit status is 1 if
    no cell has a contour.

    \b
    Example:
      xtc contour 'hindcast/*.nc' --variables hs,tz --return-period 50 -o contour.nc --plot map.png
    """
    is_file = model.lower().endswith(".toml")
    description = load_config(Path(model), "--model") if is_file else model
    if save_fit is not None:
        output_format(save_fit)
    batch.start([*files, model] if is_file else files, save_fit)
    names, dims = split_names(variables), split_names(dim)
    classes = {name: settings.pop(name) for name in _OF_CLASSES}
    intervals = {name: settings.pop(name) for name in _OF_INTERVALS}
    peaks = {name: settings.pop(name) for name in _OF_DIRECT}
    settings["return_period"] = return_period[0] if len(return_period) == 1 else list(return_period)
    ds = _open_record_or_fit(batch, files, to_read(names, classes["by"]), dims)
    is_fit = "xtc_model" in ds.attrs
    if is_fit:
        _refuse_for_saved(ds, settings["method"])
    elif classes["by"]:
        classes["by"] = name_in_file(ds, classes["by"])
    samples = {"variables": names_in_file(ds, names), "dim": dims, **classes}

    if settings["method"] == _DIRECT:
        fit = None
        result = _direct_contour(ds, settings, **samples, **peaks)
    else:
        _refuse(_OF_DIRECT, f"Only --method {_DIRECT} picks storm peaks.")
        fit = ds if is_fit else joint.fit(ds, description, **samples, **intervals)
        # Built lazily first, so that a bad call is refused before the fit is worked out.
        joint.contour(fit.chunk(), **settings)
        _doubt_duration(ds)
        fit = fit.compute()
        if save_fit is not None:
            inputs = batch.inputs
            write_dataset(with_history(fit), save_fit, overwrite=batch.overwrite, inputs=inputs)
        result = joint.contour(fit if fit["status"].size == 1 else fit.chunk(), **settings)
    result = result.compute()
    if resamples is not None:
        result = joint.bootstrap(result, ds, n_resamples=resamples, seed=settings["seed"]).compute()
    _hand_over(batch, result, fit, None if is_fit else ds)


def _open_record_or_fit(
    batch: Batch, files: tuple[str, ...], variables: list[str] | None, dims: list[str] | None
) -> xr.Dataset:
    try:
        return batch.open(files, variables=variables, whole=dims or ["time"])
    except XtcError:  # a saved fit has no variables of those names
        if not variables:
            raise
        ds = batch.open(files)
        if "xtc_model" not in ds.attrs:
            raise
        return ds


def _direct_contour(ds: xr.Dataset, settings: dict[str, Any], **options: Any) -> xr.Dataset:
    unused = ("model", *_OF_INTERVALS, "state_duration", "save_fit")
    _refuse(unused, f"--method {_DIRECT} fits no model.")
    return joint.direct_contour(
        ds,
        return_period=settings["return_period"],
        max_steepness=settings["max_steepness"],
        n_points=settings["n_points"] if _is_given("n_points") else None,
        **options,
    )


def _hand_over(
    batch: Batch, result: xr.Dataset, fit: xr.Dataset | None, data: xr.Dataset | None
) -> None:
    curves = [str(name) for name, values in result.items() if "point" in values.dims]
    points = result[[*curves, "status"]]
    shown = [result] if fit is None else [fit, result]
    batch.show(points, lambda: "\n\n".join(map(joint.summary, shown)))
    if (result["status"] != joint.Status.OK).all():
        raise click.ClickException("There is no contour, so none was saved. The summary says why.")
    is_table = batch.output is not None and output_format(batch.output) == "csv"
    batch.save(points if is_table else result)
    longest = result.isel(return_period=-1, missing_dims="ignore")
    is_site = all(result.sizes[dim] == 1 for dim in joint.sites_of(result))
    batch.draw(
        lambda: joint.plot_contour(result, data) if is_site else joint.plot_map(longest, curves[0])
    )
