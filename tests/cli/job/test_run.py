import json
import shutil
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose

import xtc
from xtc.cli import main
from xtc.cli.job import functions
from xtc.core.compute import pieces
from xtc.io import write_dataset

ROOT = Path(__file__).parents[3]
TRIPLETS = 'inputs.a = { tutorial = "triplets" }\n'


def job(text, path="job.toml"):
    Path(path).write_text(f"version = 1\n{text}", encoding="utf-8")
    return path


def problems(*arguments):
    result = CliRunner().invoke(main, ["run", *arguments], catch_exceptions=False)
    assert result.exit_code == 1
    return result.stderr


def test_the_example_finds_the_errors_that_were_put_in(run):
    Path("sub").mkdir()
    path = shutil.copy(ROOT / "examples/matchup.toml", "sub")
    assert "ready" in run("run", path, "--check")
    assert len(list(Path("sub").iterdir())) == 1
    assert "altimeter" in run("run", path)
    errors = xr.load_dataset("sub/matchup-errors.nc")
    assert_allclose(errors.rmse[:2], [0.1, 0.2], atol=0.04)
    assert f"xtc {xtc.__version__}: xtc run" in errors.history
    assert Path("sub/matchup-scatter.png").read_bytes().startswith(b"\x89PNG")
    assert "<html" in Path("sub/matchup-report.html").read_text("utf-8")
    assert problems(path).count("--overwrite") == 3


def test_raw_north_sea_files_to_intervals(run, real):
    folder = Path("north [sea]")
    folder.mkdir()
    for name in ("altimetry.csv", "era5.nc", "cmems_20171028.nc", "cmems_20171029.nc"):
        shutil.copy(real(f"northsea_{name}"), folder / name)
    (folder / "qc.toml").write_text('checks = [{check = "range", bound = [0, 4], key = "hs"}]')
    text = """
    inputs.track = { files = "altimetry.csv", table = { delimiter = "," } }
    inputs.era5 = { files = "era5.nc", variables = ["swh"] }
    inputs.cmems = { files = "cmems_*.nc" }
    outputs = [
      { file = "errors.zarr" }, { from = "pairs", file = "pairs.csv" }, { do = "tc.summary" },
      { from = "flags", do = "qc.events", file = "events.csv" },
    ]
    [[steps]]
    do = "rename"
    from = "track"
    names.significant_wave_height = "hs"
    [[steps]]
    do = "qc.run"
    config = "qc.toml"
    as = "flags"
    [[steps]]
    do = "qc.clean"
    key = "hs"
    [[steps]]
    do = "match.match"
    others.era5 = { from = "era5", variable = "swh" }
    others.cmems = { from = "cmems", variable = "VHM0" }
    radius_km = 30
    window = "3h"
    method = "linear"
    as = "pairs"
    [[steps]]
    do = "tc.bootstrap"
    systems = ["hs", "era5", "cmems"]
    seed = 0
    as = "errors"
    """
    found = json.loads(run("run", job(text, folder / "job.toml"), "--json"))["errors"]
    pairs, raw = pd.read_csv(folder / "pairs.csv"), pd.read_csv(folder / "altimetry.csv")
    assert pairs.hs.count() == raw.significant_wave_height.between(0, 4).sum() < len(raw)
    at = {"time": pd.to_datetime(pairs.time), "latitude": pairs.lat, "longitude": pairs.lon}
    cmems = xr.concat([xr.load_dataset(p).VHM0 for p in sorted(folder.glob("cmems*"))], "time")
    wet = cmems.interp({dim: xr.DataArray(v.to_numpy()) for dim, v in at.items()}).values
    assert np.isfinite(wet).sum() > 300
    assert_allclose(pairs.cmems[np.isfinite(wet)], wet[np.isfinite(wet)], atol=1e-4)
    c = pairs[["hs", "era5", "cmems"]].dropna().cov().to_numpy()
    variance = c[0, 0] - c[0, 1] * c[0, 2] / c[1, 2]
    assert_allclose(found["error_variance"][0], variance, rtol=1e-5)
    assert found["error_variance_lower"][0] < variance < found["error_variance_upper"][0]
    assert_allclose(xr.open_zarr(folder / "errors.zarr").error_variance, found["error_variance"])
    assert len(pd.read_csv(folder / "events.csv")) > 0


