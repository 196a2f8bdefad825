"""Giving each input to the reader of its format, and keeping the variables that are asked for."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from xtc.core.cf.axes import holds_times
from xtc.core.cf.checked.links import companions
from xtc.core.dims import as_names
from xtc.core.errors import XtcError, check_choice, listing, nearest, warn
from xtc.io.open import _chunks
from xtc.io.open._file import File, Reading, read_file
from xtc.io.open._formats import input_format
from xtc.io.open._netcdf import netcdf_contents
from xtc.io.open._paths import as_url, expand_paths, is_url, label_of, without_secrets
from xtc.io.open._selection import select_variables
from xtc.io.open._stores import grib_contents, remote_contents, zarr_contents
from xtc.io.open.join import record_dims
from xtc.io.spectra import read_spectra, spectral_format
from xtc.io.table._read import read_table

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Names: TypeAlias = str | Iterable[str]

_EXPANSION = 4  # about so many times larger is a packed and compressed file in memory


@dataclass(frozen=True)
class _Access:
    """What the caller said of how to get at the arrays in the inputs."""

    groups: Sequence[str]
    needs_group: bool  # it is an error if an input has no groups at all
    storage_options: Mapping[str, Any] | None
    urls: Mapping[Path, str]  # as they were written, since a Path loses slashes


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
    inputs = expand_paths(given)
    names = [] if variables is None else as_names(variables)
    markers: list[Any] = as_names(missing)
    access = _Access(
        groups=[] if group is None else [str(name) for name in as_names(group)],
        needs_group=not for_command,
        storage_options=storage_options,
        urls={Path(text): text for text in given if isinstance(text, str)},
    )
    at_once = for_command and _are_small(inputs)
    reading = Reading(
        names, mask_invalid, as_names(ignore_range), _numeric_markers(markers), at_once
    )
    files = _read_each(inputs, access, reading, table_options | {"missing": markers})
    if not any(file.known for file in files):
        raise XtcError(f"{files[0].label} holds no variables. Check that it is complete.")
    _require_known(files, names if for_command else [*names, *reading.ignore_range])
    files = _drop_idle_files(files, names)
    if names and not all(file.is_table for file in files):  # other columns may label series
        for file in files:
            if not file.unread:  # read_file has selected from the others
                file.ds = select_variables(file.ds, names)
    _drop_flags_that_differ(files, names)
    return files


def _are_small(inputs: Sequence[Path]) -> bool:
    if any(map(is_url, inputs)):
        return False
    return sum(path.stat().st_size for path in inputs) <= _chunks.CHUNK_BYTES // _EXPANSION


def _read_each(
    inputs: Sequence[Path], access: _Access, reading: Reading, table_options: Mapping[str, Any]
) -> list[File]:
    """Read the inputs in their order. Text of spectra waits, since several files may make one."""
    found: dict[Path, list[File]] = {path: [] for path in inputs}
    tables: dict[Path, xr.Dataset] = {}
    spectra: list[Path] = []
    held = 0
    for path in inputs:
        with _naming(label_of(path)):
            kind = "url" if is_url(path) else _format(path)
            if kind == "text":
                tables[path] = read_table(path, **table_options)
            elif kind == "spectra":
                spectra.append(path)
            else:
                found[path] = _read_arrays(path, kind, access, reading)
        held += sum(file.ds.nbytes for file in found[path])
        if held > _chunks.CHUNK_BYTES:  # they were small only because they are compressed
            reading = dataclasses.replace(reading, at_once=False)

    spellings = {str(name).casefold(): name for name in reading.names}
    for path, ds in [*tables.items(), *read_spectra(spectra)]:
        ds = _match_letter_case(ds, spellings, reading.names)
        if reading.missing and path not in tables:
            ds = _mask_codes(ds, reading.missing)
        known = list(ds.variables) if ds.data_vars else []
        found[path].append(File(str(path), ds, known, is_table=path in tables))
    return [file for parts in found.values() for file in parts]


def _read_arrays(path: Path, kind: str, access: _Access, reading: Reading) -> list[File]:
    """Describe a binary input. Each group of a store, and each array of GRIB, makes a File."""
    label, needs_group = label_of(path), access.needs_group
    if kind == "netcdf":
        names = [str(name) for name in reading.names]
        with netcdf_contents(path, access.groups, names, needs_group=needs_group) as contents:
            return [read_file(label, contents, reading)]
    groups: Sequence[str | None] = access.groups or [None]
    if kind == "grib":
        parts = grib_contents(path)
    elif kind == "zarr":
        parts = [zarr_contents(path, group, needs_group=needs_group) for group in groups]
    else:
        url = as_url(access.urls.get(path, path))
        parts = [remote_contents(url, group, access.storage_options) for group in groups]
    return [read_file(label, contents, reading) for contents in parts]


def _mask_codes(ds: xr.Dataset, codes: Sequence[float]) -> xr.Dataset:
    floats = {name: array for name, array in ds.data_vars.items() if array.dtype.kind == "f"}
    return ds.assign({name: array.where(~array.isin(codes)) for name, array in floats.items()})


def _format(path: Path) -> str:
    try:
        kind = input_format(path)
    except XtcError:  # spectra may come in a format that is foreign otherwise, such as MATLAB's
        if spectral_format(path) is None:
            raise
        return "spectra"
    return "spectra" if kind == "text" and spectral_format(path) else kind


def _numeric_markers(markers: Iterable[Any]) -> list[float]:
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
            raise XtcError(f"Cannot read {label}: {without_secrets(reason)}.") from error
        hint = "" if isinstance(error, PermissionError) else " Is it truncated or damaged?"
        raise XtcError(f"Cannot read {label}: {reason}.{hint}") from error


def _match_letter_case(
    ds: xr.Dataset, spellings: dict[str, Hashable], names: Sequence[Hashable]
) -> xr.Dataset:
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


def _has_samples(ds: xr.Dataset) -> bool:
    if all(ds.sizes[dim] for dim in record_dims(ds)):
        return True
    # One of several time axes may be empty.
    return any(v.ndim and v.size and holds_times(v) for v in ds.variables.values())


def _drop_idle_files(files: list[File], names: Sequence[Hashable]) -> list[File]:
    """Leave out the files that add nothing to the record, and name them."""
    holding = [file for file in files if {*(names or file.known)} & {*file.known}]
    _warn_left_out(files, holding, f"none of {listing(names)}" if names else "no variables")
    filled = [file for file in holding if _has_samples(file.ds)] or holding[:1]
    _warn_left_out(holding, filled, "no samples")
    return filled


def _warn_left_out(before: Sequence[File], after: Sequence[File], reason: str) -> None:
    kept = {file.label for file in after}
    left = dict.fromkeys(file.label for file in before if file.label not in kept)
    if left:
        warn(f"left out {len(left)} of the inputs, with {reason}: {listing(left)}.")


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
