"""Reading a job file, and finding every fault that shows without opening the data."""

from __future__ import annotations

import contextlib
import datetime
import glob
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xtc.cli.job.functions import (
    FUNCTIONS,
    TUTORIALS,
    Function,
    data_parameter,
    output_kind,
    require_names,
)
from xtc.cli.runtime.batch import PICTURES
from xtc.cli.runtime.items import STEM
from xtc.core.config import load_config, require_arguments, require_keys, require_table
from xtc.core.errors import XtcError, check_choice, listing, nearest
from xtc.io import check_output, expand_paths, is_url, open_inputs, output_format, read_table

VERSION = 1
MOST_ENTRIES = 500
MOST_BYTES = 2**20

_OPEN_OPTIONS = (
    *("variables", "whole", "group", "mask_invalid", "ignore_range"),
    *("missing", "series", "forecasts", "overlap", "storage_options"),
)
_PARTS = ("buoy", "altimeter", "model")
_SUFFIXES = {"picture": PICTURES, "report": (".html", ".htm"), "table": (".csv",)}


@dataclass(frozen=True)
class Reference:
    """An argument that stands for an earlier result, or for one of its variables."""

    result: str
    variable: str | None


@dataclass
class Call:
    """An input, a step or an output. ``function`` is None for an output that saves the data."""

    where: str
    function: Function | None = None
    source: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    needs: set[str] = field(default_factory=set)
    names: tuple[str, ...] = ()
    file: Path | None = None

    @property
    def kind(self) -> str | None:
        """What an output makes: data, picture, report, table or text."""
        return output_kind(self.function) if self.function else "data"


