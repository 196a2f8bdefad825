"""Directional spectra from parameters: any shape with any spreading."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.arguments import require_dataset
from xtc.core.compute.pieces import bounded_chunks, is_lazy
from xtc.core.dims import dims_of
from xtc.core.errors import XtcError, check_choice
from xtc.spec._grid import dir_axis, freq_axis
from xtc.spec.conventions._buoy import HAS_DIRECTIONS
from xtc.spec.conventions._quantities import UNITS
from xtc.spec.parametric import _shapes, _spreading
from xtc.spec.parametric._evaluate import OWN, evaluate, shared_coords
from xtc.spec.parametric._parameters import (
    PEAK,
    WIDEST,
    Model,
    Parameter,
    Term,
    Values,
    bind,
    bind_exactly,
    check_parameter,
    refuse_unknown,
    without_none,
)
from xtc.spec.parametric._shape_formulas import SHAPES
from xtc.spec.parametric._spreading_formulas import SPREADINGS

_Own: TypeAlias = Callable[..., xr.DataArray]
ShapeChoice: TypeAlias = Literal["jonswap", "pierson_moskowitz", "tma", "gaussian"] | _Own
SpreadChoice: TypeAlias = (
    Literal[
        "cartwright",
        "bunney",
        "mitsuyasu",
        "hasselmann",
        "donelan_banner",
        "wrapped_normal",
        "ewans",
    ]
    | _Own
)
_Function: TypeAlias = Callable[..., Any]
_Grid: TypeAlias = Mapping[str, xr.DataArray]  # "freq", "dir" or both
_Source: TypeAlias = Mapping[Any, Any]  # of parameters: keywords, or the variables of a Dataset

_RECIPROCAL_OF = {"fp": "tp", "tp": "fp", "fm": "tm01", "tm01": "fm"}
_EVEN_SPREAD = {"dm": 0, "dpm": 0, "dspr": WIDEST, "dpspr": WIDEST}
_OURS: dict[str, _Function] = {
    "pierson_moskowitz": _shapes.pierson_moskowitz,
    "jonswap": _shapes.jonswap,
    "tma": _shapes.tma,
    "gaussian": _shapes.gaussian,
    "cartwright": _spreading.cartwright,
    "bunney": _spreading.bunney,
    "mitsuyasu": _spreading.mitsuyasu,
    "hasselmann": _spreading.hasselmann,
    "donelan_banner": _spreading.donelan_banner,
    "wrapped_normal": _spreading.wrapped_normal,
    "ewans": _spreading.ewans,
}


def _find_model(
    argument: str, choice: str | _Own, models: Mapping[str, Model]
) -> Model | _Function:
    """Look up a name or one of xtc's functions. A user's own function is returned as it is."""
    if callable(choice):
        name = next((name for name, ours in _OURS.items() if ours is choice), None)
        if name is None:
            return choice
        choice = name
    if isinstance(choice, str) and choice.removeprefix("fit_") in models:
        choice = choice.removeprefix("fit_")
    check_choice(argument, choice, models)
    return models[choice]


def _parameter_names(model: Model | _Function, keywords: Mapping[str, Any]) -> list[str]:
    """List the parameters that a model reads; a function with ``**`` reads all the keywords."""
    if isinstance(model, Model):
        return model.names
    parameters = inspect.signature(model).parameters.values()
    names = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        names += keywords
    return names


def _title(model: Model | _Function) -> str:
    return model.name if isinstance(model, Model) else getattr(model, "__name__", "function")


def _own_formula(*arguments: Any) -> np.ndarray:
    """Serve as the formula of a user's own function. A negative density is no density."""
    p: Values = arguments[-1]
    values = p[OWN]
    is_spreading = len(arguments) > 2  # a shape gets only the frequencies and the parameters
    if is_spreading and values.ndim != 3:  # it is the same at every frequency
        values = values[:, None]
    return np.where((values >= 0).all(axis=-1, keepdims=True), values, np.nan)


def _convert_if_known(name: str, value: Any) -> Any:
    """Convert the parameters that xtc knows, and leave the others to the function."""
    is_known = isinstance(value, xr.DataArray) and name in UNITS
    return check_parameter(name, value) if is_known else value


