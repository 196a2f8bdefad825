"""Knowing xtc's own codes, ``NAME_qc_KIND``, by their name alone: a CSV file has no attributes.

Only ``xtc.qc`` knows the kinds of check. It lies above this package and loads on first use, so
``xtc/__init__.py`` hands in a function that lists them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

_PER_CHECK = re.compile(r".+_qc_(?P<kind>\w+?)(_\d+)?")  # a check that runs again is numbered

_list_kinds: Callable[[], Collection[str]] = tuple


def take_kinds_from(list_kinds: Callable[[], Collection[str]]) -> None:
    """Say where to ask for the kinds of check. It is asked only about a name of the right form."""
    global _list_kinds
    _list_kinds = list_kinds


def names_own_codes(name: str) -> bool:
    """Tell whether ``qartod(per_test=True)`` gives this name to the codes of a check."""
    found = _PER_CHECK.fullmatch(name)
    return found is not None and found["kind"] in _list_kinds()
