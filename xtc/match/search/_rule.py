"""The settings by which one source is matched."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

Method: TypeAlias = Literal["nearest", "linear", "mean"]
Unique: TypeAlias = bool | Literal["time"]


@dataclass(frozen=True)
class Rule:
    """How one source is matched. Times are in microseconds."""

    name: str
    method: Method
    radius_km: float
    window: float
    one_per_pass: bool
    pass_gap: float | None
    unique: Unique
    fallback: bool  # whether a place that has no value gives way to the next nearest
    turn: float  # the period of directions that must be averaged, or 0

    @property
    def keeps_all(self) -> bool:
        """Whether candidates stay apart until each has been given to one sample."""
        return bool(self.unique) and self.method == "mean"
