"""Units: reading their spellings, and converting between them or refusing to.

pint does the arithmetic. It gets a registry of its own, because cf-xarray's replaces the one that
the user's program has. It loads only when two spellings still differ after the table below.

A label need not be a unit: tables have remarks such as "(ERA5)" where the unit usually stands, and
files have "unknown" or a foreign word. Only two familiar units can contradict each other.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from xtc.core.cf.valid import VALID_RANGE
from xtc.core.errors import XtcError, warn

if TYPE_CHECKING:
    import pint

# Whole strings, in lower case. pint would read "ms-1" as per millisecond and "mb" as millibarn.
_WHOLE = {
    "m s-1": r"m(et(er|re)s?)? ?(/ ?|per )s(ec(onds?)?)?|m[ .]?s(\^|\*\*)?-1|mps",
    "km h-1": r"km ?/ ?h(r|our)?|kph|kmh|kmph",
    "degC": r"c|celsius|(deg(rees?)?|°|º)[ _.]?c(elsius|entigrade)?",
    "degF": r"fahrenheit|(deg(rees?)?|°|º)[ _.]?f(ahrenheit)?",
    "K": r"kelvins?|(deg(rees?)?|°|º)[ _.]?k(elvin)?",
    "hPa": r"hpa|mb|mbar|millibars?",
    "percent": r"%|pct|percent(age)?",
    "s": r"s",  # to pint, a capital is a siemens
    "Beaufort": r"bft|beaufort( (scale|force|number))?",
    "1": r"-|none|n/?a|unitless|dimensionless",
}
_WORDS = {
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "ft": r"ft|feet|foot",
    "s": r"secs?|seconds?",
    "knot": r"kts?|kns?|knots?",
    "mph": r"mph",
    "Hz": r"hz|hertz",
    "degree": r"degs?|degr|degrees?",
    "radian": r"rads?|radians?",
}
# The words of which the field's units are made, once they are spelled as above. pint knows far
# more, and would read the remarks "Hs" and "cal" as henries and calories.
_FAMILIAR = (
    r"[kcm]?m|(kilo|milli)met(er|re)s?|ft|inch(es)?|fathoms?|nmi|miles?",
    r"m?s|min(ute)?s?|h|hr|hours?|days?|years?|m?Hz",
    r"knot|mph",
    r"degree|radian|percent",
    r"degC|degF|K",
    r"[hk]?Pa|[dm]?bar|atm",
    r"k?g|k?J|k?W|per",
)
_SCALES = ("dB", "Beaufort")  # no factor turns these into any other unit
_SYMBOL_OF_A_PERIOD = re.compile(r"T[a-z]\d*")  # to pint, Ts is a terasecond and Tm01 a terametre
_TYPESETTING = re.compile(r"\\(?:mathrm|text|rm)|[${}]|(?<=[*^])\((-?\d+)\)")
_DATUM = re.compile(
    r"(?<=\w) (above|below|at |relative to|wrt|\(?(msl|amsl|navd|cd|lat)(?![a-z])).*"
)
_ANGLE = re.compile(r"(deg(?:rees?|s)?|[°º]|rad(?:ians?|s)?)(?:[tnm]|true)?(?:[ _.,(](.*))?")
_BEARING_WORDS = (
    r"t|n|m|e|true|north|east|mag(netic)?|geographic|grid|from|to|towards?|coming|going|of|re|rel"
    r"|relative|wrt|(anti|counter)?(clockwise)?|c?cw|nautical|cartesian|meteorological|azimuth"
    r"|oceanographic|convention|compass|positive"
)


def units_of(array: xr.DataArray | xr.Variable) -> str | None:
    """Return the units of an array, or None if it states none."""
    return str(array.attrs.get("units", "")).strip() or None


def angle_unit(units: str | None) -> Literal["degree", "radian"] | None:
    """Name the unit of a plain angle, however it is spelled: ``degT``, ``degrees from north``."""
    found = _ANGLE.fullmatch((units or "").strip().lower())
    if found is None or re.search(r"/|[a-z]\W*-\d", found[2] or ""):
        return None
    if not all(re.fullmatch(_BEARING_WORDS, w) for w in re.findall("[a-z]+", found[2] or "")):
        return None
    return "radian" if found[1].startswith("rad") else "degree"


def _usual_word(word: str) -> str:
    return next((k for k, forms in _WORDS.items() if re.fullmatch(forms, word.lower())), word)


def _word(found: re.Match[str]) -> str:
    return _usual_word(found[0])


def _without_typesetting(units: str) -> str:
    """Write ``m$\\,$s$^{-1}$`` and ``m s^(-1)`` as ``m s^-1``."""
    text = re.sub(r"\\[,; ]|\\cdot|~", " ", units).replace("\N{MINUS SIGN}", "-")
    text = _TYPESETTING.sub(lambda found: found[1] or "", text)
    return " ".join(text.split())


@functools.cache
def spelled(units: str) -> str:
    """Spell units one way, so that equal units in the field's usual spellings are equal text."""
    text = _without_typesetting(units)
    if datum := _DATUM.search(text.lower()):
        text = text[: datum.start()]
    for usual, forms in _WHOLE.items():
        if re.fullmatch(forms, text.lower()):
            return usual
    if angle := angle_unit(units):
        return angle
    text = text.translate(str.maketrans("⁻¹²³·", "-123 ")).replace("°", "degree")
    return re.sub(r"\^|\*\*", "", re.sub("[A-Za-z]+", _word, text)) if "(" not in text else text


