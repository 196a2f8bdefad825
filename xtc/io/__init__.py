"""Where the commands read and write files: text tables, NetCDF and Zarr."""

from xtc.io._atomic import atomic_path, check_output
from xtc.io._inputs import expand_paths, open_inputs
from xtc.io._table import read_table
from xtc.io._write import output_format, write_dataset

__all__ = [
    "atomic_path",
    "check_output",
    "expand_paths",
    "open_inputs",
    "output_format",
    "read_table",
    "write_dataset",
]
