"""Finding the delimiter, the header and the first row of data in the lines of a table."""

from xtc.io.table.layout._cells import SPACES, Kind, pad_cells
from xtc.io.table.layout._find import find_layout
from xtc.io.table.layout._layout import Hints, Layout

__all__ = ["SPACES", "Hints", "Kind", "Layout", "find_layout", "pad_cells"]
