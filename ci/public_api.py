"""List what xtc promises to keep: ``python -m ci.public_api`` adds what is new to the listing.

There is one line per promise, so that a new argument adds a line and changes none.
"""

from __future__ import annotations

import enum
import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import click
import xarray as xr

import xtc
from xtc.accessors.methods import public_members
from xtc.cli import main

LISTING = Path(__file__).resolve().parent.parent / "tests" / "released" / "api.txt"


def _signature(name: str, function: Callable[..., Any]) -> Iterator[str]:
    parameters = list(inspect.signature(function).parameters.values())
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"{name} requires ({', '.join(required)})"
    for place, p in enumerate(parameters):
        kind = f"at {place}" if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.name.lower()
        yield f"{name}({p.name}{'' if p.default is p.empty else f'={p.default!r}'}) {kind}"


def _module(module: ModuleType) -> Iterator[str]:
    for name in module.__all__:
        found, title = getattr(module, name), f"{module.__name__}.{name}"
        yield title
        if isinstance(found, ModuleType):
            yield from _module(found)
        elif isinstance(found, enum.EnumMeta):
            yield from (f"{title}.{member.name} = {member.value}" for member in found)
        elif inspect.isfunction(found):
            yield from _signature(title, found)


def _accessor(title: str, accessor: object) -> Iterator[str]:
    """Name the methods. Their signatures are those of their functions."""
    if callable(accessor):
        yield f"{title}()"
    for name, member in public_members(type(accessor)).items():
        yield f"{title}.{name}"
        if isinstance(member, property):
            yield from _accessor(f"{title}.{name}", getattr(accessor, name))


def promises() -> set[str]:
    """Return every public name, argument, default, status code and command-line flag."""
    found = set(_module(xtc))
    for name in ("tc", "spec", "xspec", "qc", "joint"):
        found.update(_accessor(f"Dataset.{name}", getattr(xr.Dataset(), name)))
    for name in ("spec", "xspec", "qc"):
        found.update(_accessor(f"DataArray.{name}", getattr(xr.DataArray(), name)))
    context = click.Context(main)
    for name in main.list_commands(context):
        found.add(f"$ xtc {name}")
        for option in main.get_command(context, name).params:
            if isinstance(option, click.Option):
                value = "" if option.is_flag else " VALUE"
                found.update(
                    f"$ xtc {name} {flag}{value}" for flag in option.opts + option.secondary_opts
                )
    return found


def broken(released: Iterable[str], present: set[str]) -> list[str]:
    """List the released lines that no longer hold. A required argument may have become optional."""
    holding = present | {re.sub(r"\((\w+)=.*\)", r"(\1)", line) for line in present}
    required = dict(line.split(" requires ") for line in present if " requires " in line)

    def holds(line: str) -> bool:
        name, _, then = line.partition(" requires ")
        if then and name in required:
            return set(re.findall(r"\w+", required[name])) <= set(re.findall(r"\w+", then))
        return line in holding

    return sorted(line for line in released if not holds(line))


if __name__ == "__main__":
    kept = LISTING.read_text("utf-8").splitlines() if LISTING.exists() else []
    LISTING.write_text("\n".join(sorted({*kept, *promises()})) + "\n", "utf-8")