def _find_arguments(names: Sequence[str], sources: Sequence[_Source]) -> dict[str, Any]:
    """Take each argument from the first source that has it, or that has its reciprocal."""
    arguments = {}
    for name in names:
        reciprocal = _RECIPROCAL_OF.get(name)
        for source in sources:
            if name in source:
                arguments[name] = _convert_if_known(name, source[name])
                break
            if reciprocal and reciprocal in source:
                arguments[name] = 1 / check_parameter(reciprocal, source[reciprocal])
                break
    return arguments


def _chunk_for_grid(arrays: dict[str, xr.DataArray], grid: _Grid) -> dict[str, xr.DataArray]:
    """Cut lazy parameters finely, or a function's result on the grid would be one huge chunk."""
    variables = [array.variable for array in arrays.values()]
    if not is_lazy(*variables):
        return arrays
    cells = [dim for dim in dims_of(variables) if dim not in grid]
    cell_bytes = 8 * math.prod(values.size for values in grid.values())
    chunks = bounded_chunks(variables, cells, cell_bytes)
    cut = {}
    for name, array in arrays.items():
        own = {dim: chunks.get(dim, -1) for dim in array.dims}
        cut[name] = array.copy(deep=False, data=array.variable.to_base_variable().chunk(own).data)
    return cut


def _call_own(function: _Function, axis: str, grid: _Grid, *sources: _Source) -> Term:
    """Call a user's shape (along "freq") or spreading (along "dir") with what it asks for."""
    title = _title(function)
    names = _parameter_names(function, {axis: None, **sources[0]})
    arguments = _find_arguments(names, [grid, *sources])
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError as error:
        raise XtcError(f"cannot call {title}: {error}. Pass it by name.") from None

    arrays = {k: v for k, v in arguments.items() if isinstance(v, xr.DataArray) and k not in grid}
    shared_coords(list(arrays.items()), grid)  # refuses arrays that do not line up
    arguments |= _chunk_for_grid(arrays, grid)

    result = function(**arguments)
    if isinstance(result, np.ndarray) and result.shape == grid[axis].shape:
        result = xr.DataArray(result, dims=axis)
    if not isinstance(result, xr.DataArray) or axis not in result.dims:
        raise XtcError(
            f"{title} must return a DataArray with the dimension {axis!r}; found "
            f"{getattr(result, 'dims', type(result).__name__)}. Compute it from {axis}."
        )
    takes = (("hs",),) if axis == "freq" else ()
    model = Model(title, _own_formula, needs=(), takes=takes, by_frequency="freq" in result.dims)
    return Term(model, {OWN: check_parameter(OWN, result), **bind(model, *sources).values})


def _bind_term(model: Model | _Function, axis: str, grid: _Grid, *sources: _Source) -> Term:
    if isinstance(model, Model):
        return bind(model, *sources)
    return _call_own(model, axis, grid, *sources)


def _variables(params: xr.Dataset) -> dict[Any, xr.DataArray]:
    return {name: params[name] for name in params.variables if name not in ("freq", "dir")}


