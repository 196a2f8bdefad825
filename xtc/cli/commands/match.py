"""``xtc match``."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import click
import xarray as xr

from xtc.cli.options import batch_options, settings_of, split_names
from xtc.cli.overview import overview
from xtc.cli.runtime.batch import Batch
from xtc.cli.sources import named_sources, names_in_file, parse_source
from xtc.core.compute.pieces import is_lazy
from xtc.core.counts import counts_to_tell, tell_count
from xtc.core.errors import XtcError, XtcWarning, warn
from xtc.match import match as matchup
from xtc.tc import plot_matchup

_IN_FLAGS = {
    r"positions=\{'(.+?)': \{'lat': 60.5, 'lon': 2.0\}\}": r"--position \1=60.5,2.0",
    r"position=\{'lat': 60.5, 'lon': 2.0\}": "--position 60.5,2.0",
    r"positions=\{'(.+?)': \{'(\w+)': '?([^',}]+)'?(, 'lon': NAME)?\}\}": r"--coordinate \1:\2=\3",
    r"position=\{'(\w+)': '?([^',}]+)'?(, 'lon': NAME)?\}": r"--coordinate \1=\2",
    r"\b(level|lead|method)=\{'(.+?)': '?([^'}]+)'?\}": r"--\1 \2=\3",
    r"\bmethod='(\w+)'": r"--method \1",
    r"\bunique=True": "--unique",
    r"\bunique='time'": "--unique-in-time",
    r" A DataArray brings only its coordinates.*": "",
    r"\bone_per_pass=False": "--all-samples",
    r", or pass \(dataset, '.+?'\)": "",
}


def _in_flags(message: object) -> str:
    text = str(message)
    for pattern, flag in _IN_FLAGS.items():
        text = re.sub(pattern, flag, text)
    return text


@contextlib.contextmanager
def _advice_in_flags() -> Iterator[None]:
    """Word the advice of errors and warnings as this command takes it."""
    show = warnings.showwarning

    def show_in_flags(
        message: Warning | str, category: type[Warning], *place: Any, **more: Any
    ) -> None:
        show(_in_flags(message) if category is XtcWarning else message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show_in_flags
        try:
            yield
        except XtcError as error:
            raise XtcError(_in_flags(error)) from error


def _position(text: str) -> dict[str, Any]:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise XtcError(f"--position takes LAT,LON or NAME=LAT,LON; found {text!r}.") from None
    return {"lat": lat, "lon": lon}


def _number(text: str) -> float | str:
    """Leave what is no number as it is: a duration, or a mistake that ``match`` will name."""
    try:
        return float(text)
    except ValueError:
        return text


def _values(text: str) -> Any:
    values = [_number(word.strip()) for word in text.split(",") if word.strip()]
    return values if "," in text else _number(text)


def _by_source(
    option: str, texts: Sequence[str], names: Sequence[str], read: Callable[[str], Any] = str
) -> Any:
    """Read an option that is given for every source, or for one as ``NAME=VALUE``."""
    usual = [read(text) for text in texts if "=" not in text][-1:]
    own = settings_of(tuple(text for text in texts if "=" in text), option)
    if not own:
        return usual[0] if usual else None
    return {name: value for name in names for value in usual} | {k: read(v) for k, v in own.items()}


def _positions(position: Sequence[str], coordinate: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Gather what is given of each source's place. The plain files have the name ""."""
    found = {text.rpartition("=")[0]: _position(text.rpartition("=")[2]) for text in position}
    for key, variable in settings_of(tuple(coordinate), "--coordinate").items():
        name, _, role = key.rpartition(":")
        if role not in ("lat", "lon", "time", "start"):
            raise XtcError(
                f"--coordinate takes lat, lon, time or start before '='; found {role!r}."
            )
        found.setdefault(name, {})[role] = variable
    return found


def _options_by_source(
    given: Mapping[str, Sequence[str]], names: Sequence[str], ds: xr.Dataset
) -> dict[str, Any]:
    """Turn the texts of the ``[NAME=]VALUE`` options into arguments of ``match``."""
    readers: dict[str, Callable[[str], Any]] = {
        "radius_km": _number,
        "window": str,
        "method": str,
        "level": _values,
        "lead": _values,
        "pass_gap": str,
        "carry": lambda text: split_names(text) or (),
        "variables": lambda text: names_in_file(ds, split_names(text)) or [],
    }
    return {
        key: _by_source(f"--{key.replace('_', '-')}", given[key], names, read)
        for key, read in readers.items()
        if given[key]
    }


