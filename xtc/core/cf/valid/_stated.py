"""The range that a variable states, in the units of its values.

A packed variable states its range in stored numbers, and xarray's steps keep that range but drop
the packing. So xtc notes what the range means in an attribute, and later calls read the note.
Without a note the encoding may still tell. Without either, the values must bear the range out.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.valid._codes import HUGE
from xtc.core.cf.valid._packing import (
    FEWEST_STEPS,
    Ends,
    Limits,
    stored_type,
    unpack_range,
    unpacked_fill,
)
from xtc.core.dims import is_packed

RANGE_NOTE = "xtc_valid_range"
"""The range in the units of the values, as in "0.995 to 25.005, stated as 100 to 2500"."""

UNWRITTEN_NOTE = "xtc_unwritten"
"""What NetCDF's default fill has become among the values, as in "-327.675 to -327.665"."""

_CF_RANGE = ("valid_min", "valid_max", "valid_range")

VALID_RANGE = (*_CF_RANGE, RANGE_NOTE)
"""Attributes that state a range. In a packed variable, CF's are in packed units."""

_OPEN = (-math.inf, math.inf)
_STATED_AS = ", stated as "
_LOGARITHM = re.compile(r"\b(log(10)?|lg|ln) ?\(|logarithm")


def numbers_in(value: Any) -> list[Any]:
    """Read the numbers of an attribute, also from text, with None for what is no finite number."""
    items = list(np.ravel(value))
    if isinstance(value, str):
        texts = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value)
        items = [np.array(int(t) if t.lstrip("+-").isdigit() else float(t))[()] for t in texts]
    return [e if isinstance(e, np.number) and np.isfinite(e) else None for e in items]


def _stated_ends(variable: xr.Variable) -> Ends:
    """Return the two ends as the attributes have them, with None for one that is not a number."""
    if not any(key in variable.attrs for key in _CF_RANGE):
        return [None, None]
    low, high, both = (numbers_in(variable.attrs.get(key, ())) for key in _CF_RANGE)
    return both if len(both) == 2 else [end[0] if len(end) == 1 else None for end in (low, high)]


def _as_limits(ends: Ends) -> Limits:
    low, high = ends
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _as_text(limits: Limits) -> str:
    return f"{limits[0]:.12g} to {limits[1]:.12g}"


def _from_text(text: str) -> Limits | None:
    low, _, high = text.partition(" to ")
    try:
        return float(low), float(high)
    except ValueError:
        return None


def _noted_range(variable: xr.Variable) -> Limits | None:
    """Read the note, unless the range that it explains has since been changed or deleted."""
    if RANGE_NOTE not in variable.attrs:
        return None
    meant, _, stated = str(variable.attrs[RANGE_NOTE]).partition(_STATED_AS)
    is_current = (stated or _as_text(_OPEN)) == _as_text(_as_limits(_stated_ends(variable)))
    return _from_text(meant) if is_current else None


def _widen_to_decimals(ends: Ends) -> Limits:
    """Keep 0.7 valid in double precision, though an end of 0.7 in single precision is less."""
    low, high = _as_limits(ends)
    typed_low, typed_high = _as_limits([e if e is None else np.float64(str(e)) for e in ends])
    return min(low, typed_low), max(high, typed_high)


def _stated_range(variable: xr.Variable) -> Limits:
    """Work the range out from CF's attributes, and from the packing where that is known."""
    ends = _stated_ends(variable)
    if all(end is None for end in ends):
        return _OPEN
    stored = stored_type(variable)
    if stored.kind == "u" and "_Unsigned" in variable.encoding:
        ends = [end.astype(stored) if isinstance(end, np.integer) else end for end in ends]
    low, high = _as_limits(ends)
    if not low < high:
        return _OPEN
    if stored == np.float64:
        low, high = _widen_to_decimals(ends)
    labels = " ".join(str(variable.attrs.get(key, "")) for key in ("units", "standard_name"))
    if low == 0 and _LOGARITHM.search(labels):
        low = -math.inf
    return unpack_range(variable, ends, (low, high))


