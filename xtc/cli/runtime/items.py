"""The items of a batch with ``{stem}``: each is one input and the outputs named after it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import click

from xtc.cli.runtime.recipes import digest, note_recipe, recipe_of, state_of
from xtc.core.errors import XtcError
from xtc.io import check_output

STEM = "{stem}"
"""In the name of an output: make one output per input, named after it."""


def fill_stem(template: Path, source: Path) -> Path:
    """Fill ``{stem}`` in with the name of an input."""
    return Path(str(template).replace(STEM, source.stem))


def _identity(path: Path) -> tuple[int, int] | None:
    stat = path.stat() if path.exists() else None
    return stat and (stat.st_ino, stat.st_mtime_ns)


@dataclass
class Item:
    """One input and its outputs."""

    source: Path
    outputs: list[Path]
    recipe: str = ""
    due: dict[Path, object] = field(default_factory=dict)  # with what is at each place so far

    def find_due(self, settings: str, *, overwrite: bool) -> None:
        """Pick the outputs that are absent or out of date, and say why the others stay."""
        self.recipe = digest(settings, state_of(self.source))
        unknown = []
        for output in self.outputs:
            before = _identity(output.expanduser())
            recipe = recipe_of(output.expanduser()) if before and not overwrite else ""
            if recipe is None:
                unknown.append(str(output))
            elif recipe != self.recipe:
                self.due[output] = before
        if unknown:
            extent = " in part" if self.due else ""
            click.echo(
                f"Skipped {self.source}{extent}: {' and '.join(unknown)} is "
                "taken as finished, with no record of how it was made. --overwrite replaces it.",
                err=True,
            )
        elif not self.due:
            click.echo(f"Skipped {self.source}: {self.outputs[0]} is finished.", err=True)

    def note_written(self) -> None:
        """Record the recipe of each output that has appeared since the last call."""
        for output, before in self.due.items():
            if (now := _identity(output.expanduser())) not in (None, before):
                note_recipe(output.expanduser(), self.recipe)
                self.due[output] = now


def items_of(
    paths: Sequence[Path], templates: Sequence[Path], configs: Sequence[Path]
) -> list[Item]:
    """Pair inputs with outputs, refusing a batch in which any output could change an input."""
    paths = _without_own_outputs(paths, templates) or paths
    items = [Item(path, [fill_stem(template, path) for template in templates]) for path in paths]
    inputs = {path.expanduser().resolve(): path for path in (*paths, *configs)}
    around = {folder: path for place, path in inputs.items() for folder in place.parents}
    taken: set[Path] = set()
    for output in (output for item in items for output in item.outputs):
        place = output.expanduser().resolve()
        if place in taken:
            raise XtcError(f"Two inputs have the same name, so both would be written to {output}.")
        taken.add(place)
        met = [inputs[p] for p in (place, *place.parents) if p in inputs]
        met += [around[place]] if place in around else []
        check_output(output, overwrite=True, inputs=met)
    return items


def _without_own_outputs(paths: Sequence[Path], templates: Sequence[Path]) -> list[Path]:
    """Leave out what an earlier run wrote where the pattern of the inputs finds it."""
    forms = [re.escape(os.path.realpath(template.expanduser())) for template in templates]
    is_output = re.compile("|".join(forms).replace(re.escape(STEM), ".+")).fullmatch
    return [path for path in paths if not (is_output(os.path.realpath(path)) and recipe_of(path))]
