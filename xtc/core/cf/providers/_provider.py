"""The record in which a provider of NetCDF files is described."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Swath:
    """A swath whose file has a single time, from which a variable counts that of each pixel."""

    product: str  # as a message calls it
    offset: str  # that variable
    time: str
    latitude: str
    longitude: str
    rows: str  # the dimension along the flight
    columns: str
    offset_aliases: tuple[str, ...] = ()  # they date pixels too, but do not show the product


@dataclass(frozen=True)
class TwinDims:
    """Dimensions on which a position lies by itself, with one item for each time, or only one."""

    time: str
    latitude: str
    longitude: str
    others: tuple[str, ...] = ()

    @property
    def twins(self) -> tuple[str, ...]:
        """All that stand for the dimension ``time``."""
        return self.latitude, self.longitude, *self.others


@dataclass(frozen=True)
class Levels:
    """A dimension that only numbers the sensors of one file, and the variable of their depths."""

    dim: str
    depths: str


@dataclass(frozen=True)
class Remark:
    """Words in a file's ``comment`` that give variables a standard name, if they have none."""

    comment: str
    long_name: str  # words by which those variables are known
    standard_name: str


@dataclass(frozen=True)
class Provider:
    """What a provider's files mean, though no CF attribute says so. Leave out what does not apply.

    Names are matched as they are written.
    """

    swath: Swath | None = None
    twin_dims: TwinDims | None = None
    levels: Levels | None = None
    remarks: tuple[Remark, ...] = ()
