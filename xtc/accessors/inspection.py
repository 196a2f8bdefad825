"""``xtc.inspect``, which stands here because it asks both ``io`` and ``spec``."""

from __future__ import annotations

from typing import Any

import xarray as xr

from xtc.io import Paths
from xtc.io.inspection import Inspection, inspect_source
from xtc.spec import describe_spectra


def inspect(ds_or_paths: xr.Dataset | xr.DataArray | Paths, **options: Any) -> Inspection:
    """Describe how xtc understands some data, on what evidence, and what is unclear.

    Run it first on a file that you do not know. The description rests on attributes and
    coordinates, and not on the measured values.

    Parameters
    ----------
    ds_or_paths
        A Dataset or a DataArray, or files as :func:`open` takes them. Files that cannot be joined
        are described separately.
    **options
        Passed to :func:`open`, such as ``group=``.

    Returns
    -------
    str
        A page of text, with three attributes. ``kind`` is "station", "stations", "track",
        "tracks", "swath", "grid" or "spectra". It is "series" for data with no position, "table"
        for data with no dates either, "several" for files that cannot be joined, and "unknown"
        for a file that needs an option to be opened. ``questions`` lists what is unclear, and
        ``facts`` holds everything in a dictionary.

    Notes
    -----
    The thresholds are xtc's own. A platform is a station if 95% of its positions lie within 5 km
    of their median. A gap is a time step of more than 1.5 times the median step.

    Examples
    --------
    >>> buoy, track, model = xtc.tutorial.sources(days=20)
    >>> [xtc.inspect(ds).kind for ds in (buoy, track, model)]
    ['station', 'track', 'grid']
    """
    return inspect_source(ds_or_paths, options, describe_spectra)
