"""Reading settings from a TOML file or a dict. Nothing in them is ever evaluated."""

from __future__ import annotations

import inspect
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from xtc.core.errors import XtcError, listing, nearest

Config: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]


def load_config(source: Config, argument: str = "config") -> dict[str, Any]:
    """Return the top table of a TOML file, or a shallow copy of a dict."""
    if isinstance(source, Mapping):
        return dict(source)
    if not isinstance(source, str | os.PathLike):
        raise XtcError(
            f"{argument} must be a dict or the path of a TOML file; found {type(source).__name__}."
        )
    path = os.fspath(source)
    if "\n" in path:
        raise XtcError(f"{argument} is text, not a path. Pass tomllib.loads(text), or save it.")
    try:
        return tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise XtcError(f"{argument}: cannot read {path!r}: {error.strerror}.") from None
    except RuntimeError:  # "~name" is nobody's home
        raise XtcError(f"{argument}: cannot find the home directory in {path!r}.") from None
    except UnicodeDecodeError:
        raise XtcError(f"{argument}: {path!r} is not UTF-8 text, as a TOML file must be.") from None
    except tomllib.TOMLDecodeError as error:
        raise XtcError(f"{argument}: {path!r} is not valid TOML: {error}.") from None


def require_table(table: object, where: str) -> Mapping[str, Any]:
    """Return ``table``, refusing anything but a mapping. ``where`` starts the message."""
    if not isinstance(table, Mapping):
        raise XtcError(f"{where} must be a table of keys and values; found {table!r:.60}.")
    return table


def require_keys(
    table: object, allowed: Iterable[str], where: str, *, required: Iterable[str] = ()
) -> None:
    """Refuse a table with unknown keys or without the required ones, reporting all together."""
    table, allowed = require_table(table, where), list(allowed)
    problems = [f"unknown key {k!r}.{nearest(k, allowed)}" for k in table if k not in allowed]
    problems += [f"{key!r} is missing." for key in required if key not in table]
    if problems:
        raise XtcError(f"{where}: {' Also, '.join(problems)} The keys are {listing(allowed)}.")


def require_arguments(
    table: object, function: Callable[..., Any], where: str, *, supplied: Iterable[str] = ("ds",)
) -> None:
    """Refuse a table that does not fit the named parameters of ``function``, less ``supplied``."""
    supplied = set(supplied)
    parameters = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name not in supplied and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]
    required = [p.name for p in parameters if p.default is p.empty]
    require_keys(table, [p.name for p in parameters], where, required=required)