def test_spectra_contours_and_plain_steps(run):
    grid = xr.Dataset({"h": ("lat", [1.0, 2.0, 3.0])}, {"lat": [62, 61, 60]})
    grid.expand_dims(time=pd.date_range("2020", periods=3)).to_netcdf("grid.nc")
    freq = np.linspace(0.04, 0.6, 30).tolist()
    text = f"""
    inputs = {{ grid.files = "grid.nc", sea.tutorial = "sea_states" }}
    steps = [
      {{ do = "sel", from = "grid", lat = {{ max = 61 }}, time = {{ min = 2020-01-02 }} }},
      {{ do = "isel", time = 0, as = "cut" }},
      {{ do = "spec.jonswap", freq = {freq}, tp = 9, hs = {{ from = "cut", variable = "h" }} }},
      {{ do = "spec.hs", as = "hs" }},
      {{ do = "assign", from = "cut", back = {{ from = "hs" }} }},
      {{ do = "select", variables = "back", as = "back" }},
      {{ do = "qc.inject", from = "sea", spikes = 3, seed = 0, as = ["faulty", "truth"] }},
      {{ do = "joint.fit", from = "sea", model = "omae2020_hs_tz", variables = ["hs", "tz"] }},
      {{ do = "joint.contour", return_period = 1, state_duration = "1h", n_points = 12, as = "c" }},
    ]
    outputs = [{{ from = "back" }}, {{ do = "joint.summary" }}, {{ from = "truth", file = "t.nc" }}]
    """
    found = json.loads(run("run", job(text), "--json"))
    assert_allclose(found["back"]["back"], [2, 3])
    assert found["back"]["time"] == "2020-01-02T00:00:00"
    assert len(found["c"]["hs"]) == 12
    assert (~xr.load_dataset("t.nc").hs).sum() == 3


