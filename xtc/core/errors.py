"""xtc's one exception and one warning, and the checks of plain arguments."""

from __future__ import annotations

import difflib
import math
import numbers
import secrets
import sys
import warnings
from collections.abc import Iterable
from typing import TypeVar

_MOST_LISTED = 12
_Value = TypeVar("_Value")

LARGEST_INTEGER = 2**63 - 1
"""What an integer attribute of a file can hold."""


class XtcError(ValueError):
    """A call that cannot work. The message names the cause and what to write instead."""


class XtcWarning(UserWarning):
    """Something was left out or could hardly be tested. The message says what, and how much."""


def warn(message: str) -> None:
    """Give an XtcWarning that points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "xtc":
        frame, level = frame.f_back, level + 1
    # On a cluster's worker, distributed's version also sends the warning to the user's process.
    give = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
    give(message, XtcWarning, stacklevel=level)


def missing_extra(needer: object, library: str, extra: str) -> XtcError:
    """Make the error for an optional library that is absent, with the command that installs it."""
    return XtcError(f"{needer} needs the {library} library: pip install 'xtc[{extra}]'.")


def either(**spellings: _Value | None) -> _Value | None:
    """Settle an argument with several names, as in ``either(key=key, variables=variables)``."""
    given = [name for name, value in spellings.items() if value is not None]
    if len(given) > 1:
        raise XtcError(f"{' and '.join(given)} are names of the same argument. Give only one.")
    return spellings[given[0]] if given else None


def listing(names: Iterable[object]) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(name)) for name in names]
    if len(quoted) > _MOST_LISTED:
        return f"{', '.join(quoted[:_MOST_LISTED])} and {len(quoted) - _MOST_LISTED} more"
    return ", ".join(quoted) or "none"


def nearest(name: object, options: Iterable[object]) -> str:
    """Return ``" Did you mean 'x'?"`` for the closest option, or ``""`` if none is close."""
    folded = {str(option).casefold(): str(option) for option in options}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""


def check_choice(argument: str, value: object, options: Iterable[object]) -> None:
    """Refuse a value that is not one of ``options``."""
    options = list(options)
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise XtcError(
            f"{argument}={value!r} is not known.{nearest(value, options)} "
            f"Choose from {listing(options)}."
        )


def check_number(
    argument: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    finite: bool = True,
) -> float:
    """Return ``value`` as a float, refusing anything that is no number within the limits."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number = float(value) if is_number else math.nan  # type: ignore[arg-type]
    if (
        math.isnan(number)
        or (finite and math.isinf(number))
        or (above is not None and number <= above)
        or (at_least is not None and number < at_least)
        or (below is not None and number >= below)
        or (at_most is not None and number > at_most)
    ):
        limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = " and ".join(f"{word} {at:g}" for word, at in limits.items() if at is not None)
        found = f"{number:g}" if is_number else repr(value)
        raise XtcError(f"{argument} must be a number{wanted and ', ' + wanted}; found {found}.")
    return number


def check_integer(
    argument: str, value: object, *, at_least: int, at_most: int | None = None
) -> int:
    """Return ``value`` as an int, refusing anything that is no whole number within the limits."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= at_least and (at_most is None or number <= at_most):
            return number
    wanted = f"of at least {at_least}" if at_most is None else f"from {at_least} to {at_most:,}"
    raise XtcError(f"{argument} must be a whole number {wanted}; found {value!r}.")


def check_seed(seed: object) -> int:
    """Return a seed that a result can record, drawing a new one for None."""
    if seed is None:
        return secrets.randbits(31)
    return check_integer("seed", seed, at_least=0, at_most=LARGEST_INTEGER)
