"""``xtc qc``."""

from __future__ import annotations

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xtc import qc as checks
from xtc.cli.group import with_history
from xtc.cli.options import batch_options
from xtc.cli.overview import plot_overview
from xtc.cli.runtime.batch import Batch
from xtc.core.cf.checked.links import flags_name, legend_name
from xtc.core.compute.pieces import fits_in_memory
from xtc.core.config import load_config
from xtc.core.errors import XtcError, XtcWarning, warn
from xtc.io import output_format
from xtc.qc import checked_names, outcome, with_last_bits, with_valid_ranges


def _run_checks(ds: xr.Dataset, config: dict[str, Any], exact: bool) -> xr.Dataset:
    with warnings.catch_warnings():  # the notes below the QCI say this, for lazy data too
        warnings.filterwarnings("ignore", r"The \S+ check could test", XtcWarning)
        checked = checks.run(with_valid_ranges(ds), config, exact=exact)
    # The config alone decides the bits of its checks, whether or not the file states a range.
    return with_last_bits(checked, "valid_range")


def _save_as_asked(batch: Batch, checked: xr.Dataset, *, qartod: bool, clean: bool) -> xr.Dataset:
    """Save the form that was asked for, and return the checked data to report on."""
    is_table = batch.output is not None and output_format(batch.output) == "csv"
    if not (clean or qartod or is_table):
        return batch.save_and_keep(checked)
    checked = checked.compute() if fits_in_memory(checked) else checked
    names = checked_names(checked)
    if clean:
        batch.save(checks.clean(checked))
    elif qartod:
        batch.save(checks.qartod(checked, names, per_test=True, keep_data=True))
    else:  # a table has no legend for the bits, so it gets the codes too
        codes = checks.qartod(checked, names, per_test=True)
        table = checked.assign({k: v.variable for k, v in codes.items() if k not in checked})
        legends = [legend_name(flags_name(name)) for name in names]
        batch.save(table.drop_vars(legends, errors="ignore"))
    return checked


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-c",
    "--config",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The checks, for xtc or for ioos_qc, in TOML, YAML or JSON.",
)
@click.option("--report", type=click.Path(path_type=Path), metavar="HTML", help="Write a report.")
@click.option("--clean", is_flag=True, help="Save NaN for values that failed, and no flags.")
@click.option(
    "--qartod", is_flag=True, help="Save QARTOD's codes for each test, and their aggregate."
)
@click.option("--exact", is_flag=True, help="With a config of ioos_qc, give its exact verdicts.")
@batch_options(
    output="Save the data with its flags. With {stem} in the name, one file per input.",
    plot="Draw the values that pass.",
)
def qc(
    batch: Batch,
    files: tuple[str, ...],
    config: Path,
    report: Path | None,
    clean: bool,
    qartod: bool,
    exact: bool,
) -> None:
    """Run the checks of a config, and print the share of each variable that passes.

    That share is the quality control index (QCI). An empty row does not pass.
    Values outside the valid range that a file states are flagged too, and stay in place.

    \b
    Example:
      xtc qc buoy.csv -c checks.toml -o flags.nc --report report.html
    """
    if qartod:
        batch.require_output()
    if qartod and clean:
        raise XtcError("--clean saves no flags, and --qartod saves flags. Give only one of them.")
    steps = load_config(config)
    time_filter = steps.get("time_filter")
    batch.inputs.append(config)
    for record in batch.records(files, report):
        checked = _run_checks(batch.open(record, mask_invalid=False), steps, exact)
        checked = _save_as_asked(batch, checked, qartod=qartod, clean=clean)
        shares, table, notes = outcome(checked, time_filter)
        batch.show(shares, partial("\n".join, [table, *notes]))
        for note in notes if batch.as_json else ():
            warn(note)
        if report is not None:
            page = batch.further_output(report, record[0])
            checks.report(
                with_history(checked), page, overwrite=batch.overwrite, time_filter=time_filter
            )
        batch.draw(partial(plot_overview, checks.clean(checked)[list(shares)]))
