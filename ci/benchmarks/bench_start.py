"""What a fresh process feels."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator

from ci.benchmarks.measure import Row, in_fresh_process


def rows() -> Iterator[Row]:
    added = min(in_fresh_process("import xtc", setup="import xarray")[0] for _ in range(5))
    yield Row("`import xtc` after `import xarray`", added, at_most={"seconds": 0.1})
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak = in_fresh_process(
            "from xtc.cli import main; main(['demo'], standalone_mode=False)",
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder, "MPLCONFIGDIR": folder},
        )
    yield Row("`xtc demo`, nothing compiled yet", seconds, peak_mb=peak, at_most={"seconds": 30})