class Job:
    """The sound entries of a job file, and a line in ``problems`` for each fault."""

    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self.folder = path.parent
        self.problems: list[str] = []
        self.read: list[Path] = [path]
        self.inputs: list[Call] = []
        self.steps: list[Call] = []
        self.outputs: list[Call] = []
        self._names: list[str] = []

        table = _load(path)
        with self.noting(""):
            keys = ["version", "inputs", "steps", "outputs"]
            require_keys(table, keys, "top level", required=["inputs", "outputs"])
        for name, entry in table.get("inputs", {}).items():
            self._names.append(name)
            where = f"input {name!r}"
            with self.noting(where):
                self.inputs.append(self._input(where, name, entry))
        previous = self._names[0] if len(self._names) == 1 else None
        for number, entry in enumerate(table.get("steps", []), 1):
            previous = self._step(number, entry, previous)
        for number, entry in enumerate(table.get("outputs", []), 1):
            self._output(number, entry, previous, overwrite)

    @contextlib.contextmanager
    def noting(self, where: str) -> Iterator[None]:
        """Note a failure under the name of its entry, and go on."""
        try:
            yield
        except BrokenPipeError:
            raise
        except Exception as error:  # a value of the wrong type can fail in any library
            is_worded = isinstance(error, XtcError | OSError)
            text = " ".join(str(error if is_worded else f"{type(error).__name__}: {error}").split())
            self.problems.append(text if text.startswith(where) else f"{where}: {text}")

    def _path(self, text: object) -> Path:
        if not isinstance(text, str) or not text:
            raise XtcError(f"a path must be text in quotes; found {text!r:.60}.")
        return self.folder / Path(text).expanduser()

    def _pattern(self, text: Any) -> Path:
        """Keep brackets in the name of the job's folder from being read as a pattern."""
        path = self._path(text)
        if is_url(Path(text)):
            return Path(text)
        return path if path.exists() else glob.escape(str(self.folder)) / Path(text).expanduser()

    def _input(self, where: str, name: str, entry: Any) -> Call:
        entry = dict(require_table(entry, where))
        if "tutorial" in entry:
            chosen = entry.pop("tutorial")
            check_choice("tutorial", chosen, TUTORIALS)
            names: tuple[str, ...] = (name,)
            if chosen == "sources":
                part = entry.pop("part", None)
                check_choice("part", part, _PARTS)
                names = tuple(name if other == part else "" for other in _PARTS)
            require_arguments(entry, TUTORIALS[chosen], where)
            return Call(where, TUTORIALS[chosen], arguments=entry, names=names)
        require_keys(entry, ["files", "table", *_OPEN_OPTIONS], where, required=["files"])
        patterns = entry["files"] if isinstance(entry["files"], list) else [entry["files"]]
        paths = expand_paths([self._pattern(pattern) for pattern in patterns])
        self.read += paths
        require_arguments(entry.get("table", {}), read_table, f"{where}, table", supplied=["path"])
        arguments = {key: entry[key] for key in _OPEN_OPTIONS if key in entry}
        arguments |= {"patterns": paths, "table_options": entry.get("table")}
        return Call(where, open_inputs, arguments=arguments, names=(name,))

    def _step(self, number: int, entry: dict[str, Any], previous: str | None) -> str:
        """Add a step, and return the name of its result."""
        call, before = Call(_title("step", number, entry)), len(self.problems)
        with self.noting(call.where):
            call.function = _function(entry.get("do"))
            if call.kind is not None:
                raise XtcError(f"this makes a {call.kind}, not data. Move it to [[outputs]].")
        self._bind(call, entry, previous, own="as")
        given = entry.get("as", f"step {number}")
        names = given if isinstance(given, list) and given else [given]
        call.names = tuple(map(str, names))
        for name in names:
            with self.noting(call.where):
                if not isinstance(name, str) or not name:
                    raise XtcError(f"as must be a name in quotes; found {name!r:.60}.")
                if name in self._names:
                    raise XtcError(f"the name {name!r} is taken. Give each result its own.")
                self._names.append(name)
        if len(self.problems) == before:
            self.steps.append(call)
        return call.names[0]

    def _output(self, number: int, entry: dict[str, Any], last: str | None, replace: bool) -> None:
        call, before = Call(_title("output", number, entry)), len(self.problems)
        with self.noting(call.where):
            if "do" in entry or "file" not in entry:
                call.function = _function(entry.get("do", "summary"))
            else:
                require_keys(entry, ["do", "from", "file"], call.where)
            if call.kind is None:
                raise XtcError("this makes data. Move it to [[steps]], and save its result here.")
            if "file" in entry:
                call.file = self._path(entry["file"])
            _check_format(call)
        self._bind(call, entry, last, own="file")
        if call.file is not None:
            with self.noting(call.where):
                check_output(call.file, overwrite=replace, inputs=self.read)
                ours = call.file.resolve()
                for other in self.outputs:
                    theirs = other.file and other.file.resolve()
                    if theirs and (ours.is_relative_to(theirs) or theirs.is_relative_to(ours)):
                        raise XtcError(f"{other.where} writes there too. Choose another file.")
        if len(self.problems) == before:
            self.outputs.append(call)

    def _bind(self, call: Call, entry: dict[str, Any], previous: str | None, *, own: str) -> None:
        """Give a call its data and its arguments."""
        function = call.function
        first = data_parameter(function) if function else "ds"
        with self.noting(call.where):
            if first is not None:
                if entry.get("from", previous) is None:
                    raise XtcError(
                        f'name its data with from = "NAME". Choose from {listing(self._names)}.'
                    )
                call.source = self._known(call, entry.get("from", previous))
            elif "from" in entry:
                raise XtcError("this function takes no data, so leave from out.")
        given = {key: value for key, value in entry.items() if key not in ("do", "from", own)}
        for key, value in given.items():
            with self.noting(call.where):
                if _names_a_file(function, key, value):
                    self.read.append(self._path(value))
                    call.arguments[key] = load_config(self._path(value), key)
                else:
                    call.arguments[key] = self._argument(call, value)
        if function is not None:
            with self.noting(call.where):
                supplied = {first or "", "ax", "path", "overwrite"}
                parameters = inspect.signature(function).parameters
                if any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
                    given = {key: value for key, value in given.items() if key in parameters}
                require_arguments(given, function, call.where, supplied=supplied)

    def _known(self, call: Call, name: object) -> str:
        if not isinstance(name, str):
            raise XtcError(f"from must be a name in quotes; found {name!r:.60}.")
        require_names([name], self._names, "input or earlier result")
        call.needs.add(name)
        return name

    def _argument(self, call: Call, value: Any) -> Any:
        if isinstance(value, list):
            return [self._argument(call, item) for item in value]
        if isinstance(value, datetime.datetime) and value.tzinfo is not None:
            return value.astimezone(datetime.UTC)  # spelled when the data are known
        if isinstance(value, datetime.date):
            return value.isoformat()
        if not isinstance(value, Mapping):
            return value
        if "from" not in value:
            return {key: self._argument(call, item) for key, item in value.items()}
        require_keys(value, ["from", "variable"], "a reference")
        return Reference(self._known(call, value["from"]), value.get("variable"))


