"""The flag variables: which bits belong to which check, and how they are read and extended.

``NAME_flags`` is a signed integer with CF's ``flag_masks`` and ``flag_meanings``. Each meaning is
``CHECK_VERDICT``. Its attribute ``xtc_checks`` lists the checks as JSON, in the order they ran.

When xarray joins files, it keeps the attributes of the first. So ``NAME_legend_flags`` holds a
checksum of the meanings at every stamp, which shows if a part was written under other ones. It is
named and described as flags are, so a loop that skips, selects or drops the flags takes it along.
As a coordinate it would cling to every variable, and keep two records from being merged.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.arguments import require_dataset, require_numeric, resolve_dims
from xtc.core.cf.axes import find_time_dim
from xtc.core.cf.flags import measurements
from xtc.core.cf.valid import doubt_decoding
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.pieces import PIECE_BYTES, is_lazy, slabs
from xtc.core.dims import Dims, Labelled, as_names, dims_of
from xtc.core.errors import XtcError, listing, warn
from xtc.core.labels import FORMAT, check_format, describe

Keys = Dims
_MOST_BITS = 63


@dataclass(frozen=True)
class Check:
    """One check that was run on a variable."""

    name: str
    kind: str
    reason: str  # what a failure means, with the check's settings
    masks: dict[str, int]  # by verdict: "failed", "suspect", "untested", or a note


@dataclass(frozen=True)
class Flags:
    """The flags of one variable. ``bits`` is None until a check has run."""

    bits: xr.Variable | None
    checks: tuple[Check, ...]

    def mask(self, *verdicts: str, kind: str | None = None) -> int:
        """Combine the bits of some verdicts, over all checks or those of one kind."""
        checks = [check for check in self.checks if kind in (None, check.kind)]
        return sum(check.masks.get(verdict, 0) for check in checks for verdict in verdicts)

    def extended(self, kind: str, reason: str, verdicts: Sequence[str], name: str | None) -> Flags:
        """Give a new check the next free bits. It is last in ``checks``; ``bits`` is unchanged."""
        taken = [check.name for check in self.checks]
        if name is None:
            numbered = (f"{kind}_{n}" if n > 1 else kind for n in range(1, len(taken) + 2))
            name = next(option for option in numbered if option not in taken)
        elif not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9_.+@-]+", name):
            raise XtcError(f"name must be one word of letters, digits and _.+@-; found {name!r}.")
        elif name in taken:
            raise XtcError(f"a check named {name!r} has run on this variable. Choose another name.")
        used = self.width
        if used + len(verdicts) > _MOST_BITS:
            raise XtcError(
                f"the {len(taken)} checks of this variable fill its {_MOST_BITS} flag bits. "
                "Call .qc.clean() and go on from there."
            )
        masks = {verdict: 1 << (used + k) for k, verdict in enumerate(verdicts)}
        return Flags(self.bits, (*self.checks, Check(name, kind, reason, masks)))

    @property
    def hidden(self) -> int:
        """The bits of values that are no measurements, and that later checks skip."""
        return self.mask("failed", kind="corrupt") + self.mask("failed", kind="valid_range")

    @property
    def meanings(self) -> dict[str, int]:
        return {f"{c.name}_{word}": mask for c in self.checks for word, mask in c.masks.items()}

    @property
    def checksum(self) -> int:
        return zlib.crc32(" ".join(self.meanings).encode()) % 2**15

    @property
    def width(self) -> int:
        return sum(len(check.masks) for check in self.checks)

    @property
    def dtype(self) -> type[np.signedinteger[Any]]:
        return np.int16 if self.width <= 15 else np.int32 if self.width <= 31 else np.int64

    def attrs(self, name: Hashable) -> dict[str, Any]:
        """Describe these flags of the variable ``name``."""
        checks = [
            {"name": c.name, "kind": c.kind, "reason": c.reason, "verdicts": list(c.masks)}
            for c in self.checks
        ]
        return describe(
            f"quality flags of {name}",
            "1",
            "quality_flag",
            flag_masks=np.array(list(self.meanings.values()), self.dtype),
            flag_meanings=" ".join(self.meanings),
            xtc_checks=json.dumps(checks),
            xtc_format=FORMAT,
        )


def flags_name(name: Hashable) -> str:
    """Name the variable that holds the flags of ``name``."""
    return f"{name}_flags"


def legend_name(name: Hashable) -> str:
    """Name the variable that holds the checksum of the meanings of those flags."""
    return f"{name}_legend_flags"


def checked_names(ds: xr.Dataset) -> list[Hashable]:
    """List the variables that have flags."""
    return [name for name in (*ds.data_vars, *ds.coords) if flags_name(name) in ds.variables]


def read_checks(ds: xr.Dataset, name: Hashable) -> Flags:
    """Read which checks have run on a variable, without their bits."""
    stored = ds.variables.get(flags_name(name))
    if stored is None:
        return Flags(None, ())
    if "xtc_checks" not in stored.attrs:
        raise XtcError(
            f"{flags_name(name)!r} is not xtc's, or has lost its attributes, and xtc keeps the "
            f"flags of {name!r} under that name. Rename it or drop it."
        )
    check_format(stored.attrs, flags_name(name))
    checks, bit = [], 0
    for entry in json.loads(stored.attrs["xtc_checks"]):
        masks = {verdict: 1 << (bit + k) for k, verdict in enumerate(entry["verdicts"])}
        checks.append(Check(entry["name"], entry["kind"], entry["reason"], masks))
        bit += len(masks)
    return Flags(None, tuple(checks))


def _under_one_legend(
    bits: np.ndarray, legend: np.ndarray, *, name: Hashable, checksum: int, width: int
) -> np.ndarray:
    # Rows that were added later hold NaN or 0.
    if ((legend != checksum) & (legend > 0)).any() or int(bits.max(initial=0)) >> width:
        raise XtcError(
            f"the flags of {name!r} were joined from parts on which different checks had run, so "
            f"their bits mean different things. Use .qc.clean() or .qc.qartod() on each part "
            f"before joining, or drop {flags_name(name)!r} and check the whole record again."
        )
    return bits


def _verified(ds: xr.Dataset, name: Hashable, flags: Flags, bits: xr.Variable) -> xr.Variable:
    """Refuse bits that were set under other meanings: at once, or when lazy ones are computed."""
    settings: dict[str, Any] = {"name": name, "checksum": flags.checksum, "width": flags.width}
    legend = ds.variables.get(legend_name(name))
    if legend is None or not set(legend.dims) <= set(bits.dims):
        legend = xr.Variable((), np.nan)
    if legend.chunks is not None:
        if legend.data.name.startswith(f"xtc-legend-{flags.checksum}-"):  # as a check made it
            return bits
    else:
        _under_one_legend(np.zeros(0), legend.values, **settings)
        if not np.isnan(legend.values).any():
            return bits
    if is_lazy(bits, legend):
        inputs = [(bits, ()), (legend, ())]
        return map_cells(_under_one_legend, inputs, [Output(bits.dtype)], **settings)[0]
    for slab in slabs(bits.shape, PIECE_BYTES // 8):
        _under_one_legend(bits[slab].values, np.zeros(0), **settings)
    return bits


def read_flags(ds: xr.Dataset, name: Hashable) -> Flags:
    """Read the flags of a variable, fresh or reopened."""
    flags, stored = read_checks(ds, name), ds.variables.get(flags_name(name))
    if stored is None:
        return flags
    if set(stored.dims) != set(ds.variables[name].dims):
        raise XtcError(
            f"{flags_name(name)!r} no longer has the dimensions of {name!r}. "
            "Drop it and check again."
        )
    if stored.dtype.kind == "f":  # where() and reindex() leave NaN where no check has been
        if flags.width > np.finfo(stored.dtype).nmant + 1:
            raise XtcError(
                f"{flags_name(name)!r} became {stored.dtype}, which cannot hold its "
                f"{flags.width} bits. Use .where() and .reindex() before the checks, or after "
                ".qc.clean()."
            )
        stored = stored.fillna(flags.mask("untested")).astype(flags.dtype)
    bits = _verified(ds, name, flags, stored.transpose(*ds.variables[name].dims))
    return Flags(bits, flags.checks)


def visible(ds: xr.Dataset, name: Hashable) -> xr.Variable:
    """Return a variable with NaN for the values that were flagged corrupt or invalid."""
    values, hidden = ds.variables[name], read_checks(ds, name).hidden
    return values.where((read_flags(ds, name).bits & hidden) == 0) if hidden else values  # type: ignore[operator]


def links(variable: xr.Variable | xr.DataArray) -> list[str]:
    """List the ``ancillary_variables`` of a variable."""
    return str(variable.attrs.get("ancillary_variables", "")).split()


def linked(
    variable: xr.Variable, add: Sequence[str] = (), drop: Sequence[str] = ()
) -> dict[Any, Any]:
    """Return the attributes with other links. CF cannot link to a name with a space in it."""
    names = [
        k for k in dict.fromkeys([*links(variable), *add]) if k not in drop and k.split() == [k]
    ]
    attrs = {**variable.attrs, "ancillary_variables": " ".join(names)}
    if not names:
        del attrs["ancillary_variables"]
    return attrs


def dataset_of(obj: Labelled) -> xr.Dataset:
    """Treat a DataArray as a Dataset of one variable, which is called "data" if it has no name."""
    if isinstance(obj, xr.Dataset):
        return obj
    if flags_name(obj.name) in links(obj) and flags_name(obj.name) not in obj.coords:
        warn(
            f"{obj.name!r} has been checked, but its flags stayed in the Dataset, so those checks "
            f"do not count here. Call .qc on the Dataset, with variables={obj.name!r}."
        )
    return obj.to_dataset(name="data" if obj.name is None or obj.name in obj.coords else obj.name)


def _legend(name: Hashable, flags: Flags, bits: xr.Variable, dim: Hashable) -> xr.Variable:
    data: Any = np.full(bits.sizes[dim], flags.checksum, np.int16)
    if is_lazy(bits):
        import dask.array as da
        from dask.base import tokenize

        chunks = (bits.chunksizes[dim],)
        label = f"xtc-legend-{flags.checksum}-{tokenize(chunks)}"
        data = da.full(data.shape, flags.checksum, dtype=np.int16, chunks=chunks, name=label)
    attrs = describe(
        f"checksum of the meanings of {flags_name(name)}",
        "1",
        flag_masks=np.array([2**15 - 1], np.int16),
        flag_meanings="checksum",
    )
    return xr.Variable((dim,), data, attrs)


def with_flags(
    ds: xr.Dataset, name: Hashable, flags: Flags, bits: xr.Variable, dim: Hashable
) -> dict[Hashable, xr.Variable]:
    """Return the variable ``name``, linked to its flags, and those flags, ready to assign."""
    values = ds.variables[name].copy(deep=False)
    values.attrs = linked(values, [flags_name(name)])
    return {
        name: values,
        flags_name(name): xr.Variable(bits.dims, bits.data, flags.attrs(name)),
        legend_name(name): _legend(name, flags, bits, find_time_dim(ds, bits.dims) or dim),
    }


def without_flags(ds: xr.Dataset, names: Sequence[Hashable]) -> xr.Dataset:
    """Drop the flags of some variables."""
    return ds.drop_vars([f(k) for k in names for f in (flags_name, legend_name)], errors="ignore")


def select(ds: xr.Dataset, key: Keys, dim: Dims) -> tuple[list[Hashable], tuple[Hashable, ...]]:
    """Settle ``key`` and ``dim``: by default every measurement on the time axis, and that axis."""
    require_dataset(ds, "quality control")
    if key is not None:
        names = list(dict.fromkeys(as_names(key)))
        require_numeric(ds, names, "key")
    else:
        names = measurements(ds)
        names = [name for name in names if ds.variables[name].size] or names
    if not names:
        raise XtcError(f"there is no numeric variable to check among {listing(ds.data_vars)}.")
    dims = resolve_dims(ds, dim, dims_of(ds.variables[name] for name in names))
    off_axis = [name for name in names if not set(dims) <= set(ds.variables[name].dims)]
    if off_axis and (key is not None or off_axis == names):
        raise XtcError(f"key: {listing(off_axis)} must vary along {listing(dims)}.")
    names = [name for name in names if name not in off_axis]
    for name in names:
        doubt_decoding(name, ds.variables[name])
    return names, dims


def select_along(
    ds: xr.Dataset, key: Keys, dim: Hashable | None
) -> tuple[list[Hashable], Hashable]:
    """Do as ``select`` does, for work along one dimension."""
    names, dims = select(ds, key, dim)
    if len(dims) != 1:
        raise XtcError(f"this works along one dimension; dim has {listing(dims)}.")
    return names, dims[0]


def axis_of(ds: xr.Dataset, name: Hashable, dim: Hashable | None) -> Hashable:
    """Settle the dimension along which a variable's flags are read: time, or that of its checks."""
    legend = ds.variables.get(legend_name(name))
    if dim is None and legend is not None and legend.ndim == 1:
        return legend.dims[0]
    return select_along(ds, [name], dim)[1]
