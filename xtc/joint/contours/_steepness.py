"""Cutting off the part of a contour of wave height and period that is too steep to occur."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from xtc.core.constants import GRAVITY
from xtc.core.errors import XtcError, check_choice, check_number, listing
from xtc.joint.model._roles import period_kind, si_factor
from xtc.joint.model._structure import Model

_Standard: TypeAlias = Literal["dnv", "dnv_tz", "dnv_tp"]
Steepness: TypeAlias = float | _Standard | None

# DNV-RP-C205: the steepness up to one period and from another on, and linear between them
_DNV = {"dnv_tz": ((6.0, 12.0), (1 / 10, 1 / 15)), "dnv_tp": ((8.0, 15.0), (1 / 15, 1 / 25))}


@dataclass(frozen=True)
class Waves:
    """Where the height and the period are among a model's variables, and their units in SI."""

    height: int
    period: int
    metres: float
    seconds: float

    def steepness(self, points: np.ndarray) -> np.ndarray:
        """Give 2 pi Hs / (g T²) of points ``(variable, ...)``."""
        height, period = points[self.height] * self.metres, points[self.period] * self.seconds
        return np.asarray(2 * np.pi * height / (GRAVITY * period**2))


def waves_of(model: Model) -> Waves | None:
    """Find the wave height and the period of a model that has one of each."""
    height, period = model.having("height"), model.having("period")
    if height is None or period is None:
        return None
    metres = si_factor("height", model.parts[height].attrs) or 1.0
    return Waves(height, period, metres, si_factor("period", model.parts[period].attrs) or 1.0)


@dataclass(frozen=True)
class Limit:
    """The highest steepness, by the period in seconds."""

    setting: float | str
    waves: Waves
    periods: tuple[float, ...]
    values: tuple[float, ...]

    def _height(self, period: np.ndarray) -> np.ndarray:
        seconds = period * self.waves.seconds
        steepness = np.interp(seconds, self.periods, self.values)
        return np.asarray(steepness * GRAVITY * seconds**2 / (2 * np.pi) / self.waves.metres)

    def excess(self, points: np.ndarray) -> np.ndarray:
        """Give the height above the limit, of points ``(variable, ...)``."""
        return np.asarray(points[self.waves.height] - self._height(points[self.waves.period]))

    def cut(self, curve: np.ndarray) -> np.ndarray:
        """Move each stretch of a curve that is too steep on to the limit. NaN if all of it is."""
        excess = self.excess(curve)
        if (excess > 0).all():
            return np.full_like(curve, np.nan)
        # Going round from a point below the limit, each stretch has a start and then an end.
        order = np.roll(np.arange(excess.size), -int(excess.argmin()))
        order = np.append(order, order[0])
        excess, period = excess[order], curve[self.waves.period, order]
        edges = np.flatnonzero(np.diff(excess > 0))
        share = excess[edges] / (excess[edges] - excess[edges + 1])
        crossings = period[edges] + share * (period[edges + 1] - period[edges])
        cut = curve.copy()
        for k in range(0, edges.size, 2):
            too_steep = order[edges[k] + 1 : edges[k + 1] + 1]
            along = np.linspace(crossings[k], crossings[k + 1], too_steep.size)
            cut[self.waves.period, too_steep] = along
            cut[self.waves.height, too_steep] = self._height(along)
        return cut


def limit_of(max_steepness: Steepness, model: Model) -> Limit | None:
    """Read ``max_steepness``."""
    if max_steepness is None:
        return None
    waves = waves_of(model)
    if len(model.parts) != 2 or waves is None:
        raise XtcError(
            f"max_steepness is for a curve of wave height and period; found "
            f"{listing(model.names)}. If that is what they are, name them 'hs' and 'tz' or 'tp', "
            "or give them CF names."
        )
    if not isinstance(max_steepness, str):
        value = check_number("max_steepness", max_steepness, above=0, below=1)
        return Limit(value, waves, (0.0,), (value,))
    check_choice("max_steepness", max_steepness, get_args(_Standard))
    name: str = max_steepness
    if name == "dnv":
        part = model.parts[waves.period]
        if (kind := period_kind(part.name, part.attrs)) is None:
            raise XtcError(
                f"DNV has one limit for the zero-crossing period and one for the peak period, and "
                f"{part.name!r} may be either. Pass max_steepness='dnv_tz' or 'dnv_tp'."
            )
        name = f"dnv_{kind}"
    return Limit(name, waves, *_DNV[name])
