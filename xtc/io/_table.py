"""Reading a text table."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import xarray as xr


def read_table(path: str | Path, *, delimiter: str | None = None) -> xr.Dataset:
    """Read a headerless table of numbers."""
    frame = pd.read_csv(path, sep=delimiter or r"\s+", header=None)
    return xr.Dataset({f"column_{k}": ("row", v.to_numpy(float)) for k, v in frame.items()})
