"""Timing xtc beside a peer, and turning the times into rows of a table."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
Work = Callable[[], object]


@dataclass
class Row:
    """One line of the table. Ratios compare measurements of the same run."""

    work: str
    seconds: float | None = None
    peer: str = ""
    speedup: float | None = None  # the peer's time over ours
    over_plain: float | None = None  # our time over a plain read or write of the same bytes
    peak_mb: float | None = None
    time_growth: float | None = None  # our time over that for a tenth of the size
    memory_growth: float | None = None
    at_least: dict[str, float] = field(default_factory=dict)  # targets, by the name of a field
    at_most: dict[str, float] = field(default_factory=dict)

    def cells(self) -> list[str]:
        def shown(name: str, template: str) -> str:
            value = getattr(self, name)
            if value is None:
                return ""
            text = template.format(f"{value:,.0f}" if value >= 100 else f"{value:.3g}")
            for sign, targets in {"≥": self.at_least, "≤": self.at_most}.items():
                if name in targets:
                    met = value >= targets[name] if sign == "≥" else value <= targets[name]
                    text += f" ({sign} {targets[name]:g}{'' if met else ', **missed**'})"
            return text

        growth = [shown("time_growth", "{}× time"), shown("memory_growth", "{}× memory")]
        return [
            self.work,
            shown("seconds", "{} s"),
            shown("speedup", "{}× " + self.peer),
            shown("over_plain", "{}×"),
            shown("peak_mb", "{} MB"),
            ", ".join(filter(None, growth)),
        ]


HEADER = ["work", "time", "speed-up", "time / plain I/O", "peak memory", "growth with size"]


def real_file(name: str) -> Path:
    """Find a real data file, or stop and say where it belongs."""
    path = Path(os.environ.get("XTC_DATA", ""), name)
    if not path.is_file():
        sys.exit(f"This benchmark needs {name} in $XTC_DATA.")
    return path


def best_time(work: Work, *, warm_up: bool = True) -> float:
    """Return the best of up to seven runs, fewer if they are slow. A warm-up takes compilation."""
    if warm_up:
        work()
    times: list[float] = []
    while len(times) < 7 and sum(times) < 3:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def side_by_side(*works: Work, rounds: int = 3) -> list[float]:
    """Return the best time of each work. They take turns, so that a busy spell slows them alike."""
    times = [
        [timeit.timeit(work, "gc.enable()", number=1) for work in works] for _ in range(rounds)
    ]
    return [min(column) for column in zip(*times, strict=True)]


def allocated_mb(work: Work) -> float:
    """Return the most memory that ``work`` allocates beyond its inputs."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(
    work: str,
    ours: Work,
    *,
    peer: tuple[str, float] | None = None,
    plain: Work | None = None,
    tenth: Work | None = None,
    faster: float | None = None,
    within: float | None = None,
) -> Row:
    """Time ``ours`` against a peer's (name, seconds), plain I/O and a tenth of the work."""
    seconds = best_time(ours)
    return Row(
        work,
        seconds,
        peer=peer[0] if peer else "",
        speedup=peer[1] / seconds if peer else None,
        over_plain=seconds / best_time(plain) if plain else None,
        peak_mb=allocated_mb(ours),
        time_growth=seconds / best_time(tenth) if tenth else None,
        at_least={"speedup": faster} if faster else {},
        at_most={"over_plain": within} if within else {},
    )


_CHILD = """
import json, re, time
{setup}
_start = time.perf_counter()
{work}
_seconds = time.perf_counter() - _start
_peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([_seconds, int(_peak) * 1024 / 1e6]))
"""


def in_fresh_process(work: str, setup: str = "", **run: Any) -> tuple[float, float]:
    """Run code in a new Python (Linux). Returns the seconds of ``work``, and the peak RSS in MB."""
    command = [sys.executable, "-c", _CHILD.format(setup=setup, work=work)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **run).stdout
    seconds, peak = json.loads(output.splitlines()[-1])
    return seconds, peak
