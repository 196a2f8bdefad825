"""Writing SWAN's spectral text file, as its routines BCFILE and RBFILE read it."""

from __future__ import annotations

import functools
import gzip
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xtc.core.errors import XtcError, check_choice, check_integer, warn
from xtc.io import atomic_path, check_output
from xtc.spec._grid import dir_reach
from xtc.spec.boundary._layout import Boundary, boundary_of, positions_of

_PEAK = 999_800  # the integer of the largest bin. Four digits would lose the tail of a swell
_SLAB_VALUES = 2**18
_DRIFT = {True: 0.05, False: 5000}  # degrees or metres; more than a mooring allows
_LEAST_PEAK = 1e-30  # SWAN reads the factor in single precision
_SAME_NUMBER = 6e-5  # in a header: SWAN itself writes four decimals


def to_swan(
    obj: xr.Dataset | xr.DataArray,
    filename: str | os.PathLike[str],
    append: bool = False,
    id: str = "Written by xtc",
    ntime: int | None = None,
    lons: ArrayLike | None = None,
    lats: ArrayLike | None = None,
    compresslevel: int = 6,
    *,
    overwrite: bool = True,
) -> None:
    """Write directional spectra as a SWAN text file, for its commands BOUNDSPEC and BOUNDNEST1.

    The file holds variance densities on nautical directions. It is stationary unless the spectra
    have a time dimension. A missing spectrum is written as NODATA, which SWAN takes for a calm sea.

    Dask arrays are computed piece by piece, so they need not fit in memory. If writing fails, no
    partial file is left.

    Parameters
    ----------
    filename
        The file to write. A name that ends in ``.gz`` is compressed.
    append
        Add later times to an existing file with the same sites, frequencies and directions.
    id
        A comment for the header.
    ntime
        The largest number of times to compute at once. By default xtc chooses it from the memory
        that they need.
    lons, lats
        The position of each site in degrees, in place of the spectra's own. With no position at
        all, 0 is written.
    compresslevel
        From 0 to 9, for ``.gz``.
    overwrite
        With False, an existing file is an error.

    Returns
    -------
    None

    Examples
    --------
    >>> import tempfile
    >>> spectra = xtc.tutorial.spectra(n=4)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     spectra.spec.to_swan(f"{folder}/boundary.sp2", lons=[3, 4], lats=[55, 56])
    ...     back = xtc.open(f"{folder}/boundary.sp2")
    >>> np.allclose(back.spec.hs(), spectra.spec.hs(), rtol=1e-4)
    True
    """
    check_choice("append", append, (False, True))
    check_choice("overwrite", overwrite, (False, True))
    ntime = check_integer("ntime", ntime, at_least=1) if ntime else None
    level = check_integer("compresslevel", compresslevel, at_least=0, at_most=9)
    path = Path(filename).expanduser()
    check_output(path, overwrite=overwrite or append)
    boundary = boundary_of(obj, lons, lats)
    if boundary.other_dims:
        raise XtcError(boundary.about_other_dims())
    order, directions = _in_one_sweep(boundary.ds["dir"].values)
    header = _header(boundary, directions)
    stamps = _stamps(boundary)
    zipped = functools.partial(gzip.open, compresslevel=level)
    opener: Any = zipped if path.suffix == ".gz" else open
    with atomic_path(path) as draft, opener(draft, "wb") as file:
        if append and path.exists():
            with opener(path, "rb") as earlier:
                _copy_earlier(path, earlier, file, header, stamps)
        else:
            file.write(_line("SWAN   1", "Swan standard spectral file, version").encode())
            file.writelines(f"$   {line}\n".encode() for line in str(id).splitlines())
            file.write(header)
        slabs = (slab[..., order] for slab in _in_file_order(boundary, ntime, draft.parent))
        missing = _write_spectra(file, slabs, stamps, boundary.shape[1])
        _warn_of_gaps(missing, boundary.shape[0], path)


