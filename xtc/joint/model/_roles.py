"""Which variable is a wave height, a period or a wind speed, and what values those can take."""

from __future__ import annotations

import enum
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.units import conversion, is_familiar, spelled
from xtc.core.errors import XtcError, listing

Role: TypeAlias = Literal["height", "period", "wind"]
Attrs: TypeAlias = Mapping[Any, Any]

SI: dict[Role, str] = {"height": "m", "period": "s", "wind": "m s-1"}

_TITLES = {"height": "wave height", "period": "wave period", "wind": "wind speed"}
_STANDARD = {
    "height": r"sea_surface_\w*wave_significant_height",
    "period": r"sea_surface_\w*wave_\w*period\w*",
    "wind": r"wind_speed",
}
_NAMES = {
    "height": r"hs|hsig|v?hm0|swh|vavh|wvht|sig\w* (wave )?height|^wave ?height",
    "period": r"t[zpe]|tm?0[12]|tm10|vt(za|m02|m10|pk)|apd|dpd|mwp|mp[12]|pp1d"
    r"|(wave|crossing|peak|energy|mean) period|^period",
    "wind": r"wspd|ws|wind ?speed|^wind$|si10|ff",
}
_LETTERS = {"height": "h", "period": "t", "wind": r"[uv]\d*"}  # enough only to tell two apart
_PERIODS = {
    "tz": r"\b(tz|tm?02|vt(za|m02)|apd|mp2)\b|zero ?\w* ?crossing|second frequency moment",
    "tp": r"\b(tp|vtpk|dpd|pp1d|peak)\b|spectral density maximum",
}
_PARTIAL = r"\b(swell\d?|wind (waves?|sea)|windsea|max\w*)\b"

_HIGHEST_WAVE = r"\b(max\w*|crest) (\w+ )?(wave )?height|\bhmax\b"  # which is no sea state's height

# What no sea or wind exceeds, in SI units: the least and the most that a record can make of it.
_CEILINGS = {"height": (30, 30), "period": (30, 45), "wind": (100, 100)}
_ABOVE_RECORD = 1.5  # between those two, the ceiling is so many times the highest value
_ABOVE_UNKNOWN_UNITS = 3  # and at least so many times, if that may be in feet, knots or centimetres
_FARTHEST = {"height": 5, "period": 3, "wind": 5, None: 20}  # in ranges of the record


class _Evidence(enum.IntEnum):
    """How strongly the labels of a variable speak for a role."""

    NONE = 0
    HINT = 1  # units that fit, or a letter
    USUAL_NAME = 2
    CF_NAME = 3


def _words(text: object) -> str:
    return " ".join(re.findall("[a-z0-9]+", str(text).lower()))


def _all_words(name: Hashable, attrs: Attrs) -> str:
    return " ".join(map(_words, [name, attrs.get("standard_name", ""), attrs.get("long_name", "")]))


def known_units(attrs: Attrs) -> str | None:
    """Give the units of a variable, or None if it has none or a label that xtc cannot read."""
    units = str(attrs.get("units", "")).strip()
    if not units:
        return None
    is_known = is_familiar(units) or any(conversion(units, si) for si in SI.values())
    return units if is_known else None


def si_factor(role: Role, attrs: Attrs) -> float | None:
    """Give the size of a variable's unit in that of a role, or None if it is of another kind."""
    units = known_units(attrs) or SI[role]
    if spelled(units) in (*SI.values(), "degree"):  # the usual cases need no library of units
        return 1.0 if spelled(units) == SI[role] else None
    found = conversion(units, SI[role])
    return found and found[0]


def _evidence(role: Role, name: Hashable, attrs: Attrs) -> _Evidence:
    """Weigh a variable's labels. Units of another kind rule a role out, whatever the names say."""
    standard = str(attrs.get("standard_name", ""))
    texts = _words(name), _words(attrs.get("long_name", ""))
    if re.fullmatch(_STANDARD[role], standard):
        found = _Evidence.CF_NAME
    elif any(re.search(rf"\b({_NAMES[role]})\b", text) for text in texts):
        found = _Evidence.USUAL_NAME
    elif known_units(attrs) or re.fullmatch(_LETTERS[role], texts[0]):
        found = _Evidence.HINT
    else:
        return _Evidence.NONE
    return found if si_factor(role, attrs) else _Evidence.NONE


