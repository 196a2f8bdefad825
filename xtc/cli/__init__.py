"""The ``xtc`` command. Each subcommand has a file, and does no arithmetic."""

from __future__ import annotations

import click

from xtc.cli.group import Commands
from xtc.core.version import __version__

__all__: list[str] = []


@click.group(
    "xtc",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="xtc")
def main() -> None:
    """Validate wave and wind data. Start with: xtc demo"""
