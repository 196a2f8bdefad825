"""Which flags belong to which variable, whatever the two are called by now.

A checked variable names its flags in CF's ``ancillary_variables``. But xarray copies that attribute
to whatever is derived from the variable, and does not update it when flags are renamed. So the
variable and its flags also both state the name under which they were checked.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from xtc.core.errors import listing, warn

CHECKED_AS = "xtc_checked_as"
"""The attribute of a variable and of its flags that holds its name at its latest check."""

CLEANED = "xtc_cleaned"
"""The attribute of a variable whose failed values are gone, so that it can do without its flags."""

_ENDING = "_flags"

Variables = Mapping[Hashable, xr.Variable]


class Link(NamedTuple):
    """The name of the flags of a variable, and what to tell if they are lost or in doubt."""

    flags: Hashable | None = None
    doubt: str | None = None


def flags_name(name: Hashable) -> str:
    """Name the variable to which a check writes the flags of ``name``."""
    return f"{name}{_ENDING}"


def legend_name(flags: Hashable) -> str:
    """Name the variable that vouches for the meanings of the variable ``flags``."""
    return f"{flags}_legend"


def former_legend_name(flags: Hashable) -> str:
    """Give the name that version 0.2 had for that variable."""
    return f"{str(flags).removesuffix(_ENDING)}_legend_flags"


def links(variable: xr.Variable | xr.DataArray) -> list[str]:
    """List the ``ancillary_variables`` of a variable."""
    return str(variable.attrs.get("ancillary_variables", "")).split()


def attrs_with_links(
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


def attrs_before_checks(variables: Variables, name: Hashable) -> dict[Any, Any]:
    """Return the attributes of a variable without any trace of its checks."""
    variable = variables[name]
    own = [flags_name(name), flags_name(variable.attrs.get(CHECKED_AS, name))]
    own += [link for link in links(variable) if _is_ours(variables.get(link))]
    attrs = attrs_with_links(variable, drop=own)
    return {key: value for key, value in attrs.items() if key not in (CHECKED_AS, CLEANED)}


def tie_to_flags(variables: Variables, name: Hashable) -> xr.Variable:
    """Return a variable that names ``NAME_flags`` as its flags, and no others of xtc's."""
    variable = variables[name].copy(deep=False)
    variable.attrs = attrs_before_checks(variables, name)
    variable.attrs = attrs_with_links(variable, [flags_name(name)]) | {CHECKED_AS: str(name)}
    return variable


def _is_ours(variable: xr.Variable | None) -> bool:
    return variable is not None and "xtc_checks" in variable.attrs


def _origin(variables: Variables, flags: Hashable) -> str:
    """Name the variable for which some flags were written. Older files say so in the long name."""
    attrs = variables[flags].attrs
    _, is_stated, stated = str(attrs.get("long_name")).partition("quality flags of ")
    return str(attrs.get(CHECKED_AS, stated if is_stated else str(flags).removesuffix(_ENDING)))


def _claims(variable: xr.Variable) -> list[str]:
    """List the names under which a variable may have been checked, by its own attributes."""
    if _is_ours(variable):
        return []
    if CHECKED_AS in variable.attrs:
        return [str(variable.attrs[CHECKED_AS])]
    return [link.removesuffix(_ENDING) for link in links(variable) if link.endswith(_ENDING)]


def _has_namesake_flags(variables: Variables, name: Hashable) -> bool:
    """Tell whether ``NAME_flags`` is there, and both it and the variable confirm the tie."""
    flags = flags_name(name)
    if not _is_ours(variables.get(flags)):
        return False
    return flags in links(variables[name]) or _origin(variables, flags) in _claims(variables[name])


def _claimants(variables: Variables, flags: Hashable) -> list[Hashable]:
    """List the variables that could own some flags. One that bears their name beats all others."""
    origin = _origin(variables, flags)
    named = [k for k, v in variables.items() if flags in links(v) or origin in _claims(v)]
    settled = [name for name in named if _has_namesake_flags(variables, name)]
    namesakes = [name for name in settled if flags_name(name) == flags]
    return namesakes or [name for name in named if name not in settled]


