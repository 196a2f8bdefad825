"""Outputs that appear whole or not at all, and never in place of an input."""

from __future__ import annotations

import contextlib
import ctypes
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from xtc.core.errors import XtcError
from xtc.io.open._formats import is_zarr
from xtc.io.write._signals import before_dying, uninterrupted

_DRAFT = "xtc-draft-"
_LOCK = ".xtc-lock"
_PREVIOUS = ".xtc-previous"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # Linux's constants for renameat2


def check_output(
    path: str | Path, *, overwrite: bool = False, inputs: Iterable[str | Path] = ()
) -> None:
    """Refuse an output path that cannot or must not be written, before any work is done.

    Parameters
    ----------
    path : str or Path
        The output, in any format.
    overwrite : bool
        Allow an existing file or Zarr store to be replaced. Other folders never are.
    inputs : iterable of str or Path
        Files and stores that stay untouched whatever ``overwrite`` says, also through links.

    Examples
    --------
    >>> check_output("no/such/folder/errors.nc")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    xtc.core.errors.XtcError: Cannot write ... does not exist. Create it first.
    """
    target = Path(path).expanduser().resolve()
    for name in [inputs] if isinstance(inputs, str | Path) else inputs:
        source = Path(name).expanduser().resolve()
        if (
            source.is_relative_to(target)
            or target.is_relative_to(source)
            or (source.exists() and target.exists() and source.samefile(target))
        ):
            raise XtcError(f"Writing {path} would change the input {name}. Choose another output.")
    if not target.parent.is_dir():
        raise XtcError(
            f"Cannot write {path}: the folder {target.parent} does not exist. Create it first."
        )
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise XtcError(f"Cannot write {path}: no permission to write in {target.parent}.")
    if target.exists():
        if not (target.is_file() or is_zarr(target)):
            raise XtcError(f"{path} exists and is no file or Zarr store. Choose another output.")
        if not overwrite:
            raise XtcError(f"{path} exists. Pass --overwrite (overwrite=True) to replace it.")


@contextlib.contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path, and move what was written there to ``path`` on success.

    After an exception, an interrupt or a kill, ``path`` is as it was. Whether it may be replaced
    is for :func:`check_output` to say. Drafts of ``path`` that a killed run left are removed.

    Parameters
    ----------
    path : str or Path
        The final place. A symbolic link is followed.

    Yields
    ------
    Path
        An absolute path of the same name in a hidden folder beside ``path``. It does not exist yet.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with atomic_path(Path(folder, "report.html")) as draft:
    ...         _ = draft.write_text("<p>done</p>")
    ...     os.listdir(folder)
    ['report.html']
    """
    check_output(path, overwrite=True)
    target = Path(path).expanduser().resolve()
    # A fixed name, so that old drafts are found without listing a folder of many outputs.
    owner = os.getuid() if hasattr(os, "getuid") else ""
    checksum = zlib.crc32(os.fsencode(f"{owner}/{target.name}"))
    drafts = target.with_name(f".xtc-partial-{checksum:08x}")
    folder = drafts / f"{_DRAFT}{secrets.token_hex(8)}"
    try:
        _sweep(target, drafts)
        with before_dying(lambda: _remove(folder)), contextlib.ExitStack() as stack:
            stack.callback(_remove, folder)
            folder.mkdir(mode=0o700, parents=True)
            _claim(stack.enter_context((folder / _LOCK).open("a")))
            draft = folder / Path(path).name
            yield draft
            with uninterrupted():
                _publish(draft, target)
    except OSError as error:
        raise XtcError(f"Cannot write {path}: {error.strerror or error}.") from error


def _remove(folder: Path) -> None:
    """Remove a draft. It is renamed first, so that tasks that still run can add nothing to it."""
    with uninterrupted():
        with contextlib.suppress(OSError):
            folder = folder.rename(f"{folder}-")
        for _ in range(2):  # a file may have been on its way in
            shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):  # another run has a draft there
            folder.parent.rmdir()


def _claim(lock: IO[str]) -> bool:
    """Take a lock that ends with this process. False if it is held, or if there are no locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _sweep(target: Path, drafts: Path) -> None:
    """Remove the drafts of ``target`` that no living process holds."""
    for folder in drafts.glob(f"{_DRAFT}*"):
        if drafts.is_symlink() or folder.is_symlink():
            continue
        with contextlib.suppress(OSError), (folder / _LOCK).open("a") as lock:
            if _claim(lock):
                if (folder / _PREVIOUS).exists() and not target.exists():
                    (folder / _PREVIOUS).rename(target)  # killed between the two renames
                shutil.rmtree(folder)


def _publish(draft: Path, target: Path) -> None:
    if draft.is_file():
        with draft.open("r+b") as file:
            os.fsync(file.fileno())  # network file systems report a full disk only now
        if target.is_file():
            shutil.copymode(target, draft)
    if not target.exists() or (draft.is_file() and target.is_file()):
        draft.replace(target)
    elif not _exchange(draft, target):
        previous = draft.with_name(_PREVIOUS)
        try:
            target.rename(previous)
            draft.rename(target)
        finally:
            if not target.exists():
                previous.rename(target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step where the system can: a rename cannot replace a full folder."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if swap is None:
        return False
    return bool(swap(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0)
