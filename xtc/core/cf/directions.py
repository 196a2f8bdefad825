"""Telling directions from other quantities, and which way they point."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.flags import is_flag
from xtc.core.cf.units import angle_unit, converted, is_familiar, spelled, units_of
from xtc.core.errors import XtcError, warn

Sense: TypeAlias = Literal["from", "to"]

_STANDARD = re.compile(r"(^|_)direction($|_)|^platform_(course|orientation)$|azimuth_angle$")

# Names that say direction if the units are an angle.
_ANGLE_NAMES = re.compile(
    r"(?<!na)dir|^(d[mp]m?|mwd|mdww|mdts|dwi|v(md|pe)[dr]\w*|thq|th\d\w*|heading|wd|ddd?"
    r"|bearing|course|cog|hdg)$"
)
# Words of a name that say so by themselves, with no units.
_DIRECTED = "wind|wnd|waves?|wav|swell|sea|gust|curr?|current|mean|peak|avg|w|mw|pw|m|p"
_PLAIN_NAMES = re.compile(
    rf"\b(({_DIRECTED})*dir(n|ection)?|mwd|mdww|mdts|vmdr|vped)\b(?! (count|flags?|qc)\b)"
)
# Words of a name that may say so, or may stand for something else, such as a water depth.
_DOUBTFUL_NAMES = re.compile(
    r"(?<!na)dir\b|\bdir[mp]\b|^(ddd?|wd|d[mp]m?|dwi|thq|theta|heading|bearing|course|azimuth)\b"
)
_WIDTH = re.compile(
    r"\b(spr\w*|d[pm]*spr|\w*dir(spr|std)\w*|width|std\w*|stdev|sd|standard (deviation|error)"
    r"|rmse|variance)\b"
)
_OTHER_ANGLES = re.compile(
    r"\b(lat(itude)?s?|lon(gitude)?s?|pitch|roll|tilt|slope|incidence|zenith|nadir|elevation)\b"
)
_FEW_VALUES = 2**18
_JUMP_AT_NORTH = 330  # degrees

_BEARING = re.compile(r"from|true|clockwise|nautical|^deg(rees?)?[ _]?t$|°t$")
_REFERENCE = re.compile(
    r"\b(from|to|towards?) (the )?(true |magnetic |geographic |grid )?(north|east|n|e|\d+)\b"
)
_SENSES: dict[Sense, str] = {
    "from": r"\bfrom (direction|which|where)\b|\b(com|blow|arriv)\w* from\b|\bfrom$",
    "to": r"\b(to|towards?) (direction|which|where)\b|\b(to|towards?)$"
    r"|\b(go|travel|propagat|mov|head|blow|flow)\w* (to|towards?)\b",
}


def _words(text: object) -> str:
    return " ".join(re.findall("[a-z]+|[0-9]+", str(text).lower()))


def _name_words(name: Hashable) -> str:
    """Split a name into words, also where only a capital parts them, as in ``MeanDir``."""
    return _words(re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)))


def _says_direction(name: Hashable, variable: xr.Variable) -> bool | None:
    """Tell whether the labels say that a variable is a direction, or None if they leave it open."""
    units = units_of(variable)
    is_angle = angle_unit(units) is not None
    standard, _, modifier = str(variable.attrs.get("standard_name", "")).strip().partition(" ")
    if modifier == "standard_error" or "spread" in standard or is_flag(name, variable):
        return False
    if _STANDARD.search(standard):
        return is_angle or not re.search("velocity|speed|stress|wave_(height|period)", standard)
    if not is_angle and is_familiar(units):
        return False
    says = _words_say_direction(name, variable)
    has_other_standard_name = standard not in ("", "unknown")
    return False if says is None and has_other_standard_name else says


def _words_say_direction(name: Hashable, variable: xr.Variable) -> bool | None:
    """Judge by the words of the name, the long name and the units, or give None for no sign."""
    units = units_of(variable)
    ours, title = _name_words(name), _words(variable.attrs.get("long_name", ""))
    head = re.split(r"\b(?:of|at|in|with|by|for|from)\b", title)[0]  # what the title is about
    if _WIDTH.search(f"{ours} {head}") or title.startswith("standard deviation"):
        return False
    if angle_unit(units) is not None:
        is_named = _ANGLE_NAMES.search(str(name).lower()) or "direction" in title.split()
        if is_named or _BEARING.search(str(units).lower()):
            return True
    is_named_plainly = _PLAIN_NAMES.search(ours) or "direction" in head.split()
    is_pure_number = spelled(units or "") == "1"  # as the sine of a direction is
    if title == "direction" or (is_named_plainly and not is_pure_number):
        return True
    return False if _OTHER_ANGLES.search(f"{ours} {head}") else None


def _few_values(variable: xr.Variable) -> np.ndarray | None:
    """Give the values if a look at them costs next to nothing."""
    is_at_hand = variable.chunks is None and variable.size <= _FEW_VALUES
    return variable.values.astype(np.float64, copy=False) if is_at_hand else None


def _crosses_north(values: np.ndarray) -> bool:
    """Tell whether values lie within one turn in degrees, and jump from its end to its start."""
    if ((values < 0) | (values > 360)).any():
        return False
    steps = (np.diff(values, axis=axis) for axis in range(values.ndim))
    return any((np.abs(step) > _JUMP_AT_NORTH).any() for step in steps)


def _reason_to_doubt(name: Hashable, variable: xr.Variable) -> str | None:
    """Say what suggests a direction, where the labels leave it open and the choice may matter."""
    if not variable.ndim or variable.dtype.kind not in "fiu":
        return None
    values, unit = _few_values(variable), angle_unit(units_of(variable))
    # Among angles within a quarter turn of zero, the short way round is the plain difference.
    quarter = np.pi / 2 if unit == "radian" else 90
    if values is not None and not (np.abs(values) > quarter).any():
        return None
    if unit:
        return f"is in {units_of(variable)!r}"
    if _DOUBTFUL_NAMES.search(_name_words(name)):
        return "has a name that directions often have"
    if values is not None and _crosses_north(values):
        return "has values that jump between 360 and 0"
    return None


def are_directions(variables: Iterable[tuple[Hashable, xr.Variable]]) -> bool:
    """Tell whether named measurements of one quantity are directions. One speaks for all.

    If they might be and no label settles it, they count as plain numbers, with a warning.
    """
    variables = list(variables)
    said = [_says_direction(name, variable) for name, variable in variables]
    if any(answer is not None for answer in said):
        return any(said)
    for name, variable in variables:
        if reason := _reason_to_doubt(name, variable):
            warn(
                f"{name!r} {reason}, but no label says that it is a direction, so it is taken as "
                "plain numbers. Pass circular=True for directions, or circular=False for other "
                "values. To settle it for every method, set its attrs['long_name'] to 'direction', "
                "or give it a standard_name."
            )
            break
    return False


def stated_period(name: Hashable, variable: xr.Variable, circular: bool | None = None) -> float:
    """Return the length of a full turn if the variable is a direction, and otherwise 0.

    ``circular`` decides. Without it the standard name does, then units that state a bearing, and
    then a name that says direction together with units of angle or none.
    """
    if not (_says_direction(name, variable) if circular is None else circular):
        return 0.0
    return 2 * np.pi if angle_unit(units_of(variable)) == "radian" else 360.0


def period_of(name: Hashable, variable: xr.Variable, circular: bool | None = None) -> float:
    """Do as ``stated_period`` does, and warn if in doubt. It is for averages and differences."""
    if circular is None:
        circular = are_directions([(name, variable)])
    return stated_period(name, variable, circular)


def sense_of(variable: xr.Variable | xr.DataArray) -> Sense | None:
    """Say whether directions are those that things come "from" or go "to", or None if untold.

    The standard name decides, then the units, then a whole phrase of the long name. "From north"
    and "relative to true north" only say where zero is.
    """
    for label in ("standard_name", "units", "long_name"):
        text = " ".join(_REFERENCE.sub(" ", _words(variable.attrs.get(label, ""))).split())
        text = re.sub(r" (relative|with respect|in degrees?|degrees?|clockwise)\b", "", text)
        said = [sense for sense, phrases in _SENSES.items() if re.search(phrases, text)]
        if len(said) == 1:
            return said[0]
    return None


def as_direction(
    variable: xr.Variable, name: Hashable, *, period: float = 360.0, sense: Sense | None = None
) -> xr.Variable:
    """Bring directions to a full turn of ``period``, and turn them if their sense is the other.

    Directions with no units are in degrees. A result that was turned keeps only its units.
    """
    units = "degree" if period == 360 else "radian"
    if re.search(r"cartesian|(anti|counter)\W?clockwise|ccw", (units_of(variable) or "").lower()):
        raise XtcError(
            f"{name!r} is in {units_of(variable)!r}, and xtc counts directions clockwise from "
            "north. Convert it, as in (90 - direction) % 360, and set its units to 'degree'."
        )
    if units_of(variable) is None:
        variable = xr.Variable(variable.dims, variable.data, variable.attrs | {"units": "degree"})
    stated, variable = sense_of(variable), converted(variable, units, name)
    if sense is None or stated in (None, sense):
        return variable
    return xr.Variable(variable.dims, (variable.data + period / 2) % period, {"units": units})