def _by_attributes(variables: Variables, name: Hashable) -> Link | None:
    """Follow the attributes of a variable to flags that have another name than ``NAME_flags``."""
    variable = variables[name]
    candidates: list[Hashable] = [k for k in links(variable) if _is_ours(variables.get(k))]
    claims = [] if candidates else _claims(variable)
    if claims:  # the flags may have been renamed
        ours = [k for k, v in variables.items() if _is_ours(v)]
        alike = [k for k in ours if _origin(variables, k) in claims]
        candidates = [k for k in alike if name in _claimants(variables, k)]
    if len(candidates) != 1:
        return None
    (flags,) = candidates
    owners = _claimants(variables, flags)
    if owners == [name]:
        return Link(flags)
    # A copy of a checked variable looks just like a namesake from another record.
    if name in owners:
        return Link(
            flags,
            f"{listing(owners)} all name {flags!r} as their flags, so its verdicts count for each. "
            "Call .qc.clean() before you derive variables from a record or combine it with others.",
        )
    return Link(
        None,
        f"{name!r} comes from a checked variable, but {flags!r} belongs to {listing(owners)}, so "
        f"values of {name!r} that failed may still be there. Call .qc.clean() before you derive "
        "variables from a record or combine it with others.",
    )


def _by_name_alone(variables: Variables, name: Hashable) -> Link:
    """Give ``NAME_flags`` to a variable that has lost its link, unless another one holds it."""
    flags = flags_name(name)
    owners = _claimants(variables, flags) if _is_ours(variables[flags]) else []
    if owners:
        return Link(
            None,
            f"{flags!r} is taken as the flags of {listing(owners)}, and not of {name!r}, which "
            "does not name it. Call .qc.clean() before you rename or replace a checked variable.",
        )
    return Link(flags)


def _lost(name: Hashable) -> str:
    return (
        f"{name!r} has been checked, but its flags are gone, so values that failed may still be "
        "there. Call .qc.clean() on the checked Dataset before you select from it. If you have "
        f"removed those values yourself, set the variable's attrs[{CLEANED!r}] = 1."
    )


def find_link(variables: Variables, name: Hashable) -> Link:
    """Find the flags of a variable. A ``NAME_flags`` that is not xtc's is found too."""
    variable = variables[name]
    if _is_ours(variable):
        return Link()
    if _has_namesake_flags(variables, name):
        return Link(flags_name(name))
    link = _by_attributes(variables, name)
    if link is None and flags_name(name) in variables:
        link = _by_name_alone(variables, name)
    if link is None:
        was_checked = CHECKED_AS in variable.attrs or flags_name(name) in links(variable)
        link = Link(None, _lost(name) if was_checked else None)
    return Link(link.flags) if variable.attrs.get(CLEANED) else link


def flags_of(variables: Variables, name: Hashable) -> Hashable | None:
    """Name the flags of a variable, and warn if they are lost or in doubt."""
    link = find_link(variables, name)
    if link.doubt:
        warn(link.doubt)
    return link.flags


def legends_of(variables: Variables, flags: Hashable) -> list[str]:
    """Name what vouches for some flags. It may have kept its name when they were renamed."""
    stems = [flags]
    written = flags_name(_origin(variables, flags))
    if written not in variables:
        stems.append(written)
    for stem in stems:
        if found := [k for k in (legend_name(stem), former_legend_name(stem)) if k in variables]:
            return found
    return []


def companions(variables: Variables, name: Hashable) -> list[Hashable]:
    """List the variables that xtc's checks have added for a variable."""
    flags = find_link(variables, name).flags
    if flags is None or not _is_ours(variables[flags]):
        return []
    return [flags, *legends_of(variables, flags)]
