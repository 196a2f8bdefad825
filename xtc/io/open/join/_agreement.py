"""Making each variable mean the same in every file: units, directions, flags and packing."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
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
_LEGEND = ("flag_values", "flag_masks", "flag_meanings", "xtc_checks")
_ROUNDING = 2e-7  # relative: a converted float32 must stay within its converted range
_SAME_RANGE = 0.01  # relative: packing alone moves the ends of a range by less
# Angles that differ in one of these words count from another zero, or the other way round.
_BEARINGS = (r"cartesian|(anti|counter)\W?clockwise|ccw", r"mag|^deg(rees?)?[ _]?m$")


class _Version(NamedTuple):
    """A variable as one file has it."""

    source: str
    variable: xr.Variable

    def with_attrs(self, data: Any = None, **attrs: Any) -> _Version:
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
    def spell(version: _Version) -> str:
        labels = getattr(version.variable, place)
        return str([(key, np.ravel(labels[key]).tolist()) for key in keys if key in labels])

    return len(set(map(spell, versions))) > 1


def _convert_units(name: Hashable, version: _Version, wanted: str) -> _Version:
    """Convert the values, and the valid range with them."""
    source, old = version
    new = _Version(source, converted(old, wanted, name))
    found, limits = conversion(units_of(old) or wanted, wanted), valid_range(old)
    if new.variable is old or found is None or limits is None:
        return new.with_attrs(units=wanted)
    scale, offset = found
    low, high = sorted(end * scale + offset for end in limits)
    low -= _ROUNDING * (abs(low) + abs(offset))
    high += _ROUNDING * (abs(high) + abs(offset))
    return new.with_attrs(units=wanted, **_range_attrs(low, high))


def _range_attrs(low: float, high: float) -> dict[str, Any]:
    """Give the attributes that replace a valid range."""
    ends = {"valid_min": low, "valid_max": high}
    return dict.fromkeys(VALID_RANGE) | {k: end for k, end in ends.items() if math.isfinite(end)}


def _reverse_directions(name: Hashable, version: _Version, turn: float) -> _Version:
    """Reverse directions. Invalid ones become missing, since they would come out as valid."""
    variable = version.variable
    limits = None if variable.dims == (name,) else valid_range(variable)
    if limits is None:
        return version.with_attrs((variable.data + turn / 2) % turn)
    kept = variable.where((variable >= limits[0]) & (variable <= limits[1]))
    return version.with_attrs((kept.data + turn / 2) % turn).with_attrs(**_range_attrs(0, turn))


def _count_otherwise(units: str, wanted: str) -> bool:
    """Tell whether two units of angle differ in their zero or their sense of rotation."""
    return bool(angle_unit(wanted)) and any(
        bool(re.search(words, wanted.lower())) != bool(re.search(words, units.lower()))
        for words in _BEARINGS
    )


def _in_one_unit(name: Hashable, versions: list[_Version]) -> list[_Version]:
    """Convert to the units of the first file that states any."""
    stating = [version for version in versions if units_of(version.variable)]
    if not stating or not _differ(versions, ["units"]):
        return versions
    first, wanted = stating[0], str(units_of(stating[0].variable))
    silent = [version for version in versions if not units_of(version.variable)]
    for other in stating:
        units = str(units_of(other.variable))
        told = f"{name!r} is in {wanted!r} and in {units!r}"
        if _count_otherwise(units, wanted) or (
            conversion(units, wanted) is None and contradict(units, wanted)
        ):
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
    return [_convert_units(name, version, wanted) for version in versions]


def _doubt_standard_names(name: Hashable, versions: list[_Version]) -> None:
    sources = {variable.attrs.get("standard_name"): source for source, variable in versions}
    stated = {quantity: source for quantity, source in sources.items() if quantity}
    if len(stated) > 1:
        warn(
            f"{name!r} was joined, though it has the standard names {listing(stated)} in "
            f"{listing(stated.values())}. Check that these are one quantity."
        )


def _in_one_sense(name: Hashable, versions: list[_Version]) -> list[_Version]:
    """Convert units, and turn directions that point the other way than the first that says."""
    if not _differ(versions, _MEANING):
        return versions
    senses = [sense_of(one) if stated_period(name, one) else None for _, one in versions]
    if not any(senses):
        _doubt_standard_names(name, versions)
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
        (version if own in (None, sense) else _reverse_directions(name, version, turn)).with_attrs(
            **labels
        )
        for version, own in zip(versions, senses, strict=True)
    ]


def _phrase(meaning: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", meaning.lower()))


def _recode_block(block: np.ndarray, old: Sequence[float], new: Sequence[float]) -> np.ndarray:
    return np.select([block == code for code in old], list(new), block).astype(block.dtype)


def _legends_clash(own: Mapping[Any, str], shared: Mapping[Any, str]) -> bool:
    """Tell whether a code means something else in each. Other words for one verdict do not."""
    for code in own.keys() & shared.keys():
        verdict = verdict_of(own[code])
        is_same_verdict = verdict is not None and verdict == verdict_of(shared[code])
        if _phrase(own[code]) != _phrase(shared[code]) and not is_same_verdict:
            return True
    return False


def _recode_flags(
    version: _Version, own: Mapping[Any, str], shared: Mapping[Any, str]
) -> _Version | None:
    """Give flags the codes that their meanings have in ``shared``. None if one has no code."""
    codes = {_phrase(meaning): code for code, meaning in reversed(list(shared.items()))}
    phrases = [_phrase(meaning) for meaning in own.values()]
    if not is_numeric(version.variable) or not set(phrases) <= set(codes):
        return None
    table = {"old": list(map(float, own)), "new": [float(codes[phrase]) for phrase in phrases]}
    recoded = xr.apply_ufunc(_recode_block, version.variable, kwargs=table, dask="parallelized")
    return version.with_attrs(recoded.data)


def _legend_attrs(shared: Mapping[Any, str], like: xr.Variable) -> dict[str, Any]:
    values: Any = " ".join(shared)
    if is_numeric(like):
        values = np.array(list(shared), float).astype(like.encoding.get("dtype", like.dtype))
    meanings = " ".join("_".join(meaning.split()) for meaning in shared.values())
    return {"flag_values": values, "flag_meanings": meanings}


def _in_one_legend(name: Hashable, versions: list[_Version]) -> list[_Version]:
    """Give flags the codes of the first file, by their meanings."""
    stating = [version for version in versions if version.variable.attrs.keys() & _LEGEND]
    if not _differ(stating, _LEGEND):
        return versions
    first = stating[0]

    def refusal(version: _Version) -> XtcError:
        return _misfit(
            first,
            next(other for other in (version, *stating) if _differ([first, other], _LEGEND)),
            f"the flags {name!r} have other meanings in each. Open and check them separately, or "
            "leave the flags out with variables=.",
        )

    shared = legend(first.variable)
    result = []
    for version in versions:
        own = legend(version.variable)
        if not (own and shared) or "xtc_checks" in version.variable.attrs:
            raise refusal(version)
        if not _legends_clash(own, shared):
            shared = shared | {code: own[code] for code in own if code not in shared}
            result.append(version)
        elif recoded := _recode_flags(version, own, shared):
            result.append(recoded)
        else:
            raise refusal(version)
    attrs = _legend_attrs(shared, first.variable)
    return [version.with_attrs(**attrs) for version in result]


def _widest_range(name: Hashable, versions: list[_Version], is_value: bool) -> tuple[float, float]:
    """Give a valid range that holds for all files, and warn of those that had a narrower one."""
    limits = [valid_range(one) or (-math.inf, math.inf) for _, one in versions]
    widest = min(low for low, _ in limits), max(high for _, high in limits)
    slack = _SAME_RANGE * max((abs(end) for end in widest if math.isfinite(end)), default=0)
    narrow = [
        version.source
        for version, ends in zip(versions, limits, strict=True)
        if not np.allclose(ends, widest, rtol=0, atol=slack)
    ]
    if is_value and narrow:
        warn(
            f"{name!r} has a narrower valid range in {listing(narrow)} than in other files. The "
            "joined variable has the widest. To check each file against its own range, open it by "
            "itself."
        )
    return widest


def _in_one_packing(name: Hashable, versions: list[_Version], is_value: bool) -> list[_Version]:
    """Forget a packing that the files do not share, and state a range that holds for them all."""
    are_stored_alike = not _differ(versions, (*_PACKING, *VALID_RANGE, "units"), "encoding")
    if are_stored_alike and not _differ(versions, VALID_RANGE):
        return versions
    stated = _range_attrs(*_widest_range(name, versions, is_value))
    has_range = any(end is not None for end in stated.values())  # it is in unpacked units
    unpacks = has_range or _differ(versions, (*_PACKING, "units"), "encoding")
    stale = (*VALID_RANGE, *_PACKING, *_GAPS) if unpacks else VALID_RANGE
    result = [version.with_attrs(**stated) for version in versions]
    for _, variable in result:
        variable.encoding = {k: v for k, v in variable.encoding.items() if k not in stale}
        if unpacks:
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


def _require_one_way_up(name: Hashable, versions: list[_Version]) -> None:
    ways = {str(one.variable.attrs.get("positive")).lower(): one for one in versions}
    if "up" in ways and "down" in ways:
        reason = f"{name!r} is positive upwards in one, and downwards in the other."
        raise _misfit(ways["up"], ways["down"], reason)


def _agree_variable(name: Hashable, before: list[_Version], ds: xr.Dataset) -> list[_Version]:
    """Make the versions of one variable agree. ``ds`` holds the first of them."""
    _require_one_way_up(name, before)
    after = _in_one_legend(name, _in_one_sense(name, before))
    if not all(one.dtype.kind in "fiumM" for _, one in after):
        return after
    variable = before[0].variable
    is_value = name in ds.data_vars and is_numeric(variable) and not is_flag(name, variable)
    is_value = is_value and name not in position_names(ds)
    after = _in_one_packing(name, after, is_value)
    if not is_value or (variable.dtype.kind != "f" and units_of(variable) in (None, "1")):
        return after  # labels, flags and counts have no unwritten values
    return [_without_unwritten(old, new, after[0]) for old, new in zip(before, after, strict=True)]


def make_agree(pieces: Sequence[Piece]) -> list[Piece]:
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
        after = _agree_variable(name, before, pieces[numbers[0]].ds)
        for number, old, new in zip(numbers, before, after, strict=True):
            if new is not old:
                changes[number][name] = new.variable
    return [
        Piece(source, ds.assign(changed) if changed else ds)
        for (source, ds), changed in zip(pieces, changes, strict=True)
    ]
