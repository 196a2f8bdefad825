"""Telling flags from measurements, and reading what a provider's codes mean."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr

from xtc.core.cf.own_codes import names_own_codes
from xtc.core.cf.units import spelled, units_of
from xtc.core.compute.pieces import piece_shape
from xtc.core.counts import is_count
from xtc.core.dims import is_numeric
from xtc.core.errors import check_number

Verdict: TypeAlias = Literal["good", "suspect", "fail", "untested"]

CODES = {"pass": 1, "not_evaluated": 2, "suspect": 3, "fail": 4, "missing": 9}
"""QARTOD's codes."""

SUFFIXES = ("_qc", "_qc_agg", "_quality_control", "_quality_flag", "_qc_flag", "_flag")
"""What providers add to the name of a variable to name its flags, in any letter case."""

_LEGEND = re.compile(r".+_(flags_legend|legend_flags)")  # beside xtc's flags, now and in 0.2
_NO_UNITS = ("1", "flag", "flags", "code", "unknown")
_BIT_FIELDS = {"flag_masks", "flag_method", "bit_1_description"}  # CF's attribute, and ARM's
_ENOUGH_VALUES = 4096
_FILLERS = {"data", "value", "values", "quality", "flag", "measurement", "is", "are", "that"}
_PHRASES: dict[Verdict, str] = {  # each must match the whole meaning, less the fillers
    "good": r"(probably |very )?(good|ok)|pass(ed)?|valid|accept(able|ed)|best|excellent|correct"
    r"|no (problems?|errors?)( detected| found| noted)?|(all )?(tests?|qc|checks?) pass(ed)?"
    r"|pass(ed)? (all )?(tests?|qc|checks?)|within (valid )?range",
    "suspect": r"(suspect|suspicious|questionable|doubtful|dubious)( .+)?|low|poor|degraded"
    r"|(probably|possibly|potentially) (bad|wrong)( .+)?|(bad )?(potentially )?correctable( bad)?"
    r"|(of )?high interest|uncertain",
    "fail": r"(bad|fail|failed|failure|invalid|erroneous|rejected|unusable)( .+)?|worst|wrong"
    r"|(not|no) (good|valid|ok|usable|acceptable)|do not use|spike|excessive spike"
    r"|(outside|out of|above|below|exceeds)( valid| sensor| instrument)? (range|bounds|limits)"
    r"|(sensor|instrument|hardware|algorithm) (non ?functional|failure|error|malfunction)( .+)?"
    r"|(?!no\b|not\b)(\w+ )+(test|check) fail(ed)?",
    "untested": r"(no|not)( qc| control| controlled)?( was)?( performed| applied| done)?|unknown"
    r"|(not |un)(used|evaluated|tested|checked|assessed|available|applicable|defined|assigned)"
    r"|not (reported|sampled|calibrated)|not evaluated( not available)?( or unknown)?"
    r"|(qc )?not (performed|applied|done)|unqualified|missing( .+)?|fill|nominal|raw"
    r"|changed|modified|adjusted|corrected|estimated|interpolated|extrapolated|despiked|in excess"
    r"|(below|above) (detection|limit of quantification)( limit)?|phenomenon uncertain"
    r"|reserved( for future use)?|spare",
}

_ARGO = {  # Argo's files name this table in ``conventions``, and do not spell it out
    "0": "no_qc_performed",
    "1": "good_data",
    "2": "probably_good_data",
    "3": "probably_bad_data",
    "4": "bad_data",
    "5": "value_changed",
    "8": "estimated_value",
    "9": "missing_value",
}


def _has_physical_units(variable: xr.Variable) -> bool:
    return spelled(units_of(variable) or "1").lower() not in _NO_UNITS


def _holds_codes(variable: xr.Variable) -> bool:
    """Tell whether a variable holds integers, or did until a fill value made floats of them."""
    if variable.dtype.kind != "f":
        return True
    # This is the last resort, for files that xarray opened: xtc.open states what it found.
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    if stored.kind == "f" or "scale_factor" in variable.encoding:
        return False
    if variable.chunks is not None:
        return True
    corner = variable[tuple(map(slice, piece_shape(variable.shape, _ENOUGH_VALUES)))].values
    return not (corner - np.floor(corner) > 0).any()


