"""One docstring for a function and its accessor method."""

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
