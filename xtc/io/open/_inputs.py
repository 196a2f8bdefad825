"""Giving each input to the reader of its format, and keeping the variables that are asked for."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.checked.links import companions
from xtc.core.dims import as_names
from xtc.core.errors import XtcError, check_choice, listing, nearest, warn
from xtc.io.open import _chunks
from xtc.io.open._file import File, Reading, read_file, selected
from xtc.io.open._formats import input_format
from xtc.io.open._netcdf import netcdf_contents
from xtc.io.open._paths import as_url, expand_paths, is_url, shown
from xtc.io.open._stores import grib_contents, remote_contents, zarr_contents
from xtc.io.open.join import record_dims
from xtc.io.spectra import read_spectra, spectral_format
from xtc.io.table._read import read_table

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Names: TypeAlias = str | Iterable[str]


def read_files(
    paths: Paths,
    *,
    for_command: bool,
    variables: Names | None = None,
    group: Names | None = None,
    storage_options: Mapping[str, Any] | None = None,
    mask_invalid: bool = True,
    ignore_range: Names = (),
    missing: str | float | Iterable[str | float] = (),
    **table_options: Any,
) -> list[File]:
    """Describe each input. Of a large one only the coordinates are read."""
    check_choice("mask_invalid", mask_invalid, (False, True))
    if isinstance(paths, xr.Dataset | xr.DataArray):
        raise XtcError(
            "xtc.open takes the names of files, but was given data that are open already."
        )
    given: list[Any] = as_names(paths)  # type: ignore[arg-type]
    urls = {Path(text): text for text in given if isinstance(text, str)}
    inputs = expand_paths(given)
    names = [] if variables is None else as_names(variables)
    groups = [] if group is None else [str(name) for name in as_names(group)]
    markers: list[Any] = as_names(missing)
    small = for_command and not any(map(is_url, inputs))
    small = small and sum(path.stat().st_size for path in inputs) <= _chunks.CHUNK_BYTES // 4
    reading = Reading(names, mask_invalid, as_names(ignore_range), _numbers(markers), small)
    found: dict[Path, list[File]] = {path: [] for path in inputs}
    tables, spectra, held = {}, [], 0
    for path in inputs:
        label = shown(as_url(path)) if is_url(path) else str(path)
        with _naming(label):
            kind = "url" if is_url(path) else _format(path)
            each: list[str | None] = [*groups] or [None]
            parts = []
            if kind == "netcdf":
                wanted = [str(name) for name in names]
                with netcdf_contents(path, groups, wanted, needs_group=not for_command) as contents:
                    found[path] = [read_file(label, contents, reading)]
            elif kind == "text":
                tables[path] = read_table(path, **table_options, missing=markers)
            elif kind == "spectra":
                spectra.append(path)
            elif kind == "grib":
                parts = grib_contents(path)
            elif kind == "zarr":
                parts = [zarr_contents(path, one, needs_group=not for_command) for one in each]
            else:
                url = as_url(urls.get(path, path))
                parts = [remote_contents(url, one, storage_options) for one in each]
            found[path] += [read_file(label, contents, reading) for contents in parts]
        held += sum(file.ds.nbytes for file in found[path])
        if held > _chunks.CHUNK_BYTES:  # they were small only because they are compressed
            reading = dataclasses.replace(reading, at_once=False)
    spellings = {str(name).casefold(): name for name in names}
    for path, ds in [*tables.items(), *(read_spectra(spectra) if spectra else ())]:
        ds = _respelled(ds, spellings, names)
        if reading.missing and path not in tables:
            numeric = {k: v for k, v in ds.data_vars.items() if v.dtype.kind == "f"}
            ds = ds.assign({k: v.where(~v.isin(reading.missing)) for k, v in numeric.items()})
        known = list(ds.variables) if ds.data_vars else []
        found[path].append(File(str(path), ds, known, is_table=path in tables))
    files = [file for parts in found.values() for file in parts]
    if not any(file.known for file in files):
        raise XtcError(f"{files[0].label} holds no variables. Check that it is complete.")
    _require_known(files, [*names, *([] if for_command else reading.ignore_range)])
    return _adding(files, names)


def _format(path: Path) -> str:
    try:
        kind = input_format(path)
    except XtcError:  # spectra may come in a format that is foreign otherwise, such as MATLAB's
        if spectral_format(path) is None:
            raise
        return "spectra"
    return "spectra" if kind == "text" and spectral_format(path) else kind


def _numbers(markers: Iterable[Any]) -> list[float]:
    """Pick the markers of a gap that a binary file can hold."""
    numbers = []
    for marker in markers:
        with contextlib.suppress(TypeError, ValueError):
            numbers.append(float(marker))
    return numbers


@contextlib.contextmanager
def _naming(label: object) -> Iterator[None]:
    try:
        yield
    except (XtcError, MemoryError, Warning):
        raise
    except Exception as error:  # each backend and codec has exceptions of its own
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        if "://" in str(label):
            raise XtcError(f"Cannot read {label}: {shown(reason)}.") from error
        hint = "" if isinstance(error, PermissionError) else " Is it truncated or damaged?"
        raise XtcError(f"Cannot read {label}: {reason}.{hint}") from error


def _respelled(ds: xr.Dataset, spellings: dict[str, Hashable], names: list[Hashable]) -> xr.Dataset:
    """Let the columns of text match the names asked for, and each other, in any letter case."""
    folded = {name: str(name).casefold() for name in ds.data_vars}
    counts = Counter(folded.values())
    single = {name: key for name, key in folded.items() if counts[key] == 1 and name not in names}
    return ds.rename_vars({name: spellings.setdefault(key, name) for name, key in single.items()})


def _require_known(files: Sequence[File], names: Sequence[Hashable]) -> None:
    known = dict.fromkeys(name for file in files for name in file.known)
    if absent := [name for name in names if name not in known]:
        labels = {file.label for file in files}
        where = files[0].label if len(labels) == 1 else f"any of the {len(labels)} inputs"
        raise XtcError(
            f"There is no variable {listing(absent)} in {where}.{nearest(absent[0], known)} "
            f"Choose from {listing(known)}."
        )


def _adding(files: list[File], names: Sequence[Hashable]) -> list[File]:
    """Leave out the files that add nothing to the record, and name them."""
    holding = [file for file in files if {*(names or file.known)} & {*file.known}]
    filled = [
        file
        for file in holding
        if all(file.ds.sizes[dim] for dim in record_dims(file.ds))
        or any(v.ndim and v.size and holds_times(v) for v in file.ds.variables.values())
    ] or holding[:1]
    lacking = f"none of {listing(names)}" if names else "no variables"
    reasons = [(files, holding, lacking), (holding, filled, "no samples")]
    for before, after, reason in reasons:
        kept = {file.label for file in after}
        if left := list(dict.fromkeys(file.label for file in before if file.label not in kept)):
            warn(f"left out {len(left)} of the inputs, with {reason}: {listing(left)}.")
    if names and not all(file.is_table for file in filled):  # other columns may label series
        for file in (file for file in filled if not file.unread):
            file.ds = selected(file.ds, names)
    _drop_flags_that_differ(filled, names)
    return filled


def _drop_flags_that_differ(files: Sequence[File], names: Sequence[Hashable]) -> None:
    """Leave out flags that came along unasked, if they cannot be joined. Their users tell of it."""
    for name in names:
        holders = [file for file in files if name in file.ds.variables]
        found = [companions(file.ds.variables, name) for file in holders]
        pairs = list(zip(holders, found, strict=True))
        checks = {file.ds.variables[own[0]].attrs["xtc_checks"] for file, own in pairs if own}
        if len(checks) < 2 or any(own and own[0] in names for own in found):
            continue
        for file, own in pairs:
            file.ds = file.ds.drop_vars(own)
            file.unread = {key: unread for key, unread in file.unread.items() if key not in own}
