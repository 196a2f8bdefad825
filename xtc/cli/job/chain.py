"""Building the chain of a job lazily, and then working it out for the outputs."""

from __future__ import annotations

import contextlib
import datetime
import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import click
import pandas as pd
import xarray as xr

from xtc.cli.group import with_history
from xtc.cli.job.file import Call, Job, Reference
from xtc.cli.job.functions import FUNCTIONS, data_parameter, require_names
from xtc.cli.runtime.batch import Batch, as_json
from xtc.cli.sources import name_in_file
from xtc.core.compute.pieces import MEMORY_BYTES, fits_in_memory, is_lazy
from xtc.core.errors import XtcError

_GATHERED = 4 * MEMORY_BYTES  # the most that the small results of a job may hold together


def _variables_of(result: xr.Dataset | xr.DataArray) -> list[xr.Variable]:
    if isinstance(result, xr.Dataset):
        return list(result.variables.values())
    return [result.variable, *result.coords.variables.values()]


class _WouldCompute(BaseException):
    """Ends the rehearsal of an output where it first asks for values."""


def _stop(*_: Any, **__: Any) -> NoReturn:
    raise _WouldCompute


def _as_dataset(result: xr.Dataset | xr.DataArray, name: str) -> xr.Dataset:
    return result if isinstance(result, xr.Dataset) else result.to_dataset(name=result.name or name)


def _column(cells: pd.Series) -> Any:
    """Give a table's column as xarray takes it. Only an index keeps the zone of its stamps."""
    return pd.DatetimeIndex(cells) if cells.dtype.kind == "M" else cells.to_numpy()


def _behind_dask(ds: xr.Dataset) -> xr.Dataset:
    """Put the variables that are in memory behind dask, so that no step works on them yet."""
    loaded = {name: v.variable for name, v in ds.data_vars.items() if v.chunks is None}
    return ds.assign({name: v.chunk() for name, v in loaded.items() if v.dtype.kind in "fiub"})


