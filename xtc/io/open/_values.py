"""Reading the values of a file's variables on demand."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from xtc.core.errors import XtcError, listing, nearest
from xtc.io.open._decoding import Decoding


class Version(NamedTuple):
    """A file as it was when it was opened."""

    path: Path
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> Version:
        stat = path.stat()
        return cls(path, stat.st_size, stat.st_mtime_ns)

    def check(self, label: str) -> None:
        """Refuse to go on if the file was replaced: its values would get the old coordinates."""
        if Version.of(self.path) != self:
            raise XtcError(
                f"Cannot read {label}: it has changed since it was opened. Open it again."
            )


class StoredArray(Protocol):
    """One variable of a file. It can be sent to another process."""

    @property
    def version(self) -> Version | None: ...

    def read(self, key: Any, decoding: Decoding) -> np.ndarray:
        """Return the final values of a part."""


class Contents(NamedTuple):
    """What an open file holds, as it is stored. Variables of numbers are still ``blank``."""

    variables: Mapping[Hashable, xr.Variable]
    attrs: Mapping[Hashable, Any]
    read_now: Callable[[Any], np.ndarray]
    read_later: Callable[[Any], StoredArray]
    unlimited: frozenset[Hashable] = frozenset()


def no_such_group(label: object, group: str, groups: Collection[str]) -> XtcError:
    """Word the error for a group that a file or a store lacks."""
    return XtcError(
        f"{label} has no group {group!r}.{nearest(group, groups)} Its groups are {listing(groups)}."
    )


def which_group(label: object, groups: Collection[str], example: str) -> XtcError:
    """Word the error for a file or a store in which several groups could be meant."""
    return XtcError(
        f"{label} keeps its variables in the groups {listing(groups)}. "
        f"Choose one, as in group={example!r}."
    )


def blank(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Stand in for values that are not read yet, in no memory."""
    return np.broadcast_to(np.zeros((), dtype), shape)


@dataclass(frozen=True)
class Unread:
    """A variable on disk, as the array of final values that dask slices."""

    stored: StoredArray
    decoding: Decoding
    shape: tuple[int, ...]
    label: str

    @property
    def dtype(self) -> np.dtype:
        return self.decoding.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        try:
            try:
                return self.stored.read(key, self.decoding)
            finally:  # afterwards, so that a change during the read shows too
                if self.stored.version is not None:
                    self.stored.version.check(self.label)
        except (XtcError, MemoryError, Warning):
            raise
        except Exception as error:  # each codec has exceptions of its own
            reason = getattr(error, "strerror", None) or error
            raise XtcError(f"Cannot read {self.label}: {reason}.") from error


def lazy_values(unread: Unread, chunks: tuple[int, ...]) -> Any:
    """Make the dask array of one variable of one file."""
    import dask.array

    return dask.array.from_array(
        unread,
        chunks=chunks,
        name=f"read-{uuid.uuid4().hex}",  # a store can change without any sign of it
        meta=np.empty((0,) * unread.ndim, unread.dtype),
        fancy=False,
        inline_array=True,  # schedulers hold back only reads that depend on no task
    )
