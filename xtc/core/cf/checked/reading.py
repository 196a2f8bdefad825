"""Reading the flags of a variable after any xarray steps, or saying why they cannot be read."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xtc.core.cf.checked.bits import Flags, checks_in
from xtc.core.cf.checked.legend import (
    Treatment,
    is_foreign,
    is_fresh,
    is_intact,
    read_legend,
    treatment_of,
)
from xtc.core.cf.checked.links import find_link, flags_of
from xtc.core.compute.cells import Output, map_cells
from xtc.core.compute.pieces import PIECE_BYTES, is_lazy, slabs
from xtc.core.errors import XtcError, warn

_NO_LEGEND = xr.Variable((), np.int8(0))


@dataclass(frozen=True)
class _Reader:
    """Turns blocks of stored flags into bits."""

    name: Hashable
    flags: Flags
    refuses: bool

    def complain(self, problem: str) -> None:
        if self.refuses:
            raise XtcError(problem)
        warn(f"values of {self.name!r} that failed a check may have been used: {problem}")

    def _find_foreign(self, stored: np.ndarray, legend: np.ndarray) -> np.ndarray:
        """Mark the flags that were set under other meanings, or that these checks cannot give."""
        foreign = is_foreign(legend, self.flags.checksum)
        if legend.dtype.kind == "f" and foreign.any():  # it may be a mean, which can leave 0 true
            foreign = foreign & (stored != 0)
        if stored.min(initial=0) < 0 or stored.max(initial=0) >= 2**self.flags.width:
            foreign = foreign | (stored < 0) | (stored >= 2**self.flags.width)
        return foreign

    def bits(self, stored: np.ndarray, legend: np.ndarray, treatment: np.ndarray) -> np.ndarray:
        """Give the bits of a block. Unless that is refused, what cannot be read is untested."""
        legend, treatment = _without_repeats(legend), _without_repeats(treatment)
        unknown = np.isnan(stored) if stored.dtype.kind == "f" else np.False_
        if unknown.any():  # where() and reindex() leave NaN where no check has been
            stored = np.where(unknown, 0, stored)
        averaged = _find_means(stored, treatment)
        if averaged.any():
            self.complain(
                f"the flags of {self.name!r} are no longer bits: they were averaged, interpolated "
                "or scaled along with the values. Call .qc.clean() first, before that step."
            )
        foreign = self._find_foreign(stored, legend)
        if foreign.any() and not averaged.any():
            self.complain(
                f"the flags of {self.name!r} were changed by arithmetic or a mean, or joined from "
                "parts on which different checks had run, so their bits have lost their meaning. "
                "Call .qc.clean() first, before that step, and on each part that you join."
            )
        elif (treatment == Treatment.MOVED).any():
            warn(
                f"the flags of {self.name!r} no longer stand at the times at which they were "
                "set. If that comes from a maximum, a minimum or a median, they no longer tell "
                "which values failed. Call .qc.clean() first, before that step."
            )
        unknown = unknown | averaged | foreign
        if not unknown.any():
            return stored.astype(self.flags.dtype)
        bits = np.where(unknown, 0, stored).astype(self.flags.dtype)
        return np.where(unknown, self.flags.dtype(self.flags.mask("untested")), bits)


def _without_repeats(block: np.ndarray) -> np.ndarray:
    """Undo the broadcasting of a block."""
    return np.asarray(block[tuple(slice(None if step else 1) for step in block.strides)])


def _find_means(stored: np.ndarray, treatment: np.ndarray) -> np.ndarray:
    """Mark the flags that are means. A mean of 0 still says that all its values passed."""
    is_mean = treatment == Treatment.AVERAGED
    if stored.dtype.kind == "f":
        is_mean = is_mean | (stored != np.floor(stored))
    return np.asarray(is_mean & (stored != 0) if is_mean.any() else False)


def _bits(ds: xr.Dataset, source: Hashable, reader: _Reader) -> xr.Variable:
    """Read the variable ``source``. Lazy flags are tested when they are computed."""
    stored = ds.variables[source].transpose(*ds.variables[reader.name].dims)
    legend = read_legend(ds, source)
    is_as_written = stored.dtype == reader.flags.dtype
    if is_as_written and legend is not None and is_fresh(legend, reader.flags.checksum):
        return stored
    legend = _NO_LEGEND if legend is None else legend
    treatment = treatment_of(ds, legend, reader.flags.checksum)
    if is_as_written and not is_lazy(legend):
        if is_intact(legend.values, reader.flags.checksum) and not treatment.values.any():
            return stored
        if legend is _NO_LEGEND and not is_lazy(stored):  # a file that is not in memory stays so
            for slab in slabs(stored.shape, PIECE_BYTES // 8):
                reader.bits(stored[slab].values, legend.values, treatment.values)
            if reader.refuses:
                return stored
    inputs = [(stored, ()), (legend, ()), (treatment, ())]
    return map_cells(reader.bits, inputs, [Output(reader.flags.dtype)])[0]


def _misfit(ds: xr.Dataset, name: Hashable, source: Hashable, flags: Flags) -> str | None:
    """Say why the variable ``source`` cannot hold the flags of ``name``, if it cannot."""
    stored = ds.variables[source]
    if set(stored.dims) != set(ds.variables[name].dims):
        return (
            f"{source!r} no longer has the dimensions of {name!r}. Call .qc.clean() first, before "
            "the step that changed them."
        )
    if stored.dtype.kind == "f":
        room = np.finfo(stored.dtype).nmant + 1
    else:
        room = 8 * stored.dtype.itemsize - (stored.dtype.kind == "i")
    if stored.dtype.kind not in "fiu" or flags.width > room:
        return (
            f"{source!r} became {stored.dtype}, which cannot hold its {flags.width} bits. Use "
            ".where(), .reindex() and .astype() before the checks, or after .qc.clean()."
        )
    return None


def _without_attributes(name: Hashable, source: Hashable) -> str:
    return (
        f"{source!r} is not xtc's, or has lost its attributes, and xtc keeps the flags of {name!r} "
        "under that name. Rename it if it is your own. If it held the verdicts of checks, call "
        ".qc.clean() first, before the step that dropped its attributes."
    )


def read_checks(ds: xr.Dataset, name: Hashable) -> Flags:
    """Read which checks have run on a variable, without their bits."""
    source = find_link(ds.variables, name).flags
    if source is None:
        return Flags(None, ())
    if "xtc_checks" not in ds.variables[source].attrs:
        raise XtcError(_without_attributes(name, source))
    return checks_in(ds.variables[source], source)


def read_flags(ds: xr.Dataset, name: Hashable, *, refuses: bool = True) -> Flags:
    """Read the flags of a variable. Lost flags get a warning, and so do broken ones if asked."""
    source = flags_of(ds.variables, name)
    if source is None:
        return Flags(None, ())
    has_attributes = "xtc_checks" in ds.variables[source].attrs
    flags = read_checks(ds, name) if has_attributes else Flags(None, ())
    reader = _Reader(name, flags, refuses)
    if has_attributes:
        problem = _misfit(ds, name, source, flags)
    else:
        problem = _without_attributes(name, source)
    if problem:
        reader.complain(problem)
        return Flags(None, ())
    return Flags(_bits(ds, source, reader), flags.checks)