def _write_spectra(
    file: IO[bytes], slabs: Iterable[np.ndarray], stamps: list[bytes], n_sites: int
) -> np.ndarray:
    """Write each time's stamp and spectra. Returns how many are missing at each site."""
    missing = np.zeros(n_sites, int)
    texts = (text for slab in slabs for text in _texts(slab))
    for number, text in enumerate(texts):
        step, site = divmod(number, n_sites)
        if stamps and site == 0:
            file.write(stamps[step])
        file.write(text)
        missing[site] += text.startswith(b"NODATA")
    return missing


def _warn_of_gaps(missing: np.ndarray, n_times: int, path: Path) -> None:
    # A site that is always missing is land, and that is what NODATA means.
    is_land = missing == n_times
    gaps = missing.sum() if is_land.all() else missing[~is_land].sum()
    if gaps:
        warn(
            f"{gaps:,} of the {n_times * missing.size:,} spectra are missing. They are NODATA in "
            f"{path}, which SWAN takes for a calm sea."
        )


def _line(start: object, comment: str) -> str:
    return f"{start!s:<40}{comment}\n"


def _in_one_sweep(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Start a sector at its edge, also across north: SWAN takes neighbours in the file as such."""
    before, after = dir_reach(directions)
    gaps = np.diff(directions, prepend=directions[-1] - 360) - before - np.roll(after, 1)
    first = int(gaps.argmax()) if gaps.max() > 1e-6 else 0
    order = np.roll(np.arange(directions.size), -first)
    return order, directions[order] + 360 * (order < first)


def _fixed_positions(boundary: Boundary) -> np.ndarray:
    if boundary.position is None:
        if boundary.shape[1] > 1:
            warn("the sites have no positions, so each is written as 0, 0. Give lons= and lats=.")
        return np.zeros((2, boundary.shape[1]))
    places = positions_of(boundary)
    if np.abs(places - places[:, :1]).max() > _DRIFT[boundary.is_spherical]:
        warn(
            "the sites move, and SWAN's file has one position for each. The first was written. "
            "Choose another with lons= and lats=."
        )
    return places[:, 0]


def _header(boundary: Boundary, directions: np.ndarray) -> bytes:
    """Write what follows the comments."""
    parts = []
    if boundary.time_dim is not None:
        parts += [_line("TIME", "time-dependent data"), _line("     1", "time coding option")]
    places = [f"{x:14.6f} {y:14.6f}\n" for x, y in _fixed_positions(boundary).T]
    kind = (
        ("LONLAT", "longitudes and latitudes") if boundary.is_spherical else ("LOCATIONS", "x, y")
    )
    frequencies = [f"{value:14.8f}\n" for value in boundary.ds["freq"].values]
    for title, what, rows in (
        (kind, "locations", places),
        (("AFREQ", "absolute frequencies in Hz"), "frequencies", frequencies),
        (("NDIR", "nautical directions"), "directions", [f"{d:12.5f}\n" for d in directions]),
    ):
        parts += [_line(*title), _line(f"{len(rows):6d}", f"number of {what}"), *rows]
    parts += [
        "QUANT\n",
        _line("     1", "number of quantities in table"),
        _line("VaDens", "variance densities in m2/Hz/degr"),
        _line("m2/Hz/degr", "unit"),
        _line("   -99", "exception value"),
    ]
    return "".join(parts).encode()


def _stamps(boundary: Boundary) -> list[bytes]:
    if boundary.time_dim is None or boundary.times is None:
        return []
    dates = (f"{t.year:04d}{t.strftime('%m%d.%H%M%S')}" for t in boundary.times.tolist())
    return [_line(date, "date and time").encode() for date in dates]


def _copy_earlier(
    path: Path, earlier: IO[bytes], file: IO[bytes], header: bytes, stamps: list[bytes]
) -> None:
    """Copy the file that is appended to, if the new spectra continue it."""
    refusal = f"Cannot append to {path}"
    if not stamps:
        raise XtcError(f"{refusal}: these spectra have no time dimension.")
    expected, line, last = iter(header.splitlines()), b"", b""
    file.write(earlier.readline())
    for line in earlier:
        file.write(line)
        if line.startswith((b"$", b"!")):
            continue
        ours = next(expected, None)
        if ours is not None:
            if not _says_the_same(ours, line):
                raise XtcError(
                    f"{refusal}: its header has {line[:40].decode(errors='replace').strip()!r} "
                    f"where these spectra need {ours[:40].decode().strip()!r}. Write a new file."
                )
        elif line[8:9] == b"." and line[:8].isdigit():  # a stamp, such as 20200101.120000
            last = line[:15]
    if not (last and line.endswith(b"\n")):
        raise XtcError(f"{refusal}: it is empty or truncated. Write a new file.")
    if last >= stamps[0][:15]:
        raise XtcError(
            f"{refusal}: it runs to {last.decode()}, and these spectra start at "
            f"{stamps[0][:15].decode()}. Select the later times."
        )


def _says_the_same(ours: bytes, theirs: bytes) -> bool:
    words = ours[:40].split()
    try:
        numbers = np.array([words, theirs.split()[: len(words)]], float)
    except ValueError:
        return words == theirs.split()[: len(words)]
    return bool(np.abs(numbers[0] - numbers[1]).max() < _SAME_NUMBER)


def _in_file_order(boundary: Boundary, ntime: int | None, folder: Path) -> Iterator[np.ndarray]:
    """Yield slabs of (spectrum, freq, dir), with all sites of a time before the next time."""
    n_sites = boundary.shape[1]
    for _, sites, values in boundary.tiles(ntime):
        bins, size = values.shape[2:], values[0, 0].nbytes
        step = max(1, _SLAB_VALUES // values[0, 0].size)
        if len(values) == 1 or values.shape[1] == n_sites:
            spectra = values.reshape(-1, *bins)
            yield from (spectra[start : start + step] for start in range(0, len(spectra), step))
            continue
        # Chunks that hold long series of a few sites change their order in a scratch file.
        with (folder / "reordered").open("r+b" if sites.start else "w+b") as scratch:
            for number, row in enumerate(values):
                scratch.seek((number * n_sites + sites.start) * size)
                scratch.write(row.data)
            if sites.stop < n_sites:
                continue
            scratch.seek(0)
            while slab := scratch.read(step * size):
                yield np.frombuffer(slab, values.dtype).reshape(-1, *bins)


@functools.cache
def _digits() -> tuple[np.ndarray, np.ndarray]:
    """Spell the thousands of a number, and its last three digits without and with thousands."""
    thousands = [b"%4d" % k if k else b"    " for k in range(1000)]
    units = [form % k for form in (b"%3d", b"%03d") for k in range(1000)]
    return np.array(thousands, "V4"), np.array(units, "V3")


def _texts(spectra: np.ndarray) -> Iterator[bytes]:
    """Spell each spectrum as a factor and a table of integers."""
    peaks = spectra.max(axis=(1, 2)).astype(np.float64)
    has_energy = peaks > _LEAST_PEAK
    factors = np.where(has_energy, peaks, 1) / _PEAK
    counts = np.rint(np.nan_to_num(spectra) / factors[:, None, None]).astype(np.int32)
    is_round = ~(counts % 100).any(axis=(1, 2))  # it came from such a file, and goes back as it was
    counts[is_round] //= 100
    factors[is_round] *= 100

    thousands, units = _digits()
    high, low = np.divmod(counts, 1000)
    text = np.full((*counts.shape[:2], 7 * counts.shape[2] + 1), ord("\n"), np.uint8)
    fields = text[..., :-1].view([("high", "V4"), ("low", "V3")])
    fields["high"], fields["low"] = thousands[high], units[low + 1000 * (high > 0)]
    for table, factor, peak, is_filled in zip(text, factors, peaks, has_energy, strict=True):
        if is_filled:
            yield b"FACTOR\n%18.8E\n%b" % (factor, table.tobytes())
        else:
            yield b"NODATA\n" if np.isnan(peak) else b"ZERO\n"
