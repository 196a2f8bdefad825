"""One run of a command: its inputs, its outputs, and the order that keeps them safe."""

from __future__ import annotations

import contextlib
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click
import numpy as np
import pandas as pd
import xarray as xr

from xtc.cli.group import one_line, with_history
from xtc.cli.runtime.cluster import is_lost
from xtc.cli.runtime.items import STEM, Item, fill_stem, items_of
from xtc.cli.runtime.recipes import settings_digest, with_recipe
from xtc.core.compute.pieces import fits_in_memory
from xtc.core.errors import XtcError, listing
from xtc.io import (
    atomic_path,
    check_output,
    expand_paths,
    open_inputs,
    output_format,
    write_dataset,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".pdf", ".svg", ".jpg")
_MOST_JSON_VALUES = 1_000_000
_NO_SETTINGS = (
    "files",
    "overwrite",
    "workers",
    "scheduler",
    "memory_limit",
    "read_storage_options",
)


def _json_values(variable: xr.Variable) -> Any:
    """Turn an array into what strict JSON can hold: null stands for NaN and infinity."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        return [stamp.isoformat(timespec="seconds") for stamp in variable.to_index()]
    values = variable.values
    if values.dtype.kind == "f":
        return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, "s").tolist()
    return (values if values.dtype.kind in "iub" else values.astype(str)).tolist()


def as_json(ds: xr.Dataset) -> str:
    """Give each variable's values under its name, with ``dims`` and ``units`` beside them."""
    if sum(variable.size for variable in ds.variables.values()) > _MOST_JSON_VALUES:
        raise XtcError(f"--json prints at most {_MOST_JSON_VALUES:,} values. Save these with -o.")
    variables = {str(name): variable for name, variable in ds.compute().variables.items()}
    content = {name: _json_values(variable) for name, variable in variables.items()}
    content["dims"] = {name: list(map(str, v.dims)) for name, v in variables.items() if v.dims}
    content["units"] = {
        name: str(v.attrs["units"]) for name, v in variables.items() if "units" in v.attrs
    }
    return json.dumps(content, allow_nan=False)


