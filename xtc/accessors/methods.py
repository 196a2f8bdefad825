"""What an accessor is made of: methods that are derived from functions, and groups of them.

An editor that only reads source cannot follow ``method``. It reads the ``.pyi`` files of this
folder instead, which ``python -m ci.stubs`` writes.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import xarray as xr

from xtc.core.dims import Labelled

_Held = TypeVar("_Held", bound=Labelled)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def method(
    function: Callable[Concatenate[xr.Dataset, _Arguments], _Result],
    *,
    then: Callable[[Labelled, _Result], _Result] | None = None,
) -> Callable[Concatenate[Methods[Any], _Arguments], _Result]:
    """Make a method that calls ``function`` with the accessor's data as its first argument.

    ``then`` is given that data and the function's result, and returns the method's result.
    """

    @functools.wraps(function)
    def call(self: Methods[Any], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        result = function(self._obj, *args, **kwargs)
        return result if then is None else then(self._obj, result)

    # help() shows the function's signature, with ``self`` in place of the data.
    signature = inspect.signature(function)
    data, *others = signature.parameters.values()
    self = inspect.Parameter("self", data.kind)
    vars(call)["__signature__"] = signature.replace(parameters=[self, *others])
    # This marks a derived method, and leads the manual from it to its function.
    vars(call)["_twin"] = function
    return call


class Methods(Generic[_Held]):
    """The base of accessors and their groups. Its repr lists the methods and what they do."""

    def __init__(self, obj: _Held) -> None:
        self._obj = obj

    def __init_subclass__(cls) -> None:
        # help() and pickle go by a method's own name, and ``plot.map`` calls ``plot_map``.
        super().__init_subclass__()
        for name, member in vars(cls).items():
            if hasattr(member, "_twin"):
                member.__name__ = name
                member.__qualname__ = f"{cls.__qualname__}.{name}"
                member.__module__ = cls.__module__

    def __repr__(self) -> str:
        members = public_members(type(self))
        width = max(map(len, members))
        lines = [f"  {name:{width}}  {_headline(member)}" for name, member in members.items()]
        return "\n".join([_headline(type(self)), *lines])


class Group(property):
    """A group of methods, such as ``ds.tc.plot``.

    Read from an accessor, it gives the group for the same data. Read from the accessor's class, it
    gives the group's class, so that its methods can be looked up with no data.
    """

    def __init__(self, methods: type[Methods[Any]]) -> None:
        super().__init__(lambda accessor: methods(accessor._obj))
        self._methods = methods
        self.__doc__ = methods.__doc__

    def __get__(self, accessor: Any, owner: type | None = None) -> Any:
        return self._methods if accessor is None else super().__get__(accessor, owner)


def public_members(accessor: type) -> dict[str, Any]:
    """Return the methods and groups of an accessor's class, in the order they are written."""
    return {name: member for name, member in vars(accessor).items() if not name.startswith("_")}


def _headline(documented: object) -> str:
    return (documented.__doc__ or "").partition("\n")[0].replace("`", "")