def spreading(
    params: xr.Dataset,
    name: SpreadChoice = "cartwright",
    *,
    freq: ArrayLike | None = None,
    dir: ArrayLike,
    **overrides: Parameter,
) -> xr.DataArray:
    """Evaluate a spreading function with the parameters that a Dataset holds.

    A spreading function says how the energy at each frequency is shared among the directions.
    Multiply it by a frequency spectrum to get a directional spectrum.

    Parameters
    ----------
    params
        A Dataset whose variables have the names of the function's parameters, such as the result of
        ``.spec.stats()``. It may have ``tp`` in the place of ``fp``, and ``tm01`` in the place of
        ``fm``.
    name
        "cartwright", "bunney", "mitsuyasu", "hasselmann", "donelan_banner", "wrapped_normal",
        "ewans", or a function as described in `construct`.
    freq, dir
        The grid, in Hz and in degrees. A spreading that is the same at all frequencies needs no
        ``freq``, and its result has no such dimension.
    **overrides
        Parameters to use instead of the Dataset's.

    Returns
    -------
    xarray.DataArray
        Density per degree, which integrates to 1 over ``dir``.

    Examples
    --------
    >>> params = xr.Dataset({"dm": ("site", [10.0, 200.0])})
    >>> gth = params.spec.spreading("cartwright", dir=np.arange(0, 360, 10), dspr=25)
    >>> gth.idxmax("dir").values
    array([ 10., 200.])
    """
    require_dataset(params, "spreading")
    model = _find_model("name", name, SPREADINGS)
    keywords = without_none(overrides)
    refuse_unknown(keywords, _parameter_names(model, keywords), _title(model))
    grid = {"dir": dir_axis(dir)} | ({} if freq is None else {"freq": freq_axis(freq)})
    term = _bind_term(model, "dir", grid, keywords, _variables(params))
    if not term.model.by_frequency:
        grid.pop("freq", None)
    elif freq is None:
        raise XtcError(
            f"{term.model.name} varies with frequency. Pass freq=, as in "
            "freq=np.geomspace(0.03, 0.5, 32)."
        )
    return evaluate("spreading", spread=term, freq=grid.get("freq"), dir=grid["dir"], source=params)


def _even_if_unmeasured(params: xr.Dataset) -> xr.Dataset:
    """Give an even spread to the records of a buoy that measured no direction."""
    if HAS_DIRECTIONS not in params.coords:
        return params
    is_measured = params.variables[HAS_DIRECTIONS]
    names = [name for name in _EVEN_SPREAD if name in params]
    return params.assign({k: params[k].where(is_measured, _EVEN_SPREAD[k]) for k in names})


def _keep_own_peak(
    shape: Model | _Function, keywords: dict[str, Any], variables: _Source, of_spread: list[str]
) -> dict[str, Any]:
    """Give the keywords of a shape. A mean period for the spreading does not displace its peak."""
    if not isinstance(shape, Model) or any(name in keywords for name in PEAK):
        return keywords
    only_for_shape = {"te", "tm01", "fm", "tm02"} - set(of_spread)
    if shape.name != "gaussian" and only_for_shape & set(keywords):  # a Gaussian needs both
        return keywords
    return {name: variables[name] for name in PEAK if name in variables} | keywords


def construct(
    params: xr.Dataset,
    *,
    freq: ArrayLike,
    dir: ArrayLike,
    shape: ShapeChoice = "jonswap",
    spread: SpreadChoice = "cartwright",
    **overrides: Parameter,
) -> xr.DataArray:
    r"""Build directional spectra from the parameters that a Dataset holds.

    .. math::

        S(f, \theta) = E(f) \, G(f, \theta)

    The shape E shares the energy among the frequencies, and the spreading G among the directions.

    Parameters
    ----------
    params
        A Dataset whose variables have the names of the parameters, such as the result of
        ``.spec.stats()``. Each is converted from the units that it states. It may have either
        ``tp`` or ``fp``, either ``tm01`` or ``fm``, and either ``dep`` or ``dpt``. If it has no
        peak period, the shape is set from ``te``, ``tm01`` or ``tm02``.
    freq, dir
        The grid, in Hz and in degrees that waves come from.
    shape
        "jonswap", "pierson_moskowitz", "tma", "gaussian", or a function.
    spread
        A name that ``spreading`` knows, or a function. Your own shape or spreading is called with
        ``freq``, ``dir`` and the parameters that its signature names, and must return a DataArray.
        xtc then scales a shape to ``hs``, if there is one, and a spreading to an integral of 1.
    **overrides
        Parameters to use instead of the Dataset's.

    Returns
    -------
    xarray.DataArray
        ``efth(..., freq, dir)`` in m² Hz⁻¹ deg⁻¹. It is zero where ``hs`` is 0, and NaN where a
        parameter is missing or impossible. If any parameter is a dask array, so is the result.

    Examples
    --------
    >>> params = xr.Dataset({"hs": ("site", [2.0, 0.5]), "tp": 10.0, "dm": 225.0, "dspr": 20.0})
    >>> efth = params.spec.construct(freq=np.geomspace(0.04, 0.4, 25), dir=np.arange(0, 360, 10))
    >>> efth.spec.hs().values.round(6)
    array([2. , 0.5])
    """
    require_dataset(params, "construct")
    along_freq, along_dir = (
        _find_model("shape", shape, SHAPES),
        _find_model("spread", spread, SPREADINGS),
    )
    keywords, variables = without_none(overrides), _variables(_even_if_unmeasured(params))
    of_spread = _parameter_names(along_dir, keywords)
    known = ["hs", *_parameter_names(along_freq, keywords), *of_spread]
    refuse_unknown(keywords, known, f"{_title(along_freq)} or {_title(along_dir)}")
    grid = {"freq": freq_axis(freq), "dir": dir_axis(dir)}
    of_shape = _keep_own_peak(along_freq, keywords, variables, of_spread)
    return evaluate(
        "construct",
        shape=_bind_term(along_freq, "freq", {"freq": grid["freq"]}, of_shape, variables),
        spread=_bind_term(along_dir, "dir", grid, keywords, variables),
        freq=grid["freq"],
        dir=grid["dir"],
        source=params,
    )


