"""Reading settings from a dict, or from TOML, YAML or JSON. Nothing in them is ever evaluated."""

from __future__ import annotations

import inspect
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from xtc.core.errors import XtcError, listing, nearest

Config: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]

_MOST_ITEMS = 1_000_000


def _count_items(tree: object) -> None:
    """Refuse YAML whose aliases repeat each other without end."""
    waiting, count = [tree], 0
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict | list | tuple):
            waiting += item.values() if isinstance(item, dict) else item
            count += len(item)
            if count > _MOST_ITEMS:
                raise ValueError(f"it expands to over {_MOST_ITEMS:,} items")


def _yaml(text: str) -> Any:
    """Read YAML with the numbers and booleans of version 1.2: 1e-3 is a number, and NO a name."""
    import yaml

    class Loader(yaml.SafeLoader):
        pass

    boolean, number = "tag:yaml.org,2002:bool", "tag:yaml.org,2002:float"
    Loader.yaml_implicit_resolvers = {
        first: [(tag, form) for tag, form in rules if tag != boolean or first in "tTfF"]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    decimal = re.compile(r"[-+]?(\.\d+|(\d+\.?\d*|\.\d+)[eE][-+]?\d+)$")
    Loader.add_implicit_resolver(number, decimal, list("-+.0123456789"))
    try:
        tree = yaml.load(text, Loader)
    except yaml.YAMLError as error:
        raise ValueError(" ".join(str(error).split())) from None
    _count_items(tree)
    return tree


_READERS: dict[str, tuple[str, Callable[[str], Any]]] = {
    ".json": ("JSON", json.loads),
    ".yaml": ("YAML", _yaml),
    ".yml": ("YAML", _yaml),
}


def load_config(source: Config, argument: str = "config") -> dict[str, Any]:
    """Return the top table of a file or of YAML or JSON text, or a shallow copy of a dict."""
    if isinstance(source, Mapping):
        return dict(source)
    if not isinstance(source, str | os.PathLike):
        raise XtcError(
            f"{argument} must be a dict or the path of a TOML, YAML or JSON file; found "
            f"{type(source).__name__}."
        )
    path = os.fspath(source)
    if "\n" in path or path.startswith('{"'):
        try:
            return dict(require_table(_yaml(path), "it"))
        except (ValueError, RecursionError) as error:
            raise XtcError(
                f"{argument} is text, not a path, and no table in YAML or JSON: {error} For TOML, "
                "pass tomllib.loads(text), or save it."
            ) from None
    kind, read = _READERS.get(Path(path).suffix.lower(), ("TOML", tomllib.loads))
    try:
        table = read(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise XtcError(f"{argument}: cannot read {path!r}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise XtcError(f"{argument}: {path!r} is not UTF-8 text, as {kind} must be.") from None
    except (ValueError, RecursionError) as error:
        raise XtcError(f"{argument}: {path!r} is not valid {kind}: {error}.") from None
    except RuntimeError:  # "~name" is nobody's home
        raise XtcError(f"{argument}: cannot find the home directory in {path!r}.") from None
    return dict(require_table(table, f"{argument}: {path!r}"))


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
