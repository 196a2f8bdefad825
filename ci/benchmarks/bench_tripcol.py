"""A million synthetic rows of text through the command, from the start of Python to its end."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

import xtc
from ci.benchmarks.measure import Row, best_time


def rows() -> Iterator[Row]:
    values = xtc.tutorial.triplets(n=100_000).to_dataarray().values.T
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/rows.txt", np.tile(values, (10, 1)), fmt="%9.3f")
        command = [sys.executable, "-m", "xtc", "tripcol", "-i", f"{folder}/rows.txt"]
        run = partial(subprocess.check_output, command, text=True)
        assert "1000000" in run().split()
        seconds = best_time(run, warm_up=False)
    yield Row("`xtc tripcol`, a million rows", seconds, at_most={"seconds": 3})