def _load(path: Path) -> dict[str, Any]:
    """Read the file, refusing at once what leaves nothing further to check."""
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise XtcError(f"{path} is larger than the 1 MB that a job file may have.")
    try:
        table = load_config(path, "job")
    except RecursionError:
        raise XtcError(f"{path} is nested too deeply to be a job file.") from None
    version = table.get("version")
    if type(version) is not int or version != VERSION:
        found = "no version" if version is None else f"version {version!r}"
        raise XtcError(f"{path} has {found}. This xtc reads jobs that start: version = {VERSION}")
    if not isinstance(table.get("inputs", {}), dict):
        raise XtcError(f"{path}: each input needs a name. Start each one with [inputs.NAME].")
    for key in ("inputs", "steps", "outputs"):
        entries = table.get(key, [])
        if key != "inputs" and not (
            isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)
        ):
            raise XtcError(f"{path}: {key} must be a list of tables. Start each with [[{key}]].")
        if len(entries) > MOST_ENTRIES:
            raise XtcError(f"{path} has {len(entries):,} {key}; the limit is {MOST_ENTRIES}.")
        if key != "steps" and key in table and not entries:
            raise XtcError(f"{path} has no {key}. A job needs at least one.")
    return table


def _title(section: str, number: int, entry: Mapping[str, Any]) -> str:
    about = entry.get("file", entry.get("do")) if section == "output" else entry.get("do")
    return f"{section} {number}" + (f" ({about!s:.60})" if about else "")


def _names_a_file(function: Function | None, key: str, value: object) -> bool:
    """Tell whether an argument is the path of a config, which lies relative to the job file."""
    if not isinstance(value, str):
        return False
    if function is FUNCTIONS["joint.fit"] and key == "model":  # or else the name of a model
        return value.lower().endswith(".toml")
    return function is FUNCTIONS["qc.run"] and key == "config"


def _function(name: object) -> Function:
    if not isinstance(name, str):
        raise XtcError('name a function, as in do = "tc.estimate".')
    if name not in FUNCTIONS:
        meant = [known for known in FUNCTIONS if known.partition(".")[2] == name]
        hint = f" Write {listing(meant)}." if meant else nearest(name, FUNCTIONS)
        raise XtcError(f"a job has no function {name!r:.60}.{hint}")
    return FUNCTIONS[name]


def _check_format(call: Call) -> None:
    if call.kind == "text":
        if call.file is not None:
            raise XtcError("a summary is printed, so leave file out.")
    elif call.file is None:
        raise XtcError(f'a {call.kind} needs file = "NAME{_SUFFIXES[str(call.kind)][0]}".')
    elif STEM in call.file.name:
        raise XtcError(f"an output of a job covers all inputs, so it takes no {STEM}.")
    elif call.kind == "data":
        if call.file.suffix.lower() in (*PICTURES, *_SUFFIXES["report"]):
            raise XtcError('say what makes this file, as in do = "plot" or do = "qc.report".')
        output_format(call.file)
    elif call.file.suffix.lower() not in (suffixes := _SUFFIXES[str(call.kind)]):
        raise XtcError(f"the name of a {call.kind} ends in one of {listing(suffixes)}.")
