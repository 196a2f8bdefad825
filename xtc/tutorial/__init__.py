"""Data to learn with: seeded synthetic data with a known truth, and small public files."""

from xtc.tutorial._real import fetch, list_datasets, open_dataset
from xtc.tutorial._synthetic import buoy, grid, grid_errors, sea_states, sources, spectra, triplets

__all__ = [
    "buoy",
    "fetch",
    "grid",
    "grid_errors",
    "list_datasets",
    "open_dataset",
    "sea_states",
    "sources",
    "spectra",
    "triplets",
]