class Batch(contextlib.ExitStack):
    """Checks every output before the cluster starts, and writes each whole or not at all."""

    def __init__(
        self,
        session: contextlib.AbstractContextManager[None],
        table_options: dict[str, Any],
        *,
        output: Path | None,
        plot: Path | None,
        overwrite: bool,
        as_json: bool | None,
        own_formats: bool = False,
    ) -> None:
        super().__init__()
        self.table_options, self.output, self.plot = table_options, output, plot
        self.overwrite, self.as_json = overwrite, bool(as_json)
        self.inputs: list[Path] = []
        self._own_formats = own_formats
        self._session: contextlib.AbstractContextManager[None] | None = session
        self._items: Iterator[Item] | None = None  # with {stem}: those still to do
        self._item: Item | None = None
        self._settings = ""
        self._failed: list[object] = []

    def __enter__(self) -> Self:
        if self.output is not None and not self._own_formats:
            output_format(self.output)
        if self.plot is not None and self.plot.suffix.lower() not in PICTURES:
            raise XtcError(
                f"Cannot tell the format of {self.plot}. End it in one of {listing(PICTURES)}."
            )
        return self

    def run(self, command: Callable[[], None]) -> None:
        """Run a command. If it fails on one item of a batch, run it again for the others."""
        output, plot, overwrite = self.output, self.plot, self.overwrite
        while True:
            try:
                command()
                break
            except Exception as error:  # a damaged file can fail in any library
                if self._item is None or isinstance(error, BrokenPipeError) or is_lost(error):
                    raise
                self._fail(self._item.source, error)
            finally:
                self._end_item()
                self.output, self.plot, self.overwrite, self.inputs = output, plot, overwrite, []
        if self._failed:
            raise XtcError(
                f"{len(self._failed)} of the inputs failed, and any others are finished: "
                f"{listing(self._failed)}."
            )

    def _fail(self, source: object, error: Exception) -> None:
        is_worded = isinstance(error, XtcError | OSError | click.ClickException)
        reason = error if is_worded else f"{type(error).__name__}: {error}"
        click.echo(f"Failed {source}: {one_line(reason)}", err=True)
        self._failed.append(source)

    def _end_item(self) -> None:
        if self._item is not None:
            self._item.note_written()
            self._item = None

    def require_output(self) -> None:
        """Refuse a call that would work and keep nothing."""
        if self.output is None:
            raise XtcError("Name the output with -o, as in -o result.nc.")

    def start(self, patterns: Sequence[str | Path], *also: Path | None) -> None:
        """Note the inputs, refuse outputs that must not be written, and start the cluster."""
        self.inputs = list(dict.fromkeys([*self.inputs, *expand_paths(patterns)]))
        outputs = [path for path in (self.output, self.plot, *also) if path is not None]
        if len({path.resolve() for path in outputs}) < len(outputs):
            raise XtcError(f"Each output needs a name of its own; found {listing(outputs)}.")
        for path in outputs:
            if STEM in str(path):
                raise XtcError(f"{path}: this output covers all inputs, so it takes no {STEM}.")
            check_output(path, overwrite=self.overwrite, inputs=self.inputs)
        self._connect()

    def _connect(self) -> None:
        if self._session is not None:
            self.enter_context(self._session)
            self._session = None

    def records(self, patterns: Sequence[str | Path], *also: Path | None) -> Iterator[list[Path]]:
        """Yield the inputs as one record, or one by one if the output's name has ``{stem}``.

        One by one, an input whose outputs are up to date is skipped, so a job can be run again.
        Use ``further_output`` for the paths in ``also``, and add any config to ``inputs`` first.
        """
        if self.output is None or STEM not in str(self.output):
            paths = expand_paths(patterns)
            self.start(paths, *also)
            yield paths
            return
        output, plot, overwrite, configs = self.output, self.plot, self.overwrite, self.inputs
        if self._items is None:
            self._items = iter(self._plan(patterns, [p for p in (output, plot, *also) if p]))
        for item in self._items:
            try:
                item.find_due(self._settings, overwrite=overwrite)
            except OSError as error:
                self._fail(item.source, error)
            if item.due:
                self._connect()
                self._item, self.inputs = item, [*configs, item.source]
                self.overwrite = overwrite or any(item.due.values())  # xtc's own, and stale
                self.output, self.plot = (self._if_due(path) for path in (output, plot))
                yield [item.source]
                self._end_item()

    def _plan(self, patterns: Sequence[str | Path], templates: list[Path]) -> list[Item]:
        if self.as_json or any(STEM not in str(path) for path in templates):
            raise XtcError(
                f"With one output per input, put {STEM} in the name of every output, "
                "and leave --json out."
            )
        if len(set(templates)) < len(templates):
            raise XtcError(f"Each output needs a name of its own; found {listing(templates)}.")
        paths: list[Path] = []
        for pattern in patterns:
            try:
                paths += expand_paths([pattern])
            except XtcError as error:
                if len(patterns) == 1:
                    raise
                self._fail(pattern, error)
        context = click.get_current_context()
        places = [*templates, *self.inputs]
        settings = {
            name: value
            for name, value in context.params.items()
            if name not in _NO_SETTINGS and value not in places
        }
        self._settings = settings_digest(str(context.command.name), settings, self.inputs)
        once = {path.resolve(): path for path in paths}
        return items_of(list(once.values()), templates, self.inputs)

    def _if_due(self, template: Path | None) -> Path | None:
        assert self._item is not None
        path = template and fill_stem(template, self._item.source)
        return path if path in self._item.due else None

    def further_output(self, template: Path, source: Path) -> Path:
        """Give the place of a further output. One that must stay is written to a scratch folder."""
        path = fill_stem(template, source)
        if self._item is not None and path not in self._item.due:
            return Path(self.enter_context(tempfile.TemporaryDirectory()), path.name)
        return path

    def open(self, patterns: Sequence[str | Path] | str, **options: Any) -> xr.Dataset:
        """Open inputs as one record, with ``options`` of ``xtc.open`` beside the user's own."""
        return open_inputs(patterns, table_options=self.table_options, **options)

    def show(self, result: xr.Dataset, text: Callable[[], str]) -> None:
        """Print a result, as text or as JSON."""
        click.echo(as_json(result) if self.as_json else text())

    def draw(self, figure: Callable[[], Figure]) -> None:
        """Save a picture, if one was asked for."""
        if self._item is not None:
            self._item.note_written()
        if self.plot is not None:
            import matplotlib

            matplotlib.use("Agg")
            import matplotlib.pyplot as plt

            drawn = figure()
            with atomic_path(self.plot) as draft:
                drawn.savefig(draft, dpi=130, bbox_inches="tight")
            plt.close(drawn)

    def save(self, result: xr.Dataset) -> None:
        """Write the output, if one was asked for."""
        if self.output is not None:
            recipe = self._item.recipe if self._item else None
            result = with_recipe(with_history(result), self.output, recipe)
            write_dataset(result, self.output, overwrite=self.overwrite, inputs=self.inputs)
            if self._item is not None:
                self._item.note_written()

    def save_and_keep(self, result: xr.Dataset, *, mask_invalid: bool = False) -> xr.Dataset:
        """Save a result that may be large, and return it to read from without working again."""
        if fits_in_memory(result):
            result = result.compute()
        self.save(result)
        is_lazy = any(variable.chunks for variable in result.variables.values())
        if is_lazy and self.output is not None and output_format(self.output) != "csv":
            saved = open_inputs([self.output], mask_invalid=mask_invalid)
            return with_recipe(saved, self.output, None)
        return result