def role_of(name: Hashable, attrs: Attrs) -> Role | None:
    """Say what a variable is, if its CF name or a usual name tells."""
    if re.search(_HIGHEST_WAVE, _all_words(name, attrs)):
        return None
    evidence = {role: _evidence(role, name, attrs) for role in SI}
    strongest = max(evidence.values())
    best = [role for role in SI if evidence[role] == strongest]
    return best[0] if strongest >= _Evidence.USUAL_NAME and len(best) == 1 else None


def period_kind(name: Hashable, attrs: Attrs) -> str | None:
    """Tell a zero-crossing period, "tz", from a peak period, "tp". Any other gives None."""
    kinds = [kind for kind, words in _PERIODS.items() if re.search(words, _all_words(name, attrs))]
    return kinds[0] if len(kinds) == 1 else None


def _rank_for(role: Role, name: Hashable, attrs: Attrs) -> tuple[int, ...] | None:
    """Rank a variable for a role, or give None. The whole sea beats a swell, and Tz beats Tp."""
    evidence = _evidence(role, name, attrs)
    if evidence >= _Evidence.USUAL_NAME:
        is_whole_sea = not re.search(_PARTIAL, _all_words(name, attrs).replace("density max", ""))
        is_tz = role == "period" and period_kind(name, attrs) == "tz"
        return _Evidence.USUAL_NAME, is_whole_sea, is_tz
    if evidence and "standard_name" not in attrs:  # units alone do not make a depth a wave height
        return (_Evidence.HINT,)
    return None


def _best_for(ds: xr.Dataset, role: Role, names: Sequence[Hashable]) -> list[Hashable]:
    ranks = {name: _rank_for(role, name, ds.variables[name].attrs) for name in names}
    best = max(filter(None, ranks.values()), default=())
    return [name for name in names if ranks[name] == best]


def assign_roles(
    ds: xr.Dataset, model: str, roles: Sequence[Role], names: list[Hashable], *, ordered: bool
) -> list[Hashable]:
    """Find the two variables of a named model among ``names``, which the user may have ordered."""
    wanted = " and then ".join(f"a {_TITLES[role]}" for role in roles)
    if len(names) == 2:
        as_given, if_swapped = (
            sum(_evidence(r, k, ds.variables[k].attrs) for r, k in zip(roles, order, strict=True))
            for order in (names, names[::-1])
        )
        if ordered and if_swapped > as_given:
            raise XtcError(
                f"{model!r} takes {wanted}, and the names or units of {listing(names)} say that "
                f"they come the other way round. Write variables={names[::-1]}, or correct their "
                "names and attributes."
            )
        return names[::-1] if if_swapped > as_given else names
    if ordered or len(names) < 2:
        return names
    found = [_best_for(ds, role, names) for role in roles]
    for role, best in zip(roles, found, strict=True):
        if len(best) != 1:
            doubt = f"{listing(best)} could each be" if best else f"none of {listing(names)} is"
            example = [next(iter(best), "NAME") for best in found]
            raise XtcError(
                f"{model!r} takes {wanted}, and {doubt} the {_TITLES[role]}. Name both, as in "
                f"variables={example}."
            )
    return [best[0] for best in found]


def drop_fill(role: Role | None, x: np.ndarray, keep: np.ndarray) -> None:
    """Take out of ``keep`` a fill value such as -999: the only negative value of a wave or wind.

    A variable with many negative values, such as an error of the wave height, keeps them.
    """
    if role is None:
        return
    is_negative = x < 0
    if is_negative.any() and np.unique(x[is_negative]).size == 1:
        keep &= ~is_negative


def ceiling(role: Role | None, attrs: Attrs, lowest: Any, highest: Any) -> Any:
    """Give the highest plausible value of a variable, from its role and its record's range.

    The range is NaN for a model that has no record.
    """
    start = lowest if role is None else np.minimum(lowest, 0)
    by_record = start + _FARTHEST[role] * (highest - start)
    if role is None:
        return np.fmin(by_record, np.inf)  # which turns NaN into no ceiling
    least, most = np.array(_CEILINGS[role]) / (si_factor(role, attrs) or 1.0)
    by_nature = np.fmin(np.maximum(_ABOVE_RECORD * highest, least), most)
    if role != "period" and not known_units(attrs):
        by_nature = np.fmax(by_nature, _ABOVE_UNKNOWN_UNITS * highest)
    return np.fmin(by_record, by_nature)