def valid_range(variable: xr.Variable) -> Limits | None:
    """Return the stated range in the units of the decoded values, ends included, or None.

    A range with its ends swapped or equal is no range, and a logarithm has no lower end at zero.
    """
    if variable.dtype.kind not in "fiu":
        return None
    limits = _noted_range(variable) or _stated_range(variable)
    return None if limits == _OPEN else limits


def unwritten_range(variable: xr.Variable) -> Limits | None:
    """Bracket the value that stands where nothing was written to the variable's file."""
    if variable.dtype.kind not in "fiu":
        return None
    return noted_unwritten(variable) or unpacked_fill(variable)


def noted_unwritten(variable: xr.Variable) -> Limits | None:
    """Read the note of what unwritten values have become."""
    note = variable.attrs.get(UNWRITTEN_NOTE)
    return None if note is None else _from_text(str(note))


def may_be_packed(variable: xr.Variable) -> bool:
    """Tell whether the range may be in the units of a packing that is no longer known."""
    if stored_type(variable).kind != "f" or is_packed(variable) or _noted_range(variable):
        return False
    ends = [end for end in _stated_ends(variable) if end is not None]
    if not ends or not all(isinstance(end, np.integer) for end in ends):
        return False
    # Providers give floats a range in plain integers, but short ones are left over from a packing.
    if "dtype" in variable.encoding and ends[0].itemsize != 2:
        return False
    # CF gives a range the stored type. Integers of eight bytes are as a rule typed by hand.
    fewest = FEWEST_STEPS * (10 if ends[0].itemsize == 8 else 1)
    return max(abs(float(end)) for end in ends) >= fewest


def with_notes(variable: xr.Variable) -> xr.Variable:
    """Note in the attributes whatever only the encoding says of which values are valid."""
    # This is what the variable looks like after a step such as where.
    bare = xr.Variable((), np.zeros((), np.result_type(variable.dtype, np.float32)), variable.attrs)
    limits, unwritten = valid_range(variable), unwritten_range(variable)
    notes = {}
    if limits != valid_range(bare) or may_be_packed(bare) != may_be_packed(variable):
        stated = _as_limits(_stated_ends(variable))
        notes[RANGE_NOTE] = _as_text(limits or _OPEN) + _STATED_AS + _as_text(stated)
    # A range already tells a huge fill from a value.
    if unwritten and not (limits and unwritten[0] > max(limits[1], HUGE)):
        notes[UNWRITTEN_NOTE] = _as_text(unwritten)
    noted = variable.copy(deep=False)
    noted.attrs = variable.attrs | notes
    return noted


def unpacked_attrs(variable: xr.Variable) -> dict[Hashable, Any]:
    """Return the attributes, with a noted range stated in CF's way for values stored unpacked."""
    if (limits := _noted_range(variable)) is None:
        return dict(variable.attrs)
    kind = np.result_type(variable.dtype, np.float32).type
    ends = zip(("valid_min", "valid_max"), limits, strict=True)
    stated = {key: kind(end) for key, end in ends if math.isfinite(end)}
    return {k: v for k, v in variable.attrs.items() if k not in VALID_RANGE} | stated


def inherited(variable: xr.Variable) -> dict[Hashable, Any]:
    """Return the attributes that still hold for a copy with some values replaced.

    The copy may be saved packed or not, so a range in packed units lives on only as a note.
    """
    attrs = {key: value for key, value in variable.attrs.items() if key != "actual_range"}
    if not (is_packed(variable) or _noted_range(variable)):
        return attrs
    attrs = {key: value for key, value in attrs.items() if key not in VALID_RANGE}
    limits = valid_range(variable)
    return attrs if limits is None else attrs | {RANGE_NOTE: _as_text(limits)}
