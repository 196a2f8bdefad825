"""Which bits of the flags belong to which check.

``NAME_flags`` is a signed integer with CF's ``flag_masks`` and ``flag_meanings``. Each meaning is
``CHECK_VERDICT``. Its attribute ``xtc_checks`` lists the checks as JSON, in the order they ran.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xtc.core.cf.checked.legend import CHECKSUMS
from xtc.core.cf.checked.links import CHECKED_AS
from xtc.core.errors import XtcError
from xtc.core.labels import FORMAT, check_format, describe

_MOST_BITS = 63  # of an int64, without its sign


@dataclass(frozen=True)
class Check:
    """One check that was run on a variable."""

    name: str
    kind: str
    reason: str  # what a failure means, with the check's settings
    masks: dict[str, int]  # by verdict: "failed", "suspect", "untested", or a note


@dataclass(frozen=True)
class Flags:
    """The flags of one variable. ``bits`` is None until a check has run."""

    bits: xr.Variable | None
    checks: tuple[Check, ...]

    def mask(self, *verdicts: str, kind: str | None = None) -> int:
        """Combine the bits of some verdicts, over all checks or those of one kind."""
        checks = [check for check in self.checks if kind in (None, check.kind)]
        return sum(check.masks.get(verdict, 0) for check in checks for verdict in verdicts)

    def _free_name(self, kind: str, name: str | None) -> str:
        """Check the user's name for a new check, or number its kind if that has run before."""
        taken = [check.name for check in self.checks]
        if name is None:
            numbered = (f"{kind}_{n}" if n > 1 else kind for n in range(1, len(taken) + 2))
            return next(option for option in numbered if option not in taken)
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9_.+@-]+", name):
            raise XtcError(f"name must be one word of letters, digits and _.+@-; found {name!r}.")
        if name in taken:
            raise XtcError(f"a check named {name!r} has run on this variable. Choose another name.")
        return name

    def with_check(
        self, kind: str, reason: str, verdicts: Sequence[str], name: str | None
    ) -> Flags:
        """Give a new check the next free bits. It is last in ``checks``; ``bits`` is unchanged."""
        name = self._free_name(kind, name)
        used = self.width
        if used + len(verdicts) > _MOST_BITS:
            raise XtcError(
                f"the {len(self.checks)} checks of this variable fill its {_MOST_BITS} flag bits. "
                "Call .qc.clean() and go on from there."
            )
        masks = {verdict: 1 << (used + k) for k, verdict in enumerate(verdicts)}
        return Flags(self.bits, (*self.checks, Check(name, kind, reason, masks)))

    @property
    def meanings(self) -> dict[str, int]:
        return {f"{c.name}_{word}": mask for c in self.checks for word, mask in c.masks.items()}

    @property
    def checksum(self) -> int:
        return zlib.crc32(" ".join(self.meanings).encode()) % CHECKSUMS

    @property
    def width(self) -> int:
        return sum(len(check.masks) for check in self.checks)

    @property
    def dtype(self) -> type[np.signedinteger[Any]]:
        """The smallest type that holds the bits, without its sign."""
        if self.width < 16:
            return np.int16
        return np.int32 if self.width < 32 else np.int64

    def attrs(self, name: Hashable) -> dict[str, Any]:
        """Describe these flags of the variable ``name``."""
        checks = [
            {"name": c.name, "kind": c.kind, "reason": c.reason, "verdicts": list(c.masks)}
            for c in self.checks
        ]
        return describe(
            f"quality flags of {name}",
            "1",
            "quality_flag",
            flag_masks=np.array(list(self.meanings.values()), self.dtype),
            flag_meanings=" ".join(self.meanings),
            xtc_checks=json.dumps(checks),
            xtc_format=FORMAT,
        ) | {CHECKED_AS: str(name)}


def checks_in(stored: xr.Variable, flags: Hashable) -> Flags:
    """Read which checks the variable ``flags`` records, without their bits."""
    check_format(stored.attrs, str(flags))
    checks, bit = [], 0
    for entry in json.loads(stored.attrs["xtc_checks"]):
        masks = {verdict: 1 << (bit + k) for k, verdict in enumerate(entry["verdicts"])}
        checks.append(Check(entry["name"], entry["kind"], entry["reason"], masks))
        bit += len(masks)
    return Flags(None, tuple(checks))
