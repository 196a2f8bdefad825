"""Reading a user's description of a model, in either spelling, or the name of a published one."""

from __future__ import annotations

import graphlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import xarray as xr

from xtc.core.arguments import require_free, require_numeric
from xtc.core.cf.flags import measurements
from xtc.core.dims import as_names
from xtc.core.errors import XtcError, check_choice, check_integer, check_number, listing, nearest
from xtc.joint.model import _dependence_functions, _distributions
from xtc.joint.model._distributions import DISTRIBUTIONS, Distribution, is_valid
from xtc.joint.model._named import NAMED, ROLES, adapt_to_units, principal_components
from xtc.joint.model._roles import assign_roles, role_of
from xtc.joint.model._structure import Model, Part, labels_kept

Description: TypeAlias = str | Mapping[Any, Mapping[str, Any]] | Sequence[Mapping[str, Any]]

_KEYS = (
    "name",
    "given",
    "dependency",
    "functions",
    "fixed_parameters",
    "number_of_intervals",
    "width_of_intervals",
    "min_datapoints_for_fit",
    "do_use_weights_for_dependence_function",
    "method",
)
_METHODS = {"Weibull_Exp": ("quantiles",), "Weibull_3p": ("likelihood", "moments")}
_SLOTS = ("shape", "loc", "scale", "exponent")  # the order of parameters in a tuple
_MOST_VARIABLES = 3
_USUAL_INTERVALS = 15


def by_parameter(where: str, given: Any, family: Distribution) -> dict[str, Any]:
    """Read a dict by parameter name, or a tuple in the order shape, loc, scale, exponent."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        found = {family.aliases.get(key, key): value for key, value in given.items()}
        for key in found:
            check_choice(f"{where}: parameter", key, family.parameters)
    elif isinstance(given, tuple | list) and len(given) in (3, 4):
        found = _name_slots(where, given, family)
    else:
        raise XtcError(
            f"{where} must be a dict by parameter ({listing(family.parameters)}), or a tuple in "
            f"the order shape, loc, scale; found {given!r}."
        )
    return {key: value for key, value in found.items() if value is not None}


def _name_slots(where: str, values: Sequence[Any], family: Distribution) -> dict[str, Any]:
    """Give each value of a tuple the name that the distribution has for its slot."""
    found = {}
    for slot, name, value in zip(_SLOTS, (*family.slots, None), values, strict=False):
        if name is not None:
            found[name] = value
            continue
        # To fix the location at zero says no more than that there is none.
        is_no_shift = slot == "loc" and "fixed" in where and value == 0
        if value is not None and not is_no_shift:
            raise XtcError(f"{where}: this distribution has no {slot}. Write None there.")
    return found


def _conditions(
    name: str, entry: Mapping[str, Any], names: list[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the dependence function of each parameter, and the variable that it takes."""
    family = DISTRIBUTIONS[entry["name"]]
    functions = by_parameter(f"functions of {name!r}", entry.get("functions"), family)
    for function in functions.values():
        check_choice(f"functions of {name!r}: function", function, _dependence_functions.CHOICES)
    if "given" in entry and "dependency" in entry:
        raise XtcError(f"{name!r} has both given and dependency, which say the same. Keep one.")
    on = entry.get("given", entry.get("dependency"))
    given: dict[str, Any]
    if isinstance(on, str | int):
        given = dict.fromkeys(functions or family.parameters, on)
    else:
        given = by_parameter(f"dependency of {name!r}", on, family)
    if set(given) != set(functions):
        raise XtcError(
            f"{name!r} has functions for {listing(functions)}, but names a variable to depend on "
            f"for {listing(given)}. Give both, as in 'given': {names[0]!r}, "
            f"'functions': {{{family.parameters[0]!r}: 'power3'}}."
        )
    given = {parameter: _variable_named(name, other, names) for parameter, other in given.items()}
    _check_alpha3(name, functions, given)
    return functions, given


def _variable_named(name: str, other: Any, names: list[str]) -> str:
    """Find the variable that ``name`` depends on, by its name or by its position in the model."""
    is_position = isinstance(other, int) and not isinstance(other, bool)
    if is_position and 0 <= other < len(names):
        return names[int(other)]
    if other not in names:
        raise XtcError(
            f"{name!r} depends on {other!r}, which is not in the model.{nearest(other, names)} "
            f"It has {listing(names)}."
        )
    return str(other)


def _check_alpha3(name: str, functions: Mapping[str, str], given: Mapping[str, str]) -> None:
    users = [parameter for parameter, function in functions.items() if function == "alpha3"]
    if not users:
        return
    has_one_variable = len(set(given.values())) == 1
    if users != ["scale"] or functions.get("shape") != "logistics4" or not has_one_variable:
        raise XtcError(
            f"functions of {name!r}: alpha3 is for the scale, and needs the shape to be "
            "logistics4 of the same variable."
        )


def _fixed_parameters(
    name: str, entry: Mapping[str, Any], functions: Mapping[str, str]
) -> dict[str, float]:
    where = f"fixed_parameters of {name!r}"
    fixed = by_parameter(where, entry.get("fixed_parameters"), DISTRIBUTIONS[entry["name"]])
    for parameter, value in fixed.items():
        fixed[parameter] = check_number(f"{where}: {parameter}", value)
        if parameter in functions:
            raise XtcError(f"{where}: {parameter} also has a function.")
        if not is_valid(parameter, value):
            raise XtcError(f"{where}: {parameter} must be above 0.")
    return fixed


