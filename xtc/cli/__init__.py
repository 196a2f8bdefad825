"""The ``xtc`` command. Each subcommand has a file, and does no arithmetic."""

from __future__ import annotations

import click

from xtc.cli.construct import construct
from xtc.cli.contour import contour
from xtc.cli.demo import demo
from xtc.cli.group import Commands
from xtc.cli.match import match
from xtc.cli.qc import qc
from xtc.cli.run import run
from xtc.cli.stats import stats
from xtc.cli.tc import tc
from xtc.cli.tripcol import tripcol
from xtc.core.version import __version__

__all__: list[str] = []


@click.group(
    "xtc",
    cls=Commands,
    commands=[construct, contour, demo, match, qc, run, stats, tc, tripcol],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="xtc")
def main() -> None:
    """Validate wave and wind data. Start with: xtc demo"""
