"""The record in which a provider of spectra is described."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

Directions: TypeAlias = Literal["from", "to", "cartesian"]
Per: TypeAlias = Literal["degree", "radian"]
Form: TypeAlias = Literal["polar", "fourier", "spread"]
"""How a buoy gives directions: as angles and lengths, as a1 to b2, or as a mean and a spread."""

Reader: TypeAlias = Callable[[Sequence[Path]], list[tuple[Path, xr.Dataset]]]


@dataclass(frozen=True)
class Spectrum:
    """A spectrum in the user's Dataset, with what its labels alone say."""

    ds: xr.Dataset
    density: xr.DataArray
    freq_axis: xr.DataArray
    dir_axis: xr.DataArray | None
    degrees: np.ndarray | None  # of an axis with several directions, in its own order
    directions: Directions | Literal["other"] | None
    per: Per | None  # the user's argument, or else what the units say
    is_per_given: bool


@dataclass(frozen=True)
class Quirks:
    """What holds for a provider's spectrum, though no label says so. None leaves a point open."""

    # These overrule the labels.
    hertz: np.ndarray | None = None
    degrees: np.ndarray | None = None
    per: Per | None = None
    directions: Directions | Literal["other"] | None = None
    # These hold where the labels say nothing.
    usual_per: Per | None = None
    usual_directions: Directions | None = None

    is_action: bool | None = None  # the density is divided by the angular frequency
    is_logarithm: bool | None = None  # log10, and the bins with next to no energy are missing
    is_directional: bool | None = None  # even with a single direction bin
    bin_width: float | None = None  # of a single direction bin, in degrees
    scale: Hashable | None = None  # the variable by which stored whole numbers are multiplied

    # Warnings, given only by methods whose result depends on the point in doubt.
    density_doubt: str | None = None
    direction_doubt: str | None = None

    @classmethod
    def combine(cls, several: Iterable[Quirks | None]) -> Quirks:
        """Take each point from the first that settles it."""
        points: dict[str, Any] = {}
        for quirks in filter(None, several):
            for point in dataclasses.fields(cls):
                if (value := getattr(quirks, point.name)) is not None:
                    points.setdefault(point.name, value)
        return cls(**points)


@dataclass(frozen=True)
class Provider:
    """A model, buoy network or program that stores spectra in a way of its own.

    Names are in lower case, the likeliest first. Leave out what does not apply.
    """

    spectra: Mapping[str, Quirks | None] = field(default_factory=dict)
    """The names of its spectra, each with what the name implies."""

    only_beside: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For names of spectra that are too common by themselves: the variables that come along."""

    frequency_axes: Sequence[str] = ()
    angular_frequency_axes: Sequence[str] = ()
    direction_axes: Mapping[str, Quirks | None] = field(default_factory=dict)

    coefficients: Mapping[Form, Sequence[str]] = field(default_factory=dict)
    """Patterns for the names of the directional coefficients, two for each moment."""

    companions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Its names for "wspd", "wdir" and "dpt"."""

    wind_components: Sequence[tuple[str, str]] = ()

    text_formats: Mapping[str, tuple[bytes, Reader]] = field(default_factory=dict)
    """For each format, the pattern that its files start with, and their reader."""

    format_checks: Mapping[str, Callable[[Path], bool]] = field(default_factory=dict)
    """For a format whose start other files have too: tells whether a file really is of it."""

    convention_attribute: str | None = None
    """The attribute of a file that says how all its directions count. Joined files must agree."""

    omits_empty_bins: Callable[[xr.Dataset], bool] | None = None
    """Tells whether NaN in a file means no energy, and so cannot mark the bins of other files."""

    recognise: Callable[[Spectrum], Quirks | None] | None = None
    """Gives the quirks of a spectrum that has this provider's signature, and otherwise None."""

    counting: Callable[[xr.Dataset, Hashable], Directions | None] | None = None
    """Says how a variable of directions or coefficients counts them, if it is this provider's."""

    settle: Callable[[xr.Dataset], xr.Dataset] | None = None
    """For ``xtc.open``: notes in the attributes what only the file as a whole tells."""

    before_saving: Callable[[xr.Dataset], xr.Dataset] | None = None
    """For ``xtc.save``: notes what data that xarray opened would lose in a new file."""