def test_all_problems_are_named_together_and_nothing_is_written(run):
    text = """
    inputs = { a.tutorial = "triplets", b.files = "gone/*.nc" }
    steps = [
      { do = "tc.estimat", from = "a" },
      { do = "tc.bootstrap", from = "a", n_resample = 5 },
      { do = "tc.estimate", from = "later" },
      { do = "tc.estimate", from = "a", ref = "bouy", as = "later" },
      { do = "tc.summary" },
      { do = "tc.estimate", from = "a", as = "a" },
      { do = "__import__('os').mkdir('x')" },
      { do = "assign", from = "a", x = { from = "a", variable = "modl" } },
    ]
    outputs = [
      { from = "a", file = "a.nc" }, { from = "a", file = "./a.nc" }, { file = "a.xls" },
      { file = "no/a.nc" }, { from = "a", do = "tc.plot_scatter", ref = "x", file = "a.png" },
    ]
    """
    lines = problems(job(text)).splitlines()[1:]
    expected = {
        "input 'b'": "No file matches",
        "step 1 ": "'tc.estimate'?",
        "step 2 ": "'n_resamples'?",
        "step 3 ": "earlier result 'later'",
        "step 4 ": "'buoy'",
        "step 5 ": "[[outputs]]",
        "step 6 ": "taken",
        "step 7 ": "no function",
        "step 8 ": "'model'?",
        "output 2 ": "output 1",
        "output 3 ": "format",
        "output 4 ": "does not exist",
        "output 5 ": "'x'",
    }
    assert len(lines) == len(expected)
    for where, words in expected.items():
        assert any(line.strip().startswith(where) and words in line for line in lines), where
    assert [path.name for path in Path().iterdir()] == ["job.toml"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TRIPLETS, "no version"),
        ("version = 2", "version 2"),
        ("version = 1\n[steps]\ndo = 'sel'", "[[steps]]"),
        ("version = 1\n" + "[[steps]]\n" * 501, "limit is 500"),
        ("version = 1\n" + "#" * 2**20, "1 MB"),
        ("version = ", "not valid TOML"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_job(refuse, text, words):
    Path("job.toml").write_text(text)
    assert words in refuse("run", "job.toml")


def test_neither_the_job_nor_an_input_is_overwritten(run):
    Path("in.csv").write_text("a,b\n1,2\n")
    text = 'inputs.a.files = "in.csv"\noutputs = [{ file = "in.csv" }, { file = "job.csv" }]'
    assert problems(job(text, "job.csv"), "--overwrite").count("would change the input") == 2


@pytest.mark.parametrize("is_large", [False, True])
def test_shared_work_is_done_once_and_a_check_does_none(run, monkeypatch, is_large):
    calls = []

    def count(block):
        calls.append(block.size)
        return block

    def counted(ds):
        return ds.assign(buoy=ds.buoy.copy(data=ds.buoy.data.map_blocks(count, meta=np.empty(0))))

    monkeypatch.setitem(functions.FUNCTIONS, "counted", counted)
    if is_large:
        monkeypatch.setattr(pieces, "MEMORY_BYTES", 10_000)
    text = """
    steps = [
      { do = "counted", as = "b" }, { do = "tc.estimate", as = "e" },
      { do = "tc.estimate", from = "b", ref = "model" },
    ]
    outputs = [{ from = "e", file = "e.nc" }, { do = "tc.summary" }, { from = "b", file = "b.nc" }]
    """
    with dask.config.set(scheduler="synchronous"):
        run("run", job(TRIPLETS + text), "--check")
        assert calls == []
        run("run", "job.toml")
    assert calls == [2000]
    assert xr.load_dataset("e.nc").n == 2000


def test_a_picture_that_fails_does_not_cost_the_data(run):
    text = """
    inputs.a.tutorial = "grid"
    steps = [{ do = "tc.estimate" }]
    outputs = [{ do = "tc.plot_map", cmap = "nope", file = "a.png" }, { file = "a.nc" }]
    """
    assert "output 1 (a.png)" in problems(job(text))
    assert not Path("a.png").exists()
    assert "rmse" in xr.load_dataset("a.nc")


def test_the_job_in_the_manual_runs(run):
    manual = (ROOT / "docs/jobs.md").read_text("utf-8")
    Path("job.toml").write_text(manual.split("```toml\n")[1].split("```")[0])
    assert "altimeter" in run("run", "job.toml")


@pytest.mark.parametrize("name", ["fetch", "open_dataset", "list_datasets"])
def test_a_job_cannot_name_a_function_that_downloads(run, name):
    text = f'inputs.a = {{ tutorial = "{name}" }}\noutputs = [{{ file = "a.nc" }}]'
    assert f"tutorial={name!r} is not known" in problems(job(text))


def test_every_public_function_of_a_domain_is_in_the_table_of_jobs():
    public = {
        f"{domain}.{name}"
        for domain in ("tc", "spec", "qc", "joint")
        for name in getattr(xtc, domain).__all__
        if name.islower()
    }
    # do_tc reads a file and prints: that is xtc tripcol. Only a job's outputs write files.
    assert public - set(functions.FUNCTIONS) == {"tc.do_tc", "spec.to_swan", "spec.to_ww3"}


@pytest.mark.parametrize(("zone", "written"), [(None, ""), ("Australia/Brisbane", "+10:00")])
def test_a_time_with_an_offset_is_the_same_instant_in_any_record(run, zone, written):
    """02:00 at +01:00 is 01:00 in UTC, and 11:00 in Brisbane."""
    time = pd.date_range("2020-01-01", periods=4, freq="h", tz="UTC").tz_convert(zone)
    write_dataset(xr.Dataset({"hs": ("time", [1.0, 2, 30, 4])}, {"time": time}), "in.nc")
    text = """
    inputs.a.files = "in.nc"
    steps = [{ do = "sel", time = { min = 2020-01-01T02:00:00+01:00 }, as = "late" }]
    outputs = [{ from = "late" }]
    """
    found = json.loads(run("run", job(text), "--json"))["late"]
    assert found["hs"] == [2, 30, 4]
    assert found["time"][0] == f"2020-01-01T{11 if zone else 1:02}:00:00{written}"
