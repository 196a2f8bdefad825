"""Lazy xarray accessors for people who validate and use wave and wind data.

Importing xtc registers the accessors. What is public is listed in ``__all__``, here and in each
module that it names.
"""

from xtc import accessors as _accessors  # noqa: F401
from xtc import tc, tutorial
from xtc.core.errors import XtcError
from xtc.core.version import __version__
from xtc.io import read_table

__all__ = ["XtcError", "__version__", "read_table", "tc", "tutorial"]
