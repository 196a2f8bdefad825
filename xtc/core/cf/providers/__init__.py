"""What xtc knows of each provider of NetCDF files, where they depart from CF.

Every file here whose name has no leading underscore holds one ``PROVIDER``, and is found by itself.
"""

from xtc.core.cf.providers._provider import Levels, Provider, Swath, TwinDims
from xtc.core.providers import find_providers

_PROVIDERS: tuple[Provider, ...] = find_providers(__name__)

SWATHS = tuple(provider.swath for provider in _PROVIDERS if provider.swath)
TWIN_DIMS = tuple(provider.twin_dims for provider in _PROVIDERS if provider.twin_dims)
LEVELS = tuple(provider.levels for provider in _PROVIDERS if provider.levels)
REMARKS = tuple(remark for provider in _PROVIDERS for remark in provider.remarks)

__all__ = ["LEVELS", "REMARKS", "SWATHS", "TWIN_DIMS", "Levels", "Swath", "TwinDims"]