class Chain:
    """The results of a job by name. Making one checks the job; faults go to ``job.problems``."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.results: dict[str, Any] = {}
        for call in job.inputs:
            with job.noting(call.where):
                self._build(call)
                name = max(call.names)  # the other parts of a tutorial's tuple have the name ""
                self.results[name] = _behind_dask(_as_dataset(self.results[name], name))
        for call in job.steps:
            if call.needs <= self.results.keys():
                with job.noting(call.where):
                    self._build(call)
        for call in job.outputs:
            if call.function is not None and call.needs <= self.results.keys():
                with job.noting(call.where):
                    self._rehearse(call)

    def _dataset(self, name: str | None) -> xr.Dataset:
        return _as_dataset(self.results[str(name)], str(name))

    def _resolve_argument(self, call: Call, value: Any, *, as_source: bool = False) -> Any:
        if isinstance(value, list):
            return [self._resolve_argument(call, item) for item in value]
        if isinstance(value, dict):
            return {
                k: self._resolve_argument(call, item, as_source=as_source)
                for k, item in value.items()
            }
        if isinstance(value, datetime.datetime):  # in UTC, as are data whose stamps have no zone
            axes = self.results[call.source].indexes.values() if call.source else ()
            is_zoned = any(getattr(axis, "tz", None) for axis in axes)
            return (value if is_zoned else value.replace(tzinfo=None)).isoformat()
        if not isinstance(value, Reference):
            return value
        if value.variable is None:
            return self.results[value.result]
        ds = self._dataset(value.result)
        name = name_in_file(ds, str(value.variable))
        require_names([name], ds.variables, f"variable in {value.result!r} called")
        # A source of a matchup comes with its Dataset, where the positions may be variables.
        return (ds, name) if as_source else ds[name]

    def _call(self, call: Call, **more: Any) -> Any:
        assert call.function is not None
        is_match = call.function is FUNCTIONS["match.match"]
        arguments = {
            key: self._resolve_argument(call, value, as_source=is_match and key == "others")
            for key, value in call.arguments.items()
        }
        if call.source is None:
            return call.function(**arguments)
        takes_array = data_parameter(call.function) == "obj"
        data = self.results[call.source] if takes_array else self._dataset(call.source)
        if call.kind == "report":
            data = with_history(data)
        return call.function(data, **arguments, **more)

    def _build(self, call: Call) -> None:
        made = self._call(call)
        parts = made if isinstance(made, tuple) else (made,)
        if len(parts) != len(call.names):
            example = json.dumps(list("abc"[: len(parts)]) if parts[1:] else "a")
            raise XtcError(f"this gives {len(parts)} result(s). Write as = {example}.")
        self.results |= {name: part for name, part in zip(call.names, parts, strict=True) if name}

    def _rehearse(self, call: Call) -> None:
        """Let an output check its arguments, and stop it before it computes."""
        import dask

        with contextlib.ExitStack() as stack:
            more = {}
            if call.kind == "report":
                more["path"] = Path(stack.enter_context(tempfile.TemporaryDirectory()), "r.html")
            if call.kind in ("picture", "report"):
                import matplotlib

                matplotlib.use("Agg")
                import matplotlib.pyplot as plt

                stack.callback(plt.close, "all")
            with dask.config.set(scheduler=_stop), contextlib.suppress(_WouldCompute):
                self._call(call, **more)

    def run(self, batch: Batch) -> None:
        """Make the outputs, data first. One that fails does not cost the others."""
        saved = [call for call in self.job.outputs if call.kind == "data"]
        order = list(self.results)
        for call in sorted(saved, key=lambda call: order.index(str(call.source))):
            if not fits_in_memory(self.results[str(call.source)]):
                saved.remove(call)
                with self.job.noting(call.where):
                    self._stream(call, batch)
        remaining = saved + [call for call in self.job.outputs if call.kind != "data"]
        self._gather(remaining)
        printed: dict[str, Any] = {}
        for call in remaining:
            with self.job.noting(call.where):
                self._deliver(call, batch, printed)
        if batch.as_json:
            click.echo(json.dumps(printed))

    def _stream(self, call: Call, batch: Batch) -> None:
        """Save a large result, and let the steps that depend on it read the saved file."""
        name = str(call.source)
        batch.output = call.file
        kept = batch.save_and_keep(self._dataset(name))
        old = self.results[name]
        if isinstance(old, xr.DataArray):
            self.results[name] = kept[old.name or name]
        else:
            self.results[name] = kept.drop_attrs(deep=False).assign_attrs(old.attrs)
        stale = {name}
        for step in self.job.steps:
            if step.needs & stale:
                self._build(step)
                stale.update(step.names)

    def _gather(self, outputs: list[Call]) -> None:
        """Compute what the outputs need in one graph, so that shared steps run once."""
        import dask

        needed = {name for call in outputs for name in call.needs}
        small, room = {}, _GATHERED
        for size, name in sorted((self.results[name].nbytes, name) for name in needed):
            if size <= room and fits_in_memory(self.results[name]):
                small[name], room = self.results[name], room - size
        # Given a whole Dataset, dask may lose a variable from which another is computed.
        copies = {name: result.copy(deep=False) for name, result in small.items()}
        lazy = [v for result in copies.values() for v in _variables_of(result) if is_lazy(v)]
        for variable, values in zip(lazy, dask.compute(*(v.data for v in lazy)), strict=True):
            variable.data = values
        self.results |= copies

    def _deliver(self, call: Call, batch: Batch, printed: dict[str, Any]) -> None:
        if call.kind == "text" and batch.as_json:
            printed[str(call.source)] = json.loads(as_json(self._dataset(call.source)))
        elif call.kind == "text":
            gap = "\n" if printed else ""
            click.echo(f"{gap}{call.source}:\n{self._call(call)}")
            printed[str(call.source)] = None
        elif call.kind == "picture":
            batch.plot = call.file
            batch.draw(partial(self._call, call))
        elif call.kind == "report":
            self._call(call, path=call.file, overwrite=batch.overwrite)
        elif call.kind == "table":
            batch.output = call.file
            frame = self._call(call)
            batch.save(xr.Dataset({name: ("row", _column(frame[name])) for name in frame}))
        else:
            batch.output = call.file
            batch.save(self._dataset(call.source))
