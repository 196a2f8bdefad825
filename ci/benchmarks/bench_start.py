"""What a fresh process feels."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator

from ci.benchmarks.measure import Row, in_fresh_process

_ONE_BUOY = {
    "tc.estimate": "xtc.tutorial.triplets().tc.estimate()",
    "tc.iterate": "xtc.tutorial.triplets().tc.iterate()",
    "spec.stats": "xtc.tutorial.spectra().spec.stats()",
    "qc.check_flat_line": "xtc.tutorial.buoy().qc.check_flat_line(fail='4h')",
    "joint.fit": "xtc.tutorial.sea_states()[['hs', 'tz']].joint.fit('omae2020_hs_tz')",
}


def first_calls() -> Iterator[Row]:
    for name, call in _ONE_BUOY.items():
        with tempfile.TemporaryDirectory() as folder:
            env = os.environ | {"NUMBA_CACHE_DIR": folder}
            (ever, _), (later, peak) = (in_fresh_process(call, "import xtc", env=env) for _ in "ab")
        yield Row(
            f"first `{name}` of a process ({ever:.1f} s after installing)", later, peak_mb=peak
        )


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
    yield from first_calls()
