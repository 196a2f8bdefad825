"""Reading a job file, and finding every fault that shows without opening the data.

A job has inputs, steps and outputs, and each of them becomes a ``Call``. A fault does not end the
reading: each ``with self.noting(...)`` notes at most one, and the next block goes on. So an entry
is read in several blocks, and a faulty one still declares its names for the entries after it.
"""

from __future__ import annotations

import contextlib
import datetime
import glob
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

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

_Entry: TypeAlias = dict[str, Any]  # the TOML table of one input, step or output


@dataclass(frozen=True)
class Reference:
    """An argument that stands for an earlier result, or for one of its variables."""

    result: str
    variable: str | None


@dataclass
class Call:
    """An input, a step or an output. ``function`` is None for an output that saves the data."""

    where: str  # how messages name the entry
    function: Function | None = None
    source: str | None = None  # the result that is its data
    arguments: dict[str, Any] = field(default_factory=dict)
    needs: set[str] = field(default_factory=set)  # its source, and what its arguments refer to
    names: tuple[str, ...] = ()  # of its results; "" for one that is not kept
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
        self.read: list[Path] = [path]  # the files that no output may replace
        self.inputs: list[Call] = []
        self.steps: list[Call] = []
        self.outputs: list[Call] = []
        self._names: list[str] = []  # of the inputs and results so far

        table = _load(path)
        with self.noting(""):
            keys = ["version", "inputs", "steps", "outputs"]
            require_keys(table, keys, "top level", required=["inputs", "outputs"])
        for name, entry in table.get("inputs", {}).items():
            self._names.append(name)
            where = f"input {name!r}"
            with self.noting(where):
                self.inputs.append(self._read_input(where, name, entry))
        # An entry with no "from" takes the result before it, or the input if there is only one.
        previous = self._names[0] if len(self._names) == 1 else None
        for number, entry in enumerate(table.get("steps", []), 1):
            previous = self._add_step(number, entry, previous)
        for number, entry in enumerate(table.get("outputs", []), 1):
            self._add_output(number, entry, previous, overwrite)

    @contextlib.contextmanager
    def noting(self, where: str) -> Iterator[None]:
        """Note a failure under the name of its entry, and go on."""
        try:
            yield
        except BrokenPipeError:
            raise
        except Exception as error:  # a value of the wrong type can fail in any library
            is_worded = isinstance(error, XtcError | OSError)
            text = str(error) if is_worded else f"{type(error).__name__}: {error}"
            text = " ".join(text.split())  # one line for each problem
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

    def _read_input(self, where: str, name: str, entry: Any) -> Call:
        entry = dict(require_table(entry, where))
        if "tutorial" in entry:
            return _read_tutorial(where, name, entry)
        require_keys(entry, ["files", "table", *_OPEN_OPTIONS], where, required=["files"])
        patterns = entry["files"] if isinstance(entry["files"], list) else [entry["files"]]
        paths = expand_paths([self._pattern(pattern) for pattern in patterns])
        self.read += paths
        require_arguments(entry.get("table", {}), read_table, f"{where}, table", supplied=["path"])
        arguments = {key: entry[key] for key in _OPEN_OPTIONS if key in entry}
        arguments |= {"patterns": paths, "table_options": entry.get("table")}
        return Call(where, open_inputs, arguments=arguments, names=(name,))

    def _add_step(self, number: int, entry: _Entry, previous: str | None) -> str:
        """Add a step, and return the name of its result."""
        call = Call(_title("step", number, entry))
        problems_before = len(self.problems)
        with self.noting(call.where):
            call.function = _look_up_function(entry.get("do"))
            if call.kind is not None:
                raise XtcError(f"this makes a {call.kind}, not data. Move it to [[outputs]].")
        self._bind(call, entry, previous, own_key="as")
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
        if len(self.problems) == problems_before:
            self.steps.append(call)
        return call.names[0]

    def _add_output(
        self, number: int, entry: _Entry, previous: str | None, overwrite: bool
    ) -> None:
        """Add an output. With no "do" it saves the data, or prints a summary if it has no file."""
        call = Call(_title("output", number, entry))
        problems_before = len(self.problems)
        with self.noting(call.where):
            if "do" in entry or "file" not in entry:
                call.function = _look_up_function(entry.get("do", "summary"))
            else:
                require_keys(entry, ["do", "from", "file"], call.where)
            if call.kind is None:
                raise XtcError("this makes data. Move it to [[steps]], and save its result here.")
            if "file" in entry:
                call.file = self._path(entry["file"])
            _check_format(call)
        self._bind(call, entry, previous, own_key="file")
        if call.file is not None:
            with self.noting(call.where):
                check_output(call.file, overwrite=overwrite, inputs=self.read)
                self._require_free_path(call.file)
        if len(self.problems) == problems_before:
            self.outputs.append(call)

    def _require_free_path(self, file: Path) -> None:
        """Refuse the path of an earlier output, and one that lies inside it or holds it."""
        ours = file.resolve()
        for other in self.outputs:
            if other.file is None:
                continue
            theirs = other.file.resolve()
            if ours.is_relative_to(theirs) or theirs.is_relative_to(ours):
                raise XtcError(f"{other.where} writes there too. Choose another file.")

    def _bind(self, call: Call, entry: _Entry, previous: str | None, *, own_key: str) -> None:
        """Give a call its data, and as arguments all keys but "do", "from" and ``own_key``."""
        function = call.function
        takes_data_as = data_parameter(function) if function else "ds"
        with self.noting(call.where):
            if takes_data_as is not None:
                source = entry.get("from", previous)
                if source is None:
                    raise XtcError(
                        f'name its data with from = "NAME". Choose from {listing(self._names)}.'
                    )
                call.source = self._depend_on(call, source)
            elif "from" in entry:
                raise XtcError("this function takes no data, so leave from out.")
        given = {key: value for key, value in entry.items() if key not in ("do", "from", own_key)}
        for key, value in given.items():
            with self.noting(call.where):
                if _names_a_file(function, key, value):
                    self.read.append(self._path(value))
                    call.arguments[key] = load_config(self._path(value), key)
                else:
                    call.arguments[key] = self._read_argument(call, value)
        if function is not None:
            with self.noting(call.where):
                # A job may not set these.
                supplied = {takes_data_as or "", "ax", "path", "overwrite"}
                parameters = inspect.signature(function).parameters
                # With **options any further key may be right, so only the named ones are checked.
                if any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
                    given = {key: value for key, value in given.items() if key in parameters}
                require_arguments(given, function, call.where, supplied=supplied)

    def _depend_on(self, call: Call, name: object) -> str:
        """Note that a call needs an input or an earlier result, and return its name."""
        if not isinstance(name, str):
            raise XtcError(f"from must be a name in quotes; found {name!r:.60}.")
        require_names([name], self._names, "input or earlier result")
        call.needs.add(name)
        return name

    def _read_argument(self, call: Call, value: Any) -> Any:
        """Turn TOML's dates into text, and each table with "from" into a ``Reference``."""
        if isinstance(value, list):
            return [self._read_argument(call, item) for item in value]
        if isinstance(value, datetime.datetime) and value.tzinfo is not None:
            return value.astimezone(
                datetime.UTC
            )  # its text depends on whether the data have a zone
        if isinstance(value, datetime.date):
            return value.isoformat()
        if not isinstance(value, Mapping):
            return value
        if "from" not in value:
            return {key: self._read_argument(call, item) for key, item in value.items()}
        require_keys(value, ["from", "variable"], "a reference")
        return Reference(self._depend_on(call, value["from"]), value.get("variable"))


