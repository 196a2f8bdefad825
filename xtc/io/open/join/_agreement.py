"""Making each variable mean the same in every file: units, directions, flags and packing."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xtc.core.cf.directions import sense_of, stated_period
from xtc.core.cf.flags import is_flag, legend, verdict_of
from xtc.core.cf.ragged import position_names
from xtc.core.cf.units import angle_unit, contradict, conversion, converted, same_units, units_of
from xtc.core.cf.valid import VALID_RANGE, unwritten_range, valid_range
from xtc.core.dims import is_numeric
from xtc.core.errors import XtcError, listing, warn
from xtc.io.open.join._coordinates import Piece
from xtc.io.spectra.providers import PROVIDERS

_PACKING = ("dtype", "scale_factor", "add_offset", "_Unsigned")
_GAPS = ("_FillValue", "missing_value")
_MEANING = ("units", "standard_name", "long_name")
_BEARINGS = (r"cartesian|(anti|counter)\W?clockwise|ccw", r"mag|^deg(rees?)?[ _]?m$")


class _Version(NamedTuple):
    """A variable as one file has it."""

    source: str
    variable: xr.Variable

    def relabelled(self, data: Any = None, **attrs: Any) -> _Version:
        """Replace attributes; None removes one. With new values their packing is void."""
        old = self.variable
        labels = {key: value for key, value in (old.attrs | attrs).items() if value is not None}
        if data is None:
            return _Version(self.source, xr.Variable(old.dims, old.data, labels, old.encoding))
        labels = {k: v for k, v in labels.items() if k not in (*VALID_RANGE, "actual_range")}
        return _Version(self.source, xr.Variable(old.dims, data, labels))


def _misfit(one: _Version, other: _Version, reason: str) -> XtcError:
    return XtcError(f"{one.source} and {other.source} do not fit together: {reason}")


def _differ(versions: Sequence[_Version], keys: Sequence[str], place: str = "attrs") -> bool:
    def told(version: _Version) -> str:
        labels = getattr(version.variable, place)
        return str([(key, np.ravel(labels[key]).tolist()) for key in keys if key in labels])

    return len(set(map(told, versions))) > 1


def _converted(name: Hashable, version: _Version, wanted: str) -> _Version:
    """Convert the values, and the valid range with them."""
    source, old = version
    new = _Version(source, converted(old, wanted, name))
    found, limits = conversion(units_of(old) or wanted, wanted), valid_range(old)
    if new.variable is old or found is None or limits is None:
        return new.relabelled(units=wanted)
    low, high = sorted(end * found[0] + found[1] for end in limits)
    low, high = low - 2e-7 * (abs(low) + abs(found[1])), high + 2e-7 * (abs(high) + abs(found[1]))
    return new.relabelled(units=wanted, **_stated(low, high))


def _stated(low: float, high: float) -> dict[str, Any]:
    """Give the attributes that replace a valid range."""
    ends = {"valid_min": low, "valid_max": high}
    return dict.fromkeys(VALID_RANGE) | {k: end for k, end in ends.items() if math.isfinite(end)}


def _turned(name: Hashable, version: _Version, turn: float) -> _Version:
    """Reverse directions. Invalid ones become missing, since they would come out as valid."""
    variable = version.variable
    if variable.dims == (name,) or (limits := valid_range(variable)) is None:
        return version.relabelled((variable.data + turn / 2) % turn)
    kept = variable.where((variable >= limits[0]) & (variable <= limits[1]))
    return version.relabelled((kept.data + turn / 2) % turn).relabelled(**_stated(0, turn))


def _in_one_unit(name: Hashable, versions: list[_Version]) -> list[_Version]:
    """Convert to the units of the first file that states any."""
    stating = [version for version in versions if units_of(version.variable)]
    if not stating or not _differ(versions, ["units"]):
        return versions
    first, wanted = stating[0], str(units_of(stating[0].variable))
    silent = [version for version in versions if not units_of(version.variable)]
    for other in stating:
        units = str(units_of(other.variable))
        is_turned = angle_unit(wanted) and any(
            bool(re.search(words, wanted.lower())) != bool(re.search(words, units.lower()))
            for words in _BEARINGS
        )
        told = f"{name!r} is in {wanted!r} and in {units!r}"
        if is_turned or (conversion(units, wanted) is None and contradict(units, wanted)):
            raise _misfit(first, other, f"{told}, which cannot be converted.")
        if silent and not same_units(units, wanted):
            raise _misfit(
                first,
                other,
                f"{told}, and {silent[0].source} states no units, so it may be in either. Open "
                "that file by itself, or give it units.",
            )
    if silent and not same_units(wanted, "1"):
        sources = listing(version.source for version in silent)
        warn(f"{name!r} has no units in {sources}. It is taken to be in {wanted!r}, as elsewhere.")
    return [_converted(name, version, wanted) for version in versions]


def _in_one_sense(name: Hashable, versions: list[_Version]) -> list[_Version]:
    """Convert units, and turn directions that point the other way than the first that says."""
    if not _differ(versions, _MEANING):
        return versions
    senses = [sense_of(one) if stated_period(name, one) else None for _, one in versions]
    if not any(senses):
        quantities = {one.attrs.get("standard_name"): source for source, one in versions}
        if len(quantities := {k: v for k, v in quantities.items() if k}) > 1:
            warn(
                f"{name!r} was joined, though it has the standard names {listing(quantities)} in "
                f"{listing(quantities.values())}. Check that these are one quantity."
            )
        return _in_one_unit(name, versions)
    first = next(number for number, sense in enumerate(senses) if sense)
    sense = senses[first]
    if silent := [source for (source, _), one in zip(versions, senses, strict=True) if not one]:
        if len(set(senses)) > 2:
            raise XtcError(
                f"{name!r} is a direction 'from' in some files and 'to' in others, and "
                f"{listing(silent)} may be either. Open those by themselves."
            )
        warn(
            f"{name!r} does not say in {listing(silent)} which way it points. It is taken to be "
            f"the direction {sense!r}, as elsewhere."
        )
    labels = {key: versions[first].variable.attrs.get(key) for key in _MEANING}
    versions = _in_one_unit(name, [versions[first], *versions])[1:]
    labels["units"] = units_of(versions[first].variable)
    turn = stated_period(name, versions[first].variable, True)
    return [
        (version if own in (None, sense) else _turned(name, version, turn)).relabelled(**labels)
        for version, own in zip(versions, senses, strict=True)
    ]


def _phrase(meaning: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", meaning.lower()))


def _recoded(block: np.ndarray, old: Sequence[float], new: Sequence[float]) -> np.ndarray:
    return np.select([block == code for code in old], list(new), block).astype(block.dtype)


def _in_one_legend(name: Hashable, versions: list[_Version]) -> list[_Version]:
    """Give flags the codes of the first file, by their meanings."""
    keys = ("flag_values", "flag_masks", "flag_meanings", "xtc_checks")
    stating = [version for version in versions if any(k in version.variable.attrs for k in keys)]
    if not _differ(stating, keys):
        return versions
    first, shared = stating[0], legend(stating[0].variable)
    result = []
    for version in versions:
        own = legend(version.variable)
        refusal = _misfit(
            first,
            next(other for other in (version, *stating) if _differ([first, other], keys)),
            f"the flags {name!r} have other meanings in each. Open and check them separately, or "
            "leave the flags out with variables=.",
        )
        if not (own and shared) or "xtc_checks" in version.variable.attrs:
            raise refusal
        clashes = [
            code
            for code in own.keys() & shared.keys()
            if _phrase(own[code]) != _phrase(shared[code])
            and (verdict_of(own[code]) or 0) != (verdict_of(shared[code]) or 1)
        ]
        if not clashes:
            shared = shared | {code: own[code] for code in own if code not in shared}
            result.append(version)
            continue
        codes = {_phrase(meaning): code for code, meaning in reversed(shared.items())}
        if not is_numeric(version.variable) or any(_phrase(m) not in codes for m in own.values()):
            raise refusal
        old, new = [float(k) for k in own], [float(codes[_phrase(m)]) for m in own.values()]
        recoded = xr.apply_ufunc(
            _recoded, version.variable, kwargs={"old": old, "new": new}, dask="parallelized"
        )
        result.append(version.relabelled(recoded.data))
    values: Any = " ".join(shared)
    if is_numeric(first.variable):
        stored = first.variable.encoding.get("dtype", first.variable.dtype)
        values = np.array(list(shared), float).astype(stored)
    meanings = " ".join("_".join(meaning.split()) for meaning in shared.values())
    return [version.relabelled(flag_values=values, flag_meanings=meanings) for version in result]


def _in_one_packing(name: Hashable, versions: list[_Version], is_value: bool) -> list[_Version]:
    """Forget a packing that the files do not share, and state a range that holds for them all."""
    if not (
        _differ(versions, (*_PACKING, *VALID_RANGE, "units"), "encoding")
        or _differ(versions, VALID_RANGE)
    ):
        return versions
    repacked = _differ(versions, (*_PACKING, "units"), "encoding")
    limits = [valid_range(one) or (-math.inf, math.inf) for _, one in versions]
    widest = min(low for low, _ in limits), max(high for _, high in limits)
    slack = 0.01 * max((abs(end) for end in widest if math.isfinite(end)), default=0)
    alike = [np.allclose(ends, widest, rtol=0, atol=slack) for ends in limits]
    if is_value and not all(alike):
        narrow = listing(one.source for one, same in zip(versions, alike, strict=True) if not same)
        warn(
            f"{name!r} has a narrower valid range in {narrow} than in other files. The joined "
            "variable has the widest. To check each file against its own range, open it by itself."
        )
    stated = _stated(*widest)
    repacked = repacked or any(end is not None for end in stated.values())
    result = [version.relabelled(**stated) for version in versions]
    for _, variable in result:
        stale = (*VALID_RANGE, *((*_PACKING, *_GAPS) if repacked else ()))
        variable.encoding = {k: v for k, v in variable.encoding.items() if k not in stale}
        if repacked:
            variable.encoding["dtype"] = variable.dtype if is_numeric(variable) else np.dtype("f8")
    return result


def _without_unwritten(old: _Version, new: _Version, first: _Version) -> _Version:
    """Make values missing that were never written, if the joined variable could not tell them."""
    before, after = old.variable, new.variable
    fill = unwritten_range(before)
    if fill is None or (after.data is before.data and fill == unwritten_range(first.variable)):
        return new
    data = after.where((before < fill[0]) | (before > fill[1])).data
    return _Version(new.source, xr.Variable(after.dims, data, after.attrs, after.encoding))


def _require_one_convention(pieces: Sequence[Piece]) -> None:
    """Refuse files that state different conventions for all their directions."""
    names = {provider.convention_attribute for provider in PROVIDERS}
    stated = {
        str(value).lower(): source
        for source, ds in pieces
        for key, value in ds.attrs.items()
        if str(key).lower() in names
    }
    if len(stated) > 1:
        raise XtcError(
            f"{listing(stated.values())} do not fit together: their directions are "
            f"{listing(stated)}. Open them one by one."
        )


def agreed(pieces: Sequence[Piece]) -> list[Piece]:
    """Convert each variable to what the first piece means by it, or refuse."""
    _require_one_convention(pieces)
    holders = defaultdict(list)
    for number, piece in enumerate(pieces):
        for name in piece.ds.variables:
            holders[name].append(number)
    changes: list[dict[Hashable, xr.Variable]] = [{} for _ in pieces]
    for name, numbers in holders.items():
        before = [_Version(pieces[k].source, pieces[k].ds.variables[name]) for k in numbers]
        if len(before) == 1:
            continue
        ways = {str(one.variable.attrs.get("positive")).lower(): one for one in before}
        if "up" in ways and "down" in ways:
            raise _misfit(
                ways["up"],
                ways["down"],
                f"{name!r} is positive upwards in one, and downwards in the other.",
            )
        after = _in_one_legend(name, _in_one_sense(name, before))
        if all(one.dtype.kind in "fiumM" for _, one in after):
            ds, variable = pieces[numbers[0]].ds, before[0].variable
            is_value = name in ds.data_vars and is_numeric(variable) and not is_flag(name, variable)
            is_value = is_value and name not in position_names(ds)
            after = _in_one_packing(name, after, is_value)
            if is_value and (variable.dtype.kind == "f" or units_of(variable) not in (None, "1")):
                pairs = zip(before, after, strict=True)
                after = [_without_unwritten(old, new, after[0]) for old, new in pairs]
        for number, old, new in zip(numbers, before, after, strict=True):
            if new is not old:
                changes[number][name] = new.variable
    return [
        Piece(source, ds.assign(changed) if changed else ds)
        for (source, ds), changed in zip(pieces, changes, strict=True)
    ]
