"""What ``help()`` shows: one docstring for a function and its method, and groups of methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

_Method = TypeVar("_Method", bound=Callable[..., Any])


def twin_of(function: Callable[..., Any]) -> Callable[[_Method], _Method]:
    """Give a method the docstring of the function that it calls.

    The method spells out its own signature, for editors. A test holds the two signatures equal.
    """

    def document(method: _Method) -> _Method:
        method.__doc__ = function.__doc__
        method.__dict__["_twin"] = function
        return method

    return document


class Group(property):
    """A group of methods, such as ``ds.tc.plot``. On the accessor's class it is the group's."""

    def __init__(self, methods: type, holder: str = "_ds") -> None:
        super().__init__(lambda accessor: methods(getattr(accessor, holder)))
        self._methods = methods
        self.__doc__ = methods.__doc__

    def __get__(self, accessor: Any, owner: type | None = None) -> Any:
        return self._methods if accessor is None else super().__get__(accessor, owner)
