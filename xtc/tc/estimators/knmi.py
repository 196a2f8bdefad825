"""The interface of KNMI's triple collocation program, on top of ``iterate``."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, check_integer, listing, warn
from xtc.core.text import align, format_number
from xtc.io import read_table
from xtc.tc._status import ADVICE, Status
from xtc.tc._systems import Rule
from xtc.tc.estimators._estimate import iterate


def three_systems(table: xr.Dataset, path: str | os.PathLike[str]) -> xr.Dataset:
    """Take the columns of numbers from a table, which must have one per system."""
    numeric = [name for name in table.data_vars if is_numeric(table[name])]
    if len(numeric) != 3:
        raise XtcError(
            f"{os.fspath(path)} must have three columns of numbers, one per system; it has "
            f"{len(numeric)}: {listing(numeric)}. To pick three, use xtc tc FILE --systems A,B,C."
        )
    return table[numeric]


def require_solution(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Refuse a single series that has no solution, with the reason."""
    if np.isnan(result["common_variance"]):
        raise XtcError(f"{os.fspath(path)} has no solution: {ADVICE[Status(int(result.status))]}.")


def _results(result: xr.Dataset, rows: int) -> list[str]:
    per_system = {
        "scale a": "scale",
        "bias b": "bias",
        "error variance": "error_variance",
        "error standard deviation": "rmse",
    }
    accepted, rejected = int(result["n"]), int(result["n_rejected"])
    table = [
        ["", "system 0", "system 1", "system 2"],
        *(
            [title, *(format_number(v, 6) for v in result[name].values)]
            for title, name in per_system.items()
        ),
        [""],
        ["common variance", format_number(float(result["common_variance"]), 6)],
        ["triplets accepted", str(accepted)],
        ["triplets rejected", str(rejected)],
        ["triplets in all", str(accepted + rejected)],
    ]
    if incomplete := rows - accepted - rejected:
        table.append(["rows with a missing value", str(incomplete)])
    return align(table)


def report(table: xr.Dataset, result: xr.Dataset, source: str, verbosity: int) -> str:
    """Word a run: nothing at verbosity 0, settings and results at 1, every pass from 2 on."""
    if verbosity == 0:
        return ""
    names = ("f_sigma", "max_iter", "precision", "repr_err", "rule")
    settings = {name: result.attrs[name] for name in names}
    settings["f_sigma"] = float(settings["f_sigma"])
    passes, rows = int(result["iterations"]), next(iter(table.sizes.values()))
    lines = [f"Triple collocation of {source}", ""]
    lines += align(
        [
            ["sigma test factor", f"{settings['f_sigma']:.6f}"],
            ["sigma test rule", settings["rule"]],
            ["iterations allowed", str(settings["max_iter"])],
            [
                "precision",
                f"{settings['precision']:.6{'f' if settings['precision'] >= 1e-6 else 'e'}}",
            ],
            ["representativeness error variance", f"{settings['repr_err']:.6f}"],
        ]
    )
    for count in range(1, passes if verbosity > 1 else 0):
        so_far = iterate(table, **{**settings, "max_iter": count})
        lines += ["", f"After iteration {count}:", *_results(so_far, rows)]
    status = Status(int(result["status"]))
    outcome = "Not converged after" if status == Status.NOT_CONVERGED else "Converged at"
    lines += ["", f"{outcome} iteration {passes}. Calibrated values are (x - b) / a.", ""]
    lines += _results(result, rows)
    if status != Status.OK:
        lines += ["", f"Warning: {ADVICE[status]}."]
    return "\n".join(lines)


def do_tc(
    input_file: str | os.PathLike[str],
    *,
    f_sigma: float = 4.0,
    max_nr_of_iterations: int = 20,
    precision: float = 1e-5,
    verbosity: int = 1,
    repr_err: float = 0.0,
    rule: Rule = "variance",
) -> list[Any]:
    """Run ``iterate`` on a text file of three columns, called as KNMI's ``do_tc`` is.

    The first column is the reference. A file with no solution raises an ``XtcError``. If the
    iteration does not converge, you get the values of its last pass, with a note in the printed
    report, or a warning if ``verbosity`` is 0.

    Parameters
    ----------
    input_file
        A text table with one triplet per row.
    f_sigma, max_nr_of_iterations, precision, repr_err, rule
        As in ``iterate``, where ``max_nr_of_iterations`` has the name ``max_iter``.
    verbosity
        0 prints nothing, 1 the settings and results, 2 or more each iteration too.

    Returns
    -------
    list
        The three scales, the three biases, the three error variances, the common variance, and
        the numbers of triplets accepted and rejected.

    References
    ----------
    KNMI's program and its manual: https://github.com/knmiscat/triple_collocation

    Examples
    --------
    >>> np.savetxt("triplets.csv", xtc.tutorial.triplets(n=500).to_dataarray().T, delimiter=",")
    >>> scales, biases, variances, common, accepted, rejected = xtc.tc.do_tc(
    ...     "triplets.csv", verbosity=0
    ... )
    >>> accepted + rejected
    500
    """
    check_integer("verbosity", verbosity, at_least=0)
    check_integer("max_nr_of_iterations", max_nr_of_iterations, at_least=1)
    table = three_systems(read_table(os.fspath(input_file)), input_file)
    result = iterate(
        table,
        f_sigma=f_sigma,
        max_iter=max_nr_of_iterations,
        precision=precision,
        repr_err=repr_err,
        rule=rule,
    )
    require_solution(result, input_file)
    if verbosity:
        print(report(table, result, os.fspath(input_file), verbosity))
    elif result["status"] == Status.NOT_CONVERGED:
        warn(ADVICE[Status.NOT_CONVERGED])
    lists = [result[name].values.tolist() for name in ("scale", "bias", "error_variance")]
    return [*lists, *(result[name].item() for name in ("common_variance", "n", "n_rejected"))]
