"""``xtc extremes``, and the options for classes that ``xtc contour`` shares."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from xtc import joint
from xtc.cli.options import batch_options, split_names
from xtc.cli.runtime.batch import Batch
from xtc.cli.sources import name_in_file
from xtc.core.classes import DATE_PARTS
from xtc.core.errors import XtcError


def _read_bins(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    try:
        numbers = [float(word) for word in split_names(text) or ()]
    except ValueError:
        raise click.BadParameter("give edges such as 0,2,4, or a number of sectors.") from None
    return int(numbers[0]) if len(numbers) == 1 and numbers[0].is_integer() else numbers or None


def class_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add ``--by`` and ``--bins`` to a command."""
    by = click.option(
        "--by",
        metavar="NAME",
        help="Give one result for each month, season, or class of this variable.",
    )
    text = "The edges of the classes, or a number of sectors of a direction."
    return by(click.option("--bins", metavar="A,B,C|N", callback=_read_bins, help=text)(command))


def to_read(names: list[str] | None, by: str | None) -> list[str] | None:
    """List the variables to open: those that are named, and the one that classes them."""
    is_variable = by is not None and by not in DATE_PARTS and "." not in by
    return list(dict.fromkeys([*names, str(by)])) if names and is_variable else names


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--variable", "--variables", metavar="NAME", help="The variable, if there are several."
)
@click.option(
    "--return-period",
    default=[50.0],
    multiple=True,
    type=float,
    metavar="YEARS",
    help="The return period. Repeat the option to get several.",
)
@click.option(
    "--method",
    default="pot",
    type=click.Choice(["pot", "annual_maxima"]),
    help="Use the peaks over a threshold, or the highest value of each year.",
)
@click.option("--threshold", type=float, help="A storm is a time with values above this.")
@click.option(
    "--quantile",
    type=float,
    help="The threshold, as a quantile of the values.  [default: 0.99; --by: 0.95]",
)
@click.option("--separation", default="48h", help="The least time between two storms.")
@click.option(
    "--distribution",
    type=click.Choice(["pareto", "exponential", "gumbel", "gev"]),
    help="The distribution to fit.  [default: pareto for peaks, gumbel for maxima]",
)
@click.option(
    "--estimator",
    default="likelihood",
    type=click.Choice(["likelihood", "moments"]),
    help="How to fit it. moments is for gumbel only.",
)
@click.option("--confidence", default=0.95, help="The confidence level of the intervals.")
@click.option("--years", type=float, help="The length of the record, if it holds only the storms.")
@click.option(
    "--min-peaks",
    type=int,
    help="The fewest peaks that give a result.  [default: 10 peaks, 5 maxima]",
)
@click.option(
    "--min-coverage",
    default=0.65,
    help="The share of a year that must have data to give a maximum.",
)
@class_options
@click.option("--dim", metavar="D", help="The dimension of time.  [default: time]")
@batch_options(output="Save the return values.", plot="Draw the return values, or map them.")
def extremes(
    batch: Batch,
    files: tuple[str, ...],
    variable: str | None,
    return_period: tuple[float, ...],
    by: str | None,
    **settings: Any,
) -> None:
    """Estimate return values and their intervals from storm peaks or annual maxima.

    The 50-year return value is exceeded once in 50 years, on average. Each cell, such as a site or
    a grid point, gets its own. The exit status is 1 if no cell has a return value.

    \b
    Example:
      xtc extremes 'hindcast/*.nc' --variable hs --return-period 50 -o hs50.nc --plot map.png
    """
    batch.start(files)
    names = None if variable is None else [variable]
    ds = batch.open(files, variables=to_read(names, by), whole=[settings["dim"] or "time"])
    result = joint.extremes(
        ds,
        variable and name_in_file(ds, variable),
        return_period=return_period[0] if len(return_period) == 1 else list(return_period),
        by=by and name_in_file(ds, by),
        **settings,
    ).compute()
    batch.show(result, lambda: joint.summary(result))
    if result["return_value"].isnull().all():
        raise XtcError("There is no return value, so none was saved. The summary says why.")
    batch.save(result)
    is_site = all(result.sizes[dim] == 1 for dim in joint.sites_of(result))
    longest = result.sel(return_period=max(return_period)) if len(return_period) > 1 else result
    batch.draw(
        lambda: (
            joint.plot_return_levels(result, ds)
            if is_site
            else joint.plot_map(longest, "return_value")
        )
    )