def _load(path: Path) -> dict[str, Any]:
    """Read the file, refusing at once what leaves nothing further to check."""
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise XtcError(f"{path} is larger than the 1 MB that a job file may have.")
    try:
        table = load_config(path, "job")
    except RecursionError:
        raise XtcError(f"{path} is nested too deeply to be a job file.") from None
    version = table.get("version")
    if type(version) is not int or version != VERSION:  # true and 1.0 are equal to 1
        found = "no version" if version is None else f"version {version!r}"
        raise XtcError(f"{path} has {found}. This xtc reads jobs that start: version = {VERSION}")
    if not isinstance(table.get("inputs", {}), dict):
        raise XtcError(f"{path}: each input needs a name. Start each one with [inputs.NAME].")
    for key in ("inputs", "steps", "outputs"):
        entries = table.get(key, [])
        is_list_of_tables = isinstance(entries, list) and all(isinstance(e, dict) for e in entries)
        if key != "inputs" and not is_list_of_tables:
            raise XtcError(f"{path}: {key} must be a list of tables. Start each with [[{key}]].")
        if len(entries) > MOST_ENTRIES:
            raise XtcError(f"{path} has {len(entries):,} {key}; the limit is {MOST_ENTRIES}.")
        if key != "steps" and key in table and not entries:
            raise XtcError(f"{path} has no {key}. A job needs at least one.")
    return table


def _read_tutorial(where: str, name: str, entry: _Entry) -> Call:
    """Read an input of synthetic data. "sources" makes three Datasets, and ``part`` picks one."""
    chosen = entry.pop("tutorial")
    check_choice("tutorial", chosen, TUTORIALS)
    names: tuple[str, ...] = (name,)
    if chosen == "sources":
        part = entry.pop("part", None)
        check_choice("part", part, _PARTS)
        names = tuple(name if other == part else "" for other in _PARTS)
    require_arguments(entry, TUTORIALS[chosen], where)
    return Call(where, TUTORIALS[chosen], arguments=entry, names=names)


def _title(section: str, number: int, entry: _Entry) -> str:
    """Name an entry for messages, such as "step 2 (tc.estimate)" or "output 1 (errors.nc)"."""
    about = entry.get("file", entry.get("do")) if section == "output" else entry.get("do")
    return f"{section} {number}" + (f" ({about!s:.60})" if about else "")


def _names_a_file(function: Function | None, key: str, value: object) -> bool:
    """Tell whether an argument is the path of a config, which lies relative to the job file."""
    if not isinstance(value, str):
        return False
    if function is FUNCTIONS["joint.fit"] and key == "model":  # or else the name of a model
        return value.lower().endswith(".toml")
    return function is FUNCTIONS["qc.run"] and key == "config"


def _look_up_function(name: object) -> Function:
    if not isinstance(name, str):
        raise XtcError('name a function, as in do = "tc.estimate".')
    if name not in FUNCTIONS:
        meant = [known for known in FUNCTIONS if known.partition(".")[2] == name]
        hint = f" Write {listing(meant)}." if meant else nearest(name, FUNCTIONS)
        raise XtcError(f"a job has no function {name!r:.60}.{hint}")
    return FUNCTIONS[name]


def _check_format(call: Call) -> None:
    """Refuse an output whose file, or lack of one, does not suit what it makes."""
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
