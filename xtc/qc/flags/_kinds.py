"""The record of each kind of check. It is declared beside the check's function, and read here.

Flags store only the name of a kind, so whatever reads them asks these records for the rest.
Importing ``xtc.qc`` imports every check, and so fills both tables.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

import xarray as xr

from xtc.core.cf.checked.bits import Check, Flags

_Function = TypeVar("_Function", bound=Callable[..., xr.Dataset])


@dataclass(frozen=True)
class Kind:
    """What configs, ROC curves, QARTOD's codes and reports know of one kind of check."""

    name: str
    """What flags and configs call it. Its function is ``check_NAME``."""

    finds: Literal["wrong values", "empty rows", "fill values"] = "wrong values"
    """What a failure is. Later checks skip fill values, and a report lists wrong values first."""

    cf_test: str | None = None
    """CF's standard name for its codes, less ``_quality_flag``. CF has none for most checks."""

    why_untested: str = ""
    """The likely cause, which the user is told if the check could test few of the values."""

    spans: tuple[str, ...] = ()
    """The arguments that take (lower, upper). In a config, each end may name a variable."""

    arrays: tuple[str, ...] = ()
    """The other arguments that take a DataArray, and so in a config the name of a variable."""

    threshold: str | None = None
    """The argument that ``roc`` sweeps by default. Without one, ``roc`` refuses the check."""


KINDS: dict[str, Kind] = {}
"""Every kind that flags can hold, including those that only a config of ioos_qc can run."""

CHECKS: dict[str, Callable[..., xr.Dataset]] = {}
"""The public function of each kind that has one."""


def declare(kind: Kind) -> Callable[[_Function], _Function]:
    """Enter a function in the tables as the check of ``kind``."""

    def enter(function: _Function) -> _Function:
        KINDS[kind.name] = kind
        CHECKS[kind.name] = function
        return function

    return enter


def kind_of(check: Check) -> Kind:
    """Look up a check that has run. A file from a later version may hold an unknown kind."""
    return KINDS.get(check.kind) or Kind(check.kind)


def hidden_bits(flags: Flags) -> int:
    """Combine the bits of values that are no measurements, and that later checks skip."""
    hiding = [check for check in flags.checks if kind_of(check).finds == "fill values"]
    return sum(check.masks["failed"] for check in hiding)
