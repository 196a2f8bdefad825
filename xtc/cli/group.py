"""What every command shares: one-line errors and warnings, and a record of the command line."""

from __future__ import annotations

import contextlib
import datetime
import importlib
import itertools
import re
import shlex
import warnings
from collections.abc import Iterator
from typing import Any

import click
import xarray as xr

from xtc.core.errors import XtcError, XtcWarning, nearest
from xtc.core.version import __version__

NAMES = (
    "demo",
    "inspect",
    "match",
    "tc",
    "tripcol",
    "stats",
    "construct",
    "qc",
    "contour",
    "extremes",
    "run",
)
_COMMAND_LINE = "xtc.command_line"
_FLAGS = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "header=True": "--header",
    "header=False": "--no-header",
    "time=False": "--time none",
    "series=False": "--series none",
    "mask_invalid=False": "--keep-invalid",
    "forecasts=True": "--forecasts",
    "lons=[3.5], lats=[60.1]": "--lons 3.5 --lats 60.1",
    "lons= and lats=": "--lons and --lats",
}
_OPTION_VALUE = r"(?s)^((?:--storage-option=)?[^=]*=).*"


def _in_flags(message: str) -> str:
    """Rewrite the advice of ``xtc.open`` in the flags of the command line."""
    for old, new in _FLAGS.items():
        message = message.replace(old, new)
    message = re.sub(
        r"\bmissing=\[(.*?)\]",
        lambda found: f"--missing {re.sub(r', (?=[-0-9])', ' --missing ', found[1])}",
        message,
    )
    message = re.sub(r"\b(ignore_range|series)=\[('[^']*')\]", r"\1=\2", message)
    message = re.sub(r"(?<=[Pp]ass )time=(?=')", "--time ", message)
    return re.sub(
        r"\b(delimiter|decimal|encoding|skip_rows|names|text_columns|sheet|time_zone|group|series"
        r"|ignore_range|overlap)=(?=([\w'\"])?)",
        lambda found: f"--{found[1].replace('_', '-')}{' ' if found[2] else ''}",
        message,
    )


def one_line(problem: object) -> str:
    """Word an error or a warning for the terminal."""
    return _in_flags(" ".join(str(problem).split()))


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each different XtcWarning once, as a line on standard error without any code."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, XtcWarning):
            show_other(message, category, *place, **more)
        elif (line := one_line(message)) not in shown:
            shown.add(line)
            click.echo(f"Warning: {line}", err=True)

    with warnings.catch_warnings(action="always", category=XtcWarning):
        warnings.showwarning = show
        yield


def _hide_storage_options(arguments: list[str]) -> Iterator[str]:
    """Cut off their values, which may be keys to a store, since the history goes into outputs."""
    for before, argument in itertools.pairwise(["", *arguments]):
        is_secret = before == "--storage-option" or argument.startswith("--storage-option")
        yield re.sub(_OPTION_VALUE, r"\1...", argument) if is_secret else argument


class Commands(click.Group):
    """A group that turns a bad call or an unusable file into one line and a non-zero exit."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(NAMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Load a command from its file, so that each pays only for the domains that it uses."""
        if cmd_name not in NAMES:
            raise click.UsageError(
                f"There is no command {cmd_name!r}.{nearest(cmd_name, NAMES)}", ctx
            )
        command: click.Command = getattr(
            importlib.import_module(f"xtc.cli.commands.{cmd_name}"), cmd_name
        )
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_COMMAND_LINE] = shlex.join(["xtc", *_hide_storage_options(args)])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _plain_warnings():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (XtcError, OSError) as error:
            raise click.ClickException(one_line(error)) from error
        except click.UsageError as error:
            hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
            failure = click.ClickException(" ".join(error.format_message().split()) + hint)
            failure.exit_code = error.exit_code  # type: ignore[misc]
            raise failure from error


def with_history(ds: xr.Dataset) -> xr.Dataset:
    """Add the time, the version and the command line to ``history``."""
    now = datetime.datetime.now(datetime.UTC)
    command = click.get_current_context().meta[_COMMAND_LINE]
    lines = [ds.attrs.get("history"), f"{now:%Y-%m-%dT%H:%M:%SZ} xtc {__version__}: {command}"]
    return ds.assign_attrs(history="\n".join(str(line) for line in lines if line))