def is_familiar(units: str | None) -> bool:
    """Tell whether a label is surely a unit, and no remark, placeholder or unknown spelling."""
    text = spelled(units or "")
    # "10 m" says where a wind was measured, and "1" says nothing.
    if re.match(r"\(?(?!1 ?/)\d", text):
        return False
    words = re.findall(r"[^\W\d]+", text)
    known = "|".join((*_FAMILIAR, *_SCALES))
    return bool(words) and all(re.fullmatch(known, _usual_word(word)) for word in words)


@functools.cache
def _registry() -> pint.UnitRegistry:
    import pint

    return pint.UnitRegistry()


def _parse_with_pint(units: str) -> pint.Unit:
    """Hand UDUNITS' way of writing products and powers, as in ``m2.s-1``, to pint."""
    text = re.sub("[A-Za-z]+", _word, units)
    text = re.sub(r"(?<=[A-Za-z)])(-?\d+)", r"**\1", text)
    text = re.sub(r"\.(?=[A-Za-z])", " ", text)
    return _registry().parse_units("" if text == "1" else text)


@functools.cache
def conversion(source: str, target: str) -> tuple[float, float] | None:
    """Return the scale and offset that turn ``source`` into ``target``, or None if none do."""
    source, target = spelled(source), spelled(target)
    if source == target:
        return 1.0, 0.0
    if _SYMBOL_OF_A_PERIOD.fullmatch(source) or _SYMBOL_OF_A_PERIOD.fullmatch(target):
        return None
    quantity = _registry().Quantity
    try:
        old, new = _parse_with_pint(source), _parse_with_pint(target)
        # To pint an angle is a pure number, which would make rad s-1 equal to Hz.
        if quantity(1.0, old).to_root_units().units != quantity(1.0, new).to_root_units().units:
            return None
        with np.errstate(all="ignore"):
            zero, half, one = quantity(np.array([0.0, 512.0, 1024.0]), old).to(new).magnitude
    except Exception:  # pint's parser raises errors of many types for text that is no unit
        return None
    if not math.isclose(half - zero, one - half, rel_tol=1e-9):  # decibels
        return None
    return float(f"{(one - zero) / 1024:.15g}"), float(f"{zero:.15g}")


def contradict(one: str, other: str) -> bool:
    """Tell whether two labels that cannot be converted surely name different things."""
    is_scale = spelled(one) in _SCALES or spelled(other) in _SCALES
    return is_scale or (is_familiar(one) and is_familiar(other))


def same_units(one: str | None, other: str | None) -> bool:
    """Tell whether two spellings name one unit. Units that are not stated equal only each other."""
    return one == other if one is None or other is None else conversion(one, other) == (1, 0)


def converted(variable: xr.Variable, units: str | None, name: Hashable) -> xr.Variable:
    """Convert to ``units``, lazily, or refuse. If either states none, the values stay as they are.

    They also stay, with a warning, if either label is no unit that xtc knows. ``name`` is for the
    messages. Attributes that hold values in the old units are dropped.
    """
    stated = units_of(variable)
    if stated is None or units is None:
        return variable
    found = conversion(stated, units)
    if found is None and not contradict(stated, units):
        unknown = units if is_familiar(stated) else stated
        warn(
            f"{name!r} is labelled {stated!r} where {units!r} is needed, and xtc knows no unit "
            f"{unknown!r}. The values were used as they are. To confirm or convert them, put the "
            "true units in attrs['units']."
        )
        return variable
    if found is None:
        raise XtcError(
            f"{name!r} is in {stated!r}, which cannot be converted to {units!r}. If the label is "
            f"wrong, set its attrs['units']. Otherwise convert the values first."
        )
    if found == (1, 0):
        return variable
    scale, offset = found
    data = variable.data * scale
    if offset:
        data = data + offset
    attrs = {k: v for k, v in variable.attrs.items() if k not in (*VALID_RANGE, "actual_range")}
    return xr.Variable(variable.dims, data, attrs | {"units": units})


def squared(units: str | None) -> str | None:
    """Square units in UDUNITS spelling: ``m s-1`` gives ``m2 s-2``."""
    if units is None or units == "1":
        return units
    units = angle_unit(units) or units
    terms = [re.fullmatch(r"([A-Za-z_]+)(?:\^|\*\*)?(-?\d+)?", term) for term in units.split()]
    if spelled(units) == "m s-1" and len(terms) != 2 and "/" not in units:
        return "m2 s-2"
    if all(terms):
        return " ".join(f"{term[1]}{2 * int(term[2] or 1)}" for term in terms if term)
    return f"({units})^2"


def multiplied(units: str | None, factor: str) -> str | None:
    """Multiply units by others in UDUNITS spelling, such as ``s`` or ``s-1``."""
    if units is None:
        return None
    units = angle_unit(units) or units
    if units == "1":
        return factor
    return f"({units}) {factor}" if "/" in units else f"{units} {factor}"
