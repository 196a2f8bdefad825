"""Run the benchmarks and print one Markdown table: ``python -m ci.benchmarks [GROUP ...]``.

Each ``bench_GROUP.py`` has a function ``rows``. It checks that xtc and the peer agree, then times.
"""

import importlib
import logging
import os
import sys
from pathlib import Path

from ci.benchmarks.measure import HEADER


def main(wanted: list[str]) -> None:
    groups = [path.stem[6:] for path in sorted(Path(__file__).parent.glob("bench_*.py"))]
    if unknown := set(wanted) - set(groups):
        sys.exit(f"No benchmark group {', '.join(unknown)}. Choose from {', '.join(groups)}.")
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["DASK_SCHEDULER"] = "synchronous"
    logging.disable(logging.INFO)  # a peer logs every call
    print(f"| {' | '.join(HEADER)} |\n|{'---|' * len(HEADER)}")
    for group in wanted or groups:
        for row in importlib.import_module(f"ci.benchmarks.bench_{group}").rows():
            print(f"| {' | '.join(row.cells())} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
