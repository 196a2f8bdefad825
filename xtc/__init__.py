"""Lazy xarray accessors for people who validate and use wave and wind data."""

from xtc.core.errors import XtcError
from xtc.core.version import __version__

__all__ = ["XtcError", "__version__"]