def _is_named_by_xtc(name: str) -> bool:
    return _LEGEND.fullmatch(name) is not None or names_own_codes(name)


def is_flag(name: Hashable, variable: xr.Variable) -> bool:
    """Tell whether a variable holds flags, xtc's or a provider's, and so is no measurement.

    A quantity with physical units stays a measurement, though ``flag_values`` may list its special
    codes, or its name end in ``_qc``, unless it holds integers under such a name.
    """
    attrs, folded = variable.attrs, str(name).lower()
    if attrs.keys() & _BIT_FIELDS or str(attrs.get("standard_name")).endswith("_flag"):
        return True
    is_named = folded.endswith(SUFFIXES) or _is_named_by_xtc(str(name))
    is_described = "flag_values" in attrs or "flag_meanings" in attrs
    if is_named and is_described:
        return True
    if (is_named or is_described) and not _has_physical_units(variable):
        return True
    return (is_named or folded.startswith("qc_")) and _holds_codes(variable)


def stated_as_flag(name: Hashable, variable: xr.Variable) -> dict[str, str]:
    """Give the attribute that keeps flags flags, if only their type says so, which may change."""
    floats = xr.Variable((), np.nan, variable.attrs)
    if "standard_name" in variable.attrs or is_flag(name, floats) or not is_flag(name, variable):
        return {}
    return {"standard_name": "quality_flag"}


def flag_names(name: Hashable) -> list[str]:
    """List the names that providers give to the flags of a variable. ARM's is ``qc_NAME``."""
    return [*(f"{name}{end}" for end in SUFFIXES), f"qc_{name}"]


def _flags_by_company(ds: xr.Dataset) -> set[Hashable]:
    """Name the flags that the variable beside them shows to be flags, whatever their type."""
    by_name = {str(name).lower(): name for name in ds.variables}
    found = set()
    for name, variable in ds.variables.items():
        linked = str(variable.attrs.get("ancillary_variables", "")).split()
        for key in by_name.keys() & {text.lower() for text in flag_names(name)}:
            other = by_name[key]
            # A cleaned copy would have the units of its original, or none at all.
            is_number = units_of(ds.variables[other]) and not _has_physical_units(
                ds.variables[other]
            )
            if other in linked or (is_number and _has_physical_units(variable)):
                found.add(other)
    return found


def measurements(ds: xr.Dataset) -> list[Hashable]:
    """List the data variables that hold numbers, and are no flags and no counts of a matchup."""
    flags = _flags_by_company(ds)
    variables = {name: ds.variables[name] for name in ds.data_vars if name not in flags}
    return [k for k, v in variables.items() if is_numeric(v) and not (is_flag(k, v) or is_count(v))]


def code(value: object) -> str:
    """Spell a code one way, whether it is stored as a number or as a character."""
    if isinstance(value, bytes | str):
        return (value.decode() if isinstance(value, bytes) else value).strip()
    return f"{check_number('a flag code', value):.17g}"


def legend(variable: xr.Variable | xr.DataArray) -> dict[str, str]:
    """Map each of ``flag_values`` to its meaning. Empty if they do not pair up, or are bits."""
    values, meanings = (
        variable.attrs.get("flag_values", ()),
        variable.attrs.get("flag_meanings", ()),
    )
    if (
        not len(meanings)
        and str(variable.attrs.get("conventions")).strip() == "Argo reference table 2"
    ):
        return dict(_ARGO)
    if isinstance(values, str):  # as in "1, 2, 4" or "1b 2b 4b"
        values = re.findall(r"-?\d+|\b[A-Z]\b", values)
    codes = [code(value) for value in np.ravel(values).tolist()]
    if isinstance(meanings, str):
        meanings = meanings.split("," if "," in meanings else None)
    if len(codes) != len(meanings) or "flag_masks" in variable.attrs:
        return {}
    return {key: str(meaning).strip() for key, meaning in zip(codes, meanings, strict=True)}


def verdict_of(meaning: str) -> Verdict | None:
    """Read one of ``flag_meanings`` as a whole phrase. None means that the user must be asked."""
    words = re.findall("[a-z]+", meaning.lower())
    phrase = " ".join(word for word in words if word not in _FILLERS)
    return next(
        (verdict for verdict, forms in _PHRASES.items() if re.fullmatch(forms, phrase)), None
    )