def construct_partition(
    fit_name: ShapeChoice
    | Literal["fit_jonswap", "fit_pierson_moskowitz", "fit_tma", "fit_gaussian"] = "jonswap",
    fit_kwargs: Mapping[str, Any] | None = None,
    dir_name: SpreadChoice = "cartwright",
    dir_kwargs: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Build the directional spectrum of one wave system from a shape and a spreading.

    Parameters
    ----------
    fit_name
        A shape as in `construct`. Its name may start with ``fit_``.
    fit_kwargs
        The arguments of the shape, with ``freq``.
    dir_name
        A spreading as in `construct`.
    dir_kwargs
        The arguments of the spreading, with ``dir``. It shares the shape's ``freq``.

    Returns
    -------
    xarray.DataArray
        ``efth(..., freq, dir)`` in m² Hz⁻¹ deg⁻¹.

    Examples
    --------
    >>> efth = xtc.spec.construct_partition(
    ...     "fit_tma",
    ...     {"freq": np.geomspace(0.04, 0.4, 25), "hs": 2, "tp": 10, "dep": 10},
    ...     "cartwright",
    ...     {"dir": np.arange(0, 360, 10), "dm": 225, "dspr": 15},
    ... )
    >>> round(float(efth.spec.dm()))
    225
    """
    models = (
        _find_model("fit_name", fit_name, SHAPES),
        _find_model("dir_name", dir_name, SPREADINGS),
    )
    for argument, keywords, axis in (
        ("fit_kwargs", fit_kwargs, "freq"),
        ("dir_kwargs", dir_kwargs, "dir"),
    ):
        if not isinstance(keywords, Mapping) or keywords.get(axis) is None:
            raise XtcError(f"{argument} must be a dict with the grid, as in {{{axis!r}: {axis}}}.")
    of_shape, of_spread = without_none(fit_kwargs or {}), without_none(dir_kwargs or {})
    freq, dir = freq_axis(of_shape.pop("freq")), dir_axis(of_spread.pop("dir"))
    if not np.array_equal(freq_axis(of_spread.pop("freq", freq)), freq):
        raise XtcError("fit_kwargs and dir_kwargs hold different freq. Give it in fit_kwargs only.")

    def term(model: Model | _Function, axis: str, grid: _Grid, keywords: dict[str, Any]) -> Term:
        if isinstance(model, Model):
            return bind_exactly(model, keywords)
        scaled_to = ["hs"] if axis == "freq" else []
        refuse_unknown(keywords, scaled_to + _parameter_names(model, keywords), _title(model))
        return _call_own(model, axis, grid, keywords)

    return evaluate(
        "construct_partition",
        shape=term(models[0], "freq", {"freq": freq}, of_shape),
        spread=term(models[1], "dir", {"freq": freq, "dir": dir}, of_spread),
        freq=freq,
        dir=dir,
    )
