"""Telling formats apart by their content, and noticing a NetCDF3 file that was cut short."""

from __future__ import annotations

import importlib.util
import math
import re
from pathlib import Path
from typing import IO, Literal, TypeAlias

from xtc.core.errors import XtcError, missing_extra
from xtc.io._compression import decompressor

Format: TypeAlias = Literal["netcdf", "zarr", "grib", "text"]

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # a user block may come before the signature
_START_BYTES = _HDF5_OFFSETS[-1] + len(HDF5)
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_BULLETIN = rb"[\x00-\x7f]{0,200}?"  # the heading that a message gets for transmission
_GRIB = re.compile(_BULLETIN + rb"GRIB...[\x01\x02]", re.DOTALL)
_CONVERT, _UNPACK = "Convert it to NetCDF or to a text table first.", "Unpack it first."
_FOREIGN = {
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "Convert it to NetCDF first, as with h4tonccf."),
    _BULLETIN + rb"BUFR...[\x02-\x04]": ("a BUFR file", _CONVERT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _CONVERT),
    rb"DHI_DFS_": ("a MIKE dfs file", "Convert it to NetCDF first, as with mikeio."),
    rb"II[*+]\x00|MM\x00[*+]": ("a TIFF image", _CONVERT),
    rb"SQLite format 3\x00": ("an SQLite database", _CONVERT),
    rb"\x93NUMPY": ("a NumPy array", _CONVERT),
    rb"ARROW1": ("an Arrow file", "Convert it to Parquet first."),
    rb"\x00\x00\x27\x0a": ("a shapefile", _CONVERT),
    rb"\x80[\x04\x05]\x95": ("a Python pickle", _CONVERT),
    rb"%PDF-": ("a PDF document", "Give the file that holds the data."),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", "Give the file that holds the data."),
    rb".{257}ustar[\x00 ]": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7-Zip or RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"\x1f\x9d": ("compressed with Unix compress", _UNPACK),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the data with 'git lfs pull'."),
    rb"(?i)\s*<(!doctype html|html)": ("a web page", "Its download may have failed: try again."),
    rb"\s*<\?xml": ("an XML document", _CONVERT),
    rb"netcdf \S+ \{": ("CDL, the text form of NetCDF", "Convert it with ncgen first."),
}


def is_zarr(path: Path) -> bool:
    """Say whether ``path`` is the folder of a Zarr group."""
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))


def require(library: str, extra: str, path: object) -> None:
    """Refuse an input if the optional library that it needs is absent."""
    if importlib.util.find_spec(library) is None:
        raise missing_extra(path, library, extra)


def require_zarr(path: object) -> None:
    """Refuse a Zarr store if the optional library is absent."""
    require("zarr", "zarr", path)


def input_format(path: Path) -> Format:
    """Recognise an input by its content. Refuse one that is foreign or visibly damaged.

    Whatever may be a table counts as text, spreadsheets included.
    """
    if path.is_dir():
        if not is_zarr(path):
            raise XtcError(
                f"{path} is a folder, but not a Zarr store. Name its files: '{path}/*.nc'."
            )
        require_zarr(path)
        return "zarr"
    if not path.is_file():  # a pipe can be read only once
        return "text"
    unpack = decompressor(path)
    with unpack(path) if unpack else path.open("rb") as file:
        start = file.read(_START_BYTES)
        if start.startswith(_CLASSIC):
            _refuse_truncated(path, file, version=start[3])
            return "netcdf"
    if not start.startswith(b"GRIB"):
        _refuse_foreign(path, start)
    if any(start.startswith(HDF5, offset) for offset in _HDF5_OFFSETS):
        return "netcdf"
    if _GRIB.match(start):
        if unpack:
            raise XtcError(f"{path} is a compressed GRIB file, which xtc cannot read. {_UNPACK}")
        return "grib"
    if path.suffix.lower() not in NETCDF_SUFFIXES:
        return "text"
    if start.startswith(b"PK\x03\x04"):  # as the Climate Data Store delivers several files
        raise XtcError(f"{path} is a zip archive, in spite of its name. {_UNPACK}")
    return "netcdf"


def _refuse_foreign(path: Path, start: bytes) -> None:
    for magic, (kind, advice) in _FOREIGN.items():
        if re.match(magic, start, re.DOTALL):
            raise XtcError(f"{path} is {kind}, which xtc cannot read. {advice}")


def _refuse_truncated(path: Path, file: IO[bytes], version: int) -> None:
    file.seek(4)
    try:
        is_whole = _ClassicHeader(file, version).data_end() <= file.seek(0, 2)
    except (EOFError, LookupError, OverflowError):
        is_whole = False
    if not is_whole:
        raise XtcError(f"{path} is truncated: it ends before its data do. Copy it again.")


def _padded_size(size: int) -> int:
    return size + -size % 4


class _ClassicHeader:
    """Walks a NetCDF3 header. The NetCDF library reads zeros past the end of such a file."""

    def __init__(self, file: IO[bytes], version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def data_end(self) -> int:
        """Return the offset at which the last value ends."""
        records = self._integer()
        lengths = []
        for _ in self._list():
            self._skip(self._integer())
            lengths.append(self._integer())
        self._skip_attributes()
        ends, in_record = [0], []
        for _ in self._list():
            self._skip(self._integer())
            shape = [lengths[self._integer()] for _ in range(self._integer())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._integer(4)] * math.prod(filter(None, shape))
            self._integer()  # the stated size, which overflows for large variables
            end = self._integer(self._offset_bytes) + size
            if shape[:1] == [0]:
                in_record.append((end, size))
            else:
                ends.append(end)
        if 0 < records < 256**self._count_bytes - 1:  # all ones stands for "not counted"
            # Records are padded to four bytes, unless they hold a single variable.
            sizes = [size for _, size in in_record]
            stride = sum(map(_padded_size, sizes) if len(sizes) > 1 else sizes)
            ends += [end + (records - 1) * stride for end, _ in in_record]
        return max(ends)

    def _integer(self, size: int | None = None) -> int:
        size = size or self._count_bytes
        raw = self._file.read(size)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def _list(self) -> range:
        self._integer(4)
        return range(self._integer())

    def _skip(self, size: int) -> None:
        self._file.seek(_padded_size(size), 1)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._integer())
            self._skip(_TYPE_BYTES[self._integer(4)] * self._integer())
