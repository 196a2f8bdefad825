"""Turning paths and patterns into a list of inputs."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from xtc.core.errors import XtcError, nearest

_URL = re.compile(r"([a-z][a-z0-9+]+::)*[a-z][a-z0-9+]+:/")


def is_url(path: str | Path) -> bool:
    """Tell whether an input is a URL, also after ``Path`` has joined its two slashes."""
    return bool(_URL.match(Path(path).as_posix())) and not Path(path).exists()


def as_url(path: str | Path) -> str:
    """Write a URL out, with the slashes that ``Path`` takes from it."""
    if isinstance(path, str) and "://" in path:
        return path
    text = Path(path).as_posix()
    return text.replace(":/", ":///" if text.startswith("file:") else "://", 1)


def without_secrets(url: str) -> str:
    """Write a URL for a message, without the password or the token that it may hold."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", url)


def label_of(path: str | Path) -> str:
    """Name an input in a message."""
    return without_secrets(as_url(path)) if is_url(path) else str(path)


def _natural_order(name: str) -> str:
    """Pad each number in a name, so that part2 sorts before part10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def expand_paths(patterns: Sequence[str | Path] | str | Path) -> list[Path]:
    """Expand paths and glob patterns to a list in which each file comes once.

    Parameters
    ----------
    patterns : sequence of str or Path
        Paths and patterns, whose order is kept. The matches of one pattern are sorted, with
        ``part2`` before ``part10``, and ``**`` also searches subfolders. A path or pattern that
        matches nothing is an error. A URL is returned without a check.

    Returns
    -------
    list of pathlib.Path

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("part10.nc", "part2.nc"):
    ...         Path(folder, name).touch()
    ...     [path.name for path in expand_paths([f"{folder}/*.nc"])]
    ['part2.nc', 'part10.nc']
    """
    found: dict[Path, Path] = {}
    for pattern in [patterns] if isinstance(patterns, str | Path) else patterns:
        if not isinstance(pattern, str | os.PathLike):
            raise XtcError(f"An input must be a path or a pattern; found {type(pattern).__name__}.")
        path = Path(pattern).expanduser()
        if is_url(path):
            found[path] = path
            continue
        # Path.glob takes no absolute pattern, and would match unfinished, hidden outputs.
        names = [str(path)] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
        if not names:
            if glob.escape(str(path)) != str(path):
                raise XtcError(f"No file matches {pattern}.")
            beside = (other.name for other in path.parent.glob("*"))
            raise XtcError(f"{pattern} does not exist.{nearest(path.name, beside)}")
        for name in sorted(names, key=_natural_order):
            found.setdefault(Path(name).resolve(), Path(name))
    if not found:
        raise XtcError("No input was given. Name at least one file.")
    return list(found.values())
