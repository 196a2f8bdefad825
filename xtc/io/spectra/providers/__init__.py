"""What xtc knows of each provider of spectra: its names, its signature and its quirks.

Every file here whose name has no leading underscore holds one ``PROVIDER``, and is found by itself.
"""

from collections.abc import Collection, Hashable

from xtc.core.providers import find_providers
from xtc.io.spectra.providers._notes import (
    DENSITY_UNITS,
    DIRECTIONS,
    WHOLE_DEGREES,
    is_as_read,
    is_resampled,
    without_sampling,
)
from xtc.io.spectra.providers._provider import (
    Directions,
    Form,
    Per,
    Provider,
    Quirks,
    Reader,
    Spectrum,
)

PROVIDERS: tuple[Provider, ...] = find_providers(__name__)


def spectrum_names(present: Collection[Hashable]) -> list[str]:
    """List what providers call a spectrum beside the variables ``present``, the likeliest first.

    Examples
    --------
    >>> "f" in spectrum_names([]), "f" in spectrum_names(["ffp", "th1m"])
    (False, True)
    """
    of_providers = [
        name
        for provider in PROVIDERS
        for name in provider.spectra
        if all(other in present for other in provider.only_beside.get(name, ()))
    ]
    return ["efth", *of_providers]


__all__ = [
    "DENSITY_UNITS",
    "DIRECTIONS",
    "PROVIDERS",
    "WHOLE_DEGREES",
    "Directions",
    "Form",
    "Per",
    "Provider",
    "Quirks",
    "Reader",
    "Spectrum",
    "is_as_read",
    "is_resampled",
    "spectrum_names",
    "without_sampling",
]