def _intervals(name: str, entry: Mapping[str, Any]) -> tuple[float | None, int | None]:
    """Give the width of a variable's intervals, or else their number."""
    width, number = entry.get("width_of_intervals"), entry.get("number_of_intervals")
    if width is None:
        number = _USUAL_INTERVALS if number is None else number
        return None, check_integer("number_of_intervals", number, at_least=3)
    if number is not None:
        raise XtcError(f"{name!r} has both width_of_intervals and number_of_intervals. Keep one.")
    return check_number("width_of_intervals", width, above=0), None


def _read_part(
    ds: xr.Dataset, name: str, entry: Any, changes: Mapping[str, Any], names: list[str]
) -> Part:
    """Check the entry of one variable, after ``changes`` have replaced its own options."""
    if isinstance(entry, Mapping):
        entry = {**entry, **changes}
    if not isinstance(entry, Mapping) or "name" not in entry:
        raise XtcError(
            f"describe {name!r} by a dict such as {{'name': 'Weibull_Exp'}}; found {entry!r}."
        )
    for key in entry:
        check_choice(f"the description of {name!r}: key", key, _KEYS)
    if isinstance(entry["name"], str) and entry["name"] == "Weibull":  # as in viroconcom
        entry = {**entry, "name": "Weibull_3p"}
    check_choice(f"the description of {name!r}: name", entry["name"], _distributions.CHOICES)
    functions, given = _conditions(name, entry, names)
    fixed = _fixed_parameters(name, entry, functions)
    methods = _METHODS.get(entry["name"], ("likelihood",))
    method = entry.get("method", methods[0])
    check_choice(f"the description of {name!r}: method", method, methods)
    width, number = _intervals(name, entry)
    min_points = entry.get("min_datapoints_for_fit", Part.min_points)
    attrs = ds[name].attrs
    return Part(
        name=name,
        distribution=entry["name"],
        functions=functions,
        given=given,
        fixed=fixed,
        method=method,
        width=width,
        number=number,
        min_points=check_integer("min_datapoints_for_fit", min_points, at_least=3),
        weighted=bool(entry.get("do_use_weights_for_dependence_function", False)),
        attrs=labels_kept(attrs),
        role=role_of(name, attrs),
    )


def _list_entries(
    model: Description, variables: Sequence[Hashable] | None
) -> tuple[Sequence[Any], Sequence[Hashable] | None]:
    """Give the entry of each variable, and the variables' names if the call has them."""
    if isinstance(model, str):
        check_choice("model", model, NAMED)
        model = NAMED[model]
    if isinstance(model, Mapping):
        if variables is not None and as_names(variables) != list(model):
            raise XtcError(
                f"the model names its own variables, {listing(model)}. Leave variables out."
            )
        variables, model = list(model), list(model.values())
    if not isinstance(model, Sequence) or not 1 <= len(model) <= _MOST_VARIABLES:
        raise XtcError(
            f"model must be one of {listing(NAMED)}, or describe up to three variables in a dict "
            f"or a list; found {model!r:.80}."
        )
    return model, variables


def _choose_variables(
    ds: xr.Dataset, variables: Sequence[Hashable] | None, count: int, named: str | None
) -> list[str]:
    """Name the variable of each entry. A published model finds its own by their roles."""
    usable = [name for name in measurements(ds) if ds[name].ndim]
    chosen = usable if variables is None else as_names(variables)
    require_numeric(ds, chosen, "variables")
    if named is not None:
        chosen = assign_roles(ds, named, ROLES[named], chosen, ordered=variables is not None)
    if len(chosen) != count or len(set(chosen)) != count:
        raise XtcError(
            f"the model is for {count} different variables; found {listing(chosen)}. Name "
            f"them in its order, as in variables={[*usable, 'NAME', 'NAME'][:count]}. Each "
            "must hold plain numbers, and not timedeltas or text."
        )
    if not all(isinstance(name, str) for name in chosen):
        raise XtcError(f"variables must be named by strings; rename {listing(chosen)}.")
    return [str(name) for name in chosen]


def _overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the options that were given. Either way to size the intervals displaces both."""
    changes = {key: value for key, value in options.items() if value is not None}
    if "width_of_intervals" in changes or "number_of_intervals" in changes:
        return {"width_of_intervals": None, "number_of_intervals": None, **changes}
    return changes


def _sort_by_dependence(parts: Mapping[str, Part]) -> tuple[Part, ...]:
    """Put each variable after those that it depends on, and otherwise keep the user's order."""
    depends_on = {name: part.given.values() for name, part in parts.items()}
    try:
        graphlib.TopologicalSorter(depends_on).prepare()
    except graphlib.CycleError as error:
        raise XtcError(
            f"the dependency is circular: {' -> '.join(error.args[1])}. "
            "One variable must depend on no other."
        ) from None
    order: list[str] = []
    while len(order) < len(parts):
        waiting = (name for name in parts if name not in order)
        order.append(next(name for name in waiting if set(depends_on[name]) <= set(order)))
    return tuple(parts[name] for name in order)


def read_description(
    ds: xr.Dataset,
    model: Description,
    variables: Sequence[Hashable] | None,
    options: Mapping[str, Any],
) -> Model:
    """Check a description. ``options`` that are not None replace those of every variable."""
    named = model if isinstance(model, str) else None
    entries, variables = _list_entries(model, variables)
    names = _choose_variables(ds, variables, len(entries), named)
    changes = _overrides(options)
    if named == "pca":
        require_free(["c1", "c2"], names, "the model 'pca'")
        return principal_components({name: ds.variables[name].attrs for name in names}, changes)

    parts = {
        name: _read_part(ds, name, entry, changes, names)
        for name, entry in zip(names, entries, strict=True)
    }
    if named is not None:
        keeps_width = "width_of_intervals" in changes
        for name, role in zip(names, ROLES[named], strict=True):
            parts[name] = adapt_to_units(parts[name], named, role, keeps_width=keeps_width)
    return Model(_sort_by_dependence(parts))
