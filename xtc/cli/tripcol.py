"""``xtc tripcol``."""

from __future__ import annotations

import click

from xtc.tc import Status, iterate
from xtc.tc._knmi import read_collocations, report, require_solution


@click.command()
@click.option("-i", "--input", "path", required=True, metavar="FILE", help="Three columns of text.")
@click.option("-f", "--f_sigma", default=4.0, help="The width of the sigma test.")
@click.option("-m", "--maxiter", default=20, type=click.IntRange(1), help="The most iterations.")
@click.option("-p", "--precision", default=1e-5, help="The change that counts as converged.")
@click.option(
    "-r",
    "--reprerr",
    default=0.0,
    type=click.FloatRange(0),
    help="The representativeness error variance of the first two columns.",
)
@click.option(
    "-v",
    "--verbosity",
    default=1,
    type=click.IntRange(0),
    help="0 prints nothing, 1 the results, 2 each iteration too.",
)
@click.option(
    "--rule",
    default="variance",
    type=click.Choice(["variance", "distance"]),
    help="The sigma test of KNMI's manual, or that of version 2.0 of its program.",
)
def tripcol(
    path: str,
    f_sigma: float,
    maxiter: int,
    precision: float,
    reprerr: float,
    verbosity: int,
    rule: str,
) -> None:
    """Run triple collocation on a text file, with the options of KNMI's program.

    The first column is the reference. The exit status is 1 if the iteration does not converge.

    \b
    Example:
      xtc tripcol -i collocations_in_u -f 3 --rule distance
    """
    table = read_collocations(path)
    result = iterate(
        table, f_sigma=f_sigma, max_iter=maxiter, precision=precision, repr_err=reprerr, rule=rule
    )
    require_solution(result, path)
    if verbosity:
        click.echo(report(table, result, path, verbosity))
    if result["status"] == Status.NOT_CONVERGED:
        raise click.ClickException(f"Not converged with --maxiter {maxiter}. Allow more.")
