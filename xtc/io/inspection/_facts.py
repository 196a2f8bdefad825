"""Gathering what is known of a Dataset, or of files that may not even open as one."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from xtc.core.cf.axes import find_coordinate, link
from xtc.core.cf.flags import measurements
from xtc.core.cf.ragged import unpack_ragged
from xtc.core.errors import XtcError, XtcWarning, listing
from xtc.io.inspection._layout import Facts, layouts
from xtc.io.inspection._page import Inspection
from xtc.io.inspection._variables import describe_flags, describe_measurements
from xtc.io.open._open import open as open_files
from xtc.io.open._paths import expand_paths, is_url, label_of

_Spectra = Callable[[xr.Dataset], str | None]

_MOST_PARTS = 12  # more would fill the screen many times
_OPTION = re.compile(r"\b[a-z_]+=")


@contextlib.contextmanager
def _gathering(inputs: Sequence[str | Path]) -> Iterator[Facts]:
    """Start the facts of some inputs, and add the warnings that come while they are gathered."""
    facts: Facts = {
        "inputs": [label_of(path) for path in inputs],
        "kind": "unknown",
        "evidence": "the input cannot be opened until the question below is answered",
        "spectra": None,
        **{key: {} for key in ("sizes", "variables", "flags")},
        **{key: [] for key in ("layouts", "warnings", "questions", "parts")},
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", XtcWarning)
        warnings.filterwarnings("ignore", "All-NaN slice", RuntimeWarning)
        yield facts
    facts["warnings"] += [str(one.message) for one in caught if one.category is XtcWarning]
    for key in ("warnings", "questions"):
        facts[key] = list(dict.fromkeys(facts[key]))


def _describe(ds: xr.Dataset, spectra: _Spectra, facts: Facts) -> None:
    questions = facts["questions"]
    places = {find_coordinate(ds, "latitude"), find_coordinate(ds, "longitude")}
    linked = {link(v, key) for v in ds.variables.values() for key in ("bounds", "grid_mapping")}
    names = [name for name in measurements(ds) if name not in places | linked]
    arrays = [name for name in names if ds.variables[name].ndim] or names or list(ds.data_vars)
    facts["sizes"] = {str(dim): size for dim, size in ds.sizes.items()}
    facts["layouts"] = layouts(ds, arrays, questions)
    facts["evidence"] = "it holds no variables"
    if facts["layouts"]:
        facts |= {key: facts["layouts"][0][key] for key in ("kind", "evidence")}
    try:
        facts["spectra"] = spectra(ds)
    except XtcError as error:
        facts["spectra"] = "it has an axis of frequencies"
        questions.append(str(error))
    if facts["spectra"]:
        facts |= {"kind": "spectra", "evidence": facts["spectra"]}
    facts["variables"] = describe_measurements(ds, names, questions)
    own = [flag for variable in facts["variables"].values() for flag in variable["flags"]]
    facts["flags"] = describe_flags(ds, own, questions)


def _group_files(
    paths: Sequence[str | Path], options: Mapping[str, Any]
) -> dict[Any, list[str | Path]]:
    """Sort files by the variables that they hold. Those that do not open go by the reason."""
    groups: dict[Any, list[str | Path]] = defaultdict(list)
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore"):
                ds = open_files(path, **options)
        except XtcError as error:
            groups[str(error).replace(str(path), "")].append(path)
        else:
            groups[frozenset(ds.variables)].append(path)
    return groups


def _of_files(paths: Sequence[str | Path], options: Mapping[str, Any], spectra: _Spectra) -> Facts:
    with _gathering(paths) as facts:
        try:
            ds = open_files(paths, **options)
        except XtcError as error:
            facts["questions"].append(str(error))
        else:
            _describe(ds, spectra, facts)
            return facts
    if len(paths) > 1:
        alike = _group_files(paths, options)
        groups = list(alike.values())
        if len(groups) == 1 and isinstance(next(iter(alike)), str):  # none opens, for one reason
            return facts
        facts |= {"kind": "several", "evidence": "the files cannot be joined"}
        if len(groups) == 1:
            groups = [[path] for path in paths[:2]]
            facts["evidence"] += ", so the first two are described below"
        else:  # nobody meant these to be joined, so that needs no answer
            facts["questions"] = []
            facts["evidence"] += f": they hold {len(groups)} different sets of variables"
            if len(groups) > _MOST_PARTS:
                facts["evidence"] += f"; {_MOST_PARTS} are described"
        for part in (_of_files(group, options, spectra) for group in groups[:_MOST_PARTS]):
            facts["parts"] += [part | {"parts": []}, *part["parts"]]
    return facts


def inspect_source(source: Any, options: Mapping[str, Any], spectra: _Spectra) -> Inspection:
    """Inspect files or a Dataset. ``spectra`` says how spectra are read, which io cannot know."""
    if isinstance(source, xr.DataArray):
        is_named = source.name not in (None, *source.coords)
        source = source.to_dataset(name=source.name if is_named else "values")
    if isinstance(source, xr.Dataset):
        if options:
            raise XtcError(
                f"{listing(options)} applies only to files, and these data are open already."
            )
        with _gathering([]) as facts:
            _describe(unpack_ragged(source), spectra, facts)
        return Inspection.of(facts)
    paths: list[Any] = expand_paths(source)
    if isinstance(source, str) and is_url(source):
        paths = [source]
    facts = _of_files(paths, {"mask_invalid": False, **options}, spectra)
    # A file that no option would open, such as a damaged one, is an error and no question.
    asked = " ".join(facts["questions"])
    if facts["kind"] == "unknown" and asked and not _OPTION.search(asked):
        raise XtcError(facts["questions"][0])
    return Inspection.of(facts)
