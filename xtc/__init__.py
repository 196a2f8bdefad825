"""Lazy xarray accessors for people who validate and use wave and wind data.

Importing xtc registers the accessors. What is public is listed in ``__all__``, here and in each
module that it names. Those modules load on first use.
"""

import importlib as _importlib
import typing as _typing

from xtc import accessors as _accessors  # noqa: F401
from xtc.core.cf import own_codes as _own_codes
from xtc.core.errors import XtcError, XtcWarning
from xtc.core.version import __version__

__all__ = [
    "XtcError",
    "XtcWarning",
    "__version__",
    "inspect",
    "joint",
    "match",
    "open",
    "qc",
    "read_table",
    "save",
    "spec",
    "tc",
    "tutorial",
]

_own_codes.take_kinds_from(lambda: _importlib.import_module("xtc.qc").KINDS)

if _typing.TYPE_CHECKING:
    from xtc import joint, match, qc, spec, tc, tutorial
    from xtc.accessors.inspection import inspect
    from xtc.io import open, read_table, save
else:

    def __getattr__(name: str) -> object:
        if name == "inspect":
            return _importlib.import_module("xtc.accessors.inspection").inspect
        if name in ("open", "read_table", "save"):
            return getattr(_importlib.import_module("xtc.io"), name)
        if name in __all__:
            return _importlib.import_module(f"xtc.{name}")
        raise AttributeError(f"module 'xtc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