def _keep_and_tell_counts(batch: Batch, result: xr.Dataset) -> xr.Dataset:
    """Compute the result, and warn of the counts that were unknown while it was lazy."""
    untold = [name for name, count in counts_to_tell(result).items() if is_lazy(count)]
    result = batch.save_and_keep(result)
    counts = xr.Dataset({name: result.variables[name] for name in untold}).compute()
    for count in counts.variables.values():
        if count > 0:
            warn(tell_count(count))
    return result


def _option_by_source(flag: str, value: str, text: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(flag, multiple=True, metavar=f"[NAME=]{value}", help=text, **more)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE... NAME=FILE:VAR...")
@_option_by_source("--radius-km", "KM", "The greatest distance of a match.", required=True)
@_option_by_source(
    "--window", "TIME", "The greatest difference in time, such as 30min.", required=True
)
@_option_by_source("--method", "METHOD", "nearest (the default), linear or mean.")
@click.option("--unique", is_flag=True, help="Use each source value for one sample only.")
@click.option(
    "--unique-in-time",
    is_flag=True,
    help="Use each source value once in the series of each station or grid point.",
)
@click.option(
    "--no-fallback",
    is_flag=True,
    help="Keep the nearest place of a source even when it has no value.",
)
@_option_by_source(
    "--carry", "A,B", "Labels of a source to bring along, such as its mission or cycle."
)
@_option_by_source("--level", "Z[,Z]", "The height or depth to take from a source, or several.")
@_option_by_source(
    "--lead", "TIME[,TIME]", "The lead to take from a forecast, such as 24h, or several."
)
@_option_by_source("--variables", "A,B", "The variables of FILE that a source is compared with.")
@_option_by_source(
    "--pass-gap", "TIME", "A track that pauses for longer than this starts a new pass."
)
@click.option(
    "--all-samples",
    is_flag=True,
    help="Pair a satellite's pass with every sample in the window, not only the nearest.",
)
@_option_by_source("--position", "LAT,LON", "The position of a file that does not state one.")
@click.option(
    "--coordinate",
    multiple=True,
    metavar="[NAME:]ROLE=VAR",
    help="Say which variable has a role: lat, lon, time, or the start of a forecast.",
)
@click.option(
    "--details",
    is_flag=True,
    help="Also keep the distance, the time offset and the number of values of each match.",
)
@batch_options(output="Save the matched data.", plot="Draw the matched values.")
def match(
    batch: Batch,
    files: tuple[str, ...],
    unique: bool,
    unique_in_time: bool,
    no_fallback: bool,
    all_samples: bool,
    details: bool,
    **given: tuple[str, ...],
) -> None:
    """Find the values of other sources at the samples of a file.

    FILE holds the samples, such as a buoy's record. Each NAME=FILE:VAR is a source, such as a
    satellite or a model. An option that is written as NAME=VALUE holds for that source alone.

    \b
    Example:
      xtc match buoy.nc altimeter='s3a/*.nc:VAVH' model='era5/*.nc:swh' \\
        --radius-km 50 --window 30min --method model=linear -o matchups.nc
    """
    plain = [argument for argument in files if parse_source(argument) is None]
    sources = named_sources([argument for argument in files if argument not in plain])
    if not plain or not sources:
        raise XtcError("Give the files to match to, then one or more sources as NAME=FILE:VAR.")
    names = [source.name for source in sources]
    positions = _positions(given["position"], given["coordinate"])

    batch.start([*plain, *(source.pattern for source in sources)])
    ds = batch.open(plain)
    opened = {source: batch.open(source.pattern) for source in sources}
    options = _options_by_source(given, names, ds)
    with _advice_in_flags():
        result = matchup(
            ds,
            {source.name: (whole, source.pick(whole).name) for source, whole in opened.items()},
            details=details,
            one_per_pass=not all_samples,
            unique=unique or ("time" if unique_in_time else False),
            fallback=not no_fallback,
            position=positions.pop("", None),
            positions=positions,
            **options,
        )
        result = _keep_and_tell_counts(batch, result)
    matched: xr.Dataset = result[names]
    batch.show(matched, lambda: overview(matched))
    batch.draw(lambda: plot_matchup(result, names))
