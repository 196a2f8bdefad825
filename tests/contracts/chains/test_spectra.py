"""Spectra keep their meaning through every ordinary step between their maker and ``.spec``.

One record of known densities is written as each provider writes it. The known densities go through
the same step, and plain sums over them give what is expected.
"""

import functools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xtc
from tests.contracts.chains.steps import BY_NAME, STEPS, each_step
from tests.spec.conventions import test_writers as writers
from tests.spec.conventions.test_writers import DIR, FREQ, Sea

TIME = pd.date_range("2020-01-01", periods=6, freq="h")
ORIGINS = (350.0, 20.0, 341.0, 250.0, 200.0, 281.0)
SEAS = [Sea(hs=1 + k / 2, fp=0.08 + k / 100, dm=origin) for k, origin in enumerate(ORIGINS)]
TRUTH = xr.Dataset(
    {"efth": (("time", "freq", "dir"), [sea.efth() for sea in SEAS])},
    {"time": TIME, "freq": FREQ, "dir": DIR},
)


def record(write):
    """Write each sea state, and join them along time."""
    parts = [write(sea) for sea in SEAS]
    varying = [name for name in parts[0].data_vars if name not in ("SPSIG", "SPDIR")]
    return xr.concat(parts, "time", data_vars=varying).assign_coords(time=TIME).drop_encoding()


def ww3_from_the_west(sea):
    return writers.ww3(sea).roll(direction=DIR.size // 2, roll_coords=True)


def ww3_logarithms(sea):
    ds = writers.ww3(sea)
    return ds.assign(efth=np.log10(ds.efth + 1e-12).assign_attrs(units="log10(m2 s rad-1 +1E-12)"))


def swan_cartesian_by_file(sea):
    ds = writers.swan(sea, cartesian=True)
    ds["direction"].attrs = {"units": "radians"}
    return ds.assign_attrs(Directional_convention="cartesian")


def buoy(write, name):
    """Give the density of a buoy the standard name that real files have."""

    def labelled(sea):
        ds = write(sea)
        standard = "sea_surface_wave_variance_spectral_density"
        return ds.assign({name: ds[name].assign_attrs(units="m2 s", standard_name=standard)})

    return labelled, name


FILES = {
    "ww3": (writers.ww3, "efth"),
    "ww3 from the west": (ww3_from_the_west, "efth"),
    "ww3 logarithms": (ww3_logarithms, "efth"),
    "era5": (writers.ecmwf, "d2fd"),
    "swan": (swan_cartesian_by_file, "density"),
    "swan scaled": (writers.swan_scaled, "density"),
    "swan energy": (writers.WRITERS["swan energy"], "efth"),
    "wwm": (writers.wwm, "AC"),
    "ndbc": buoy(writers.ndbc, "spectral_wave_density"),
    "cdip": buoy(writers.WRITERS["cdip"], "waveEnergyDensity"),
    "sofar": buoy(writers.WRITERS["sofar"], "variance_density"),
}
LOGARITHMS = ("ww3 logarithms", "era5")
BUOYS = ("ndbc", "cdip", "sofar")

AVERAGING = {"resample_mean", "resample_max", "interp"}
LOSING_UNITS = {"multiply_without_attrs", "multiply_all_without_attrs"}
MULTIPLYING_ALL = {"multiply_all_with_attrs", "multiply_all_without_attrs"}
MULTIPLYING = {"multiply_with_attrs", *LOSING_UNITS, *MULTIPLYING_ALL}

TOLD = {
    "ww3": LOSING_UNITS,
    "ww3 from the west": LOSING_UNITS,
    "ww3 logarithms": AVERAGING | LOSING_UNITS,
    "era5": AVERAGING,
    "swan": LOSING_UNITS,
    "swan scaled": AVERAGING | LOSING_UNITS | {"select_variable"},
    "swan energy": LOSING_UNITS,
    "ndbc": {"resample_mean", "interp", "select_variable"},
    "cdip": AVERAGING | {"select_variable"},
    "sofar": AVERAGING | {"select_variable"},
}
"""The pairs after which xtc warns or refuses. After all others it is right, and says nothing."""

NO_SPECTRUM = {
    **dict.fromkeys(LOGARITHMS, MULTIPLYING),
    **dict.fromkeys(BUOYS, MULTIPLYING_ALL),
    "ndbc": MULTIPLYING_ALL | {"resample_max"},
    "swan scaled": MULTIPLYING_ALL,
}
"""Pairs with no right answer: twice a logarithm, an angle or a scale is another sea altogether."""


def each_pair(files, left_out):
    pairs = [
        pytest.param(file, step, id=f"{file}-{step.name}")
        for file in files
        for step in STEPS
        if step.name in TOLD.get(file, ()) or step.name not in left_out.get(file, ())
    ]
    return pytest.mark.parametrize(("file", "step"), pairs)


@pytest.fixture(scope="module")
def path_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spectra")

    @functools.cache
    def write(name):
        record(FILES[name][0]).to_netcdf(folder / f"{name}.nc")
        return folder / f"{name}.nc"

    return write


@pytest.fixture(scope="module")
def opened(path_of):
    @functools.cache
    def load(name):
        return xtc.open(path_of(name)).load()

    return lambda name: load(name).copy(deep=True)


def sums(efth):
    """Give Hs, Tm01 and the first circular moment of densities on FREQ and DIR."""
    energy = efth * xr.DataArray(np.gradient(FREQ), dims="freq") * 10

    def total(weight):
        return (energy * weight).sum(["freq", "dir"], skipna=False)

    with np.errstate(invalid="ignore"):
        moment = total(np.exp(1j * np.radians(efth["dir"]))) / total(1)
        return 4 * np.sqrt(total(1)), total(1) / total(efth["freq"]), moment


def assert_right(ds, efth):
    hs, tm01, moment = sums(efth)
    found = ds.spec.stats(["hs", "tm01", "dm", "dspr"], tail=False).transpose(*hs.dims)
    assert_allclose(found.hs, hs, rtol=1e-3)
    assert_allclose(found.tm01, tm01, rtol=1e-3)
    length = 1 - np.radians(found.dspr) ** 2 / 2
    assert_allclose(length * np.exp(1j * np.radians(found.dm)), moment, atol=3e-3)


def stepped_truth(step):
    truth, name, _ = step(TRUTH, "efth", "time")
    return truth[name]


@each_pair(FILES, NO_SPECTRUM)
def test_an_opened_file_keeps_its_meaning(opened, file, step):
    ds = step(opened(file), FILES[file][1], "time").ds
    if step.name in TOLD.get(file, ()):
        with pytest.raises((xtc.XtcError, xtc.XtcWarning)):  # warnings are errors in these tests
            ds.spec.dm().compute()
    else:
        assert_right(ds, stepped_truth(step))


@each_step()
@pytest.mark.parametrize("file", ["ww3", "era5", "ndbc"])
def test_standardized_spectra_keep_their_meaning(path_of, file, step):
    ds = xr.load_dataset(path_of(file)).spec.standardize()
    truth = TRUTH
    if step.name == "resample_max":  # which record is highest in a bin depends on its exact shape
        ds, truth = (ds.isel(time=[0] * 6).assign_coords(time=TIME) for ds in (ds, TRUTH))
    truth, name, _ = step(truth, "efth", "time")
    assert_right(step(ds, "efth", "time").ds, truth[name])


@each_step()
def test_a_record_without_directions_gets_none(step):
    ds = record(writers.ndbc)
    is_measured = xr.DataArray([False, False, False, True, True, True], dims="time")
    ds = ds.assign({name: ds[name].where(is_measured) for name in ("alpha1", "r1")})
    found = step(ds.spec.standardize(), "efth", "time").ds.spec.stats(["dp", "dspr"])
    marks = xr.Dataset({"efth": is_measured * 1.0}, {"time": TIME})
    marks, name, _ = step(marks, "efth", "time")
    for statistic in found.values():
        assert (statistic.notnull() == (marks[name] > 0)).all()


@pytest.mark.parametrize(
    "maker",
    [
        lambda ds: ds.spec.interp(dir=DIR[::2]),
        lambda ds: ds.spec.rotate(5),
        lambda ds: ds.spec.split(fmax=0.2),
        lambda ds: ds.spec.partition(12, 70, swells=0).sum("part"),
        lambda ds: ds.spec.reconstruct(swells=1)[["efth"]],
    ],
)
def test_the_mean_of_any_result_invents_no_direction(maker):
    ds = record(writers.ndbc)
    with xr.set_options(keep_attrs=False):
        mean = maker(ds.assign(alpha1=ds.alpha1 * np.nan)).mean("time")
    assert mean.spec.stats(["dp", "dspr"]).to_dataarray().isnull().all()


def test_an_even_spread_that_is_no_buoys_has_its_width():
    efth = TRUTH.efth.mean("dir").broadcast_like(TRUTH.efth)
    assert_allclose(efth.spec.dspr(), np.degrees(np.sqrt(2)))


@pytest.fixture(scope="module", params=["netcdf", "text"])
def joined_record(request, tmp_path_factory):
    """Three spectra on one grid, and three on another, with the heights of SEAS on their own."""
    folder = tmp_path_factory.mktemp("joined")
    for k, freq in enumerate([np.arange(4, 31) / 100, np.arange(3, 25) / 80]):
        times, rows = TIME[3 * k : 3 * k + 3], [sea.ef(freq) for sea in SEAS[3 * k : 3 * k + 3]]
        if request.param == "netcdf":
            efth = (("time", "freq"), rows, {"units": "m2 Hz-1"})
            xr.Dataset({"efth": efth}, {"time": times, "freq": freq}).to_netcdf(folder / f"{k}.nc")
        else:
            table = pd.DataFrame(rows, times.strftime("%Y %m %d %H %M"))
            lines = [
                f"{time} {' '.join(map('{:.6f}'.format, row))}" for time, row in table.iterrows()
            ]
            header = "#YY MM DD hh mm " + " ".join(map("{:.4f}".format, freq))
            (folder / f"41010w202{k}.txt").write_text("\n".join([header, *lines, ""]), "utf-8")
    return xtc.open(folder / "*").load()


@each_step()
def test_a_record_of_two_grids_keeps_its_heights(joined_record, step):
    variances = xr.Dataset({"efth": ("time", [(sea.hs / 4) ** 2 for sea in SEAS])}, {"time": TIME})
    records = [joined_record, joined_record.spec.standardize(), variances]
    if step.name in ("interp", "resample_max"):  # within one grid, and of one shape
        records = [ds.isel(time=[4] * 6).assign_coords(time=TIME) for ds in records]
    truth, name, _ = step(records.pop(), "efth", "time")
    for ds in records:
        found = step(ds, "efth", "time").ds.spec.hs(tail=False)
        assert_allclose(found.transpose(*truth[name].dims), 4 * np.sqrt(truth[name]), rtol=1e-4)


# Data that xarray opened, or that were built by hand.


@pytest.mark.parametrize("read", [xr.load_dataset, xtc.open])
@pytest.mark.parametrize("file", LOGARITHMS)
def test_zeros_among_logarithms_hold_no_energy(path_of, file, read):
    ds, name = read(path_of(file)), FILES[file][1]
    freq = next(dim for dim in ds.dims if dim.startswith("freq"))
    is_low = xr.DataArray(FREQ < 0.11, dims=freq)
    masked = ds[name].where(is_low, 0)
    assert_right(masked, TRUTH.efth.where(TRUTH.freq < 0.11, 0))


def test_a_logarithm_that_is_zero_by_chance_is_a_density_of_one():
    sea = Sea()
    for ds, name in ((writers.ecmwf(sea), "d2fd"), (ww3_logarithms(sea), "efth")):
        top = float(ds[name].max())
        with xr.set_options(keep_attrs=True):  # older versions of xarray drop them by default
            lowered = ds[name] - top
        assert_allclose(lowered.spec.hs(False), sea.hs * 10 ** (-top / 2), rtol=1e-3)


def test_missing_spectra_of_era5_can_be_made_calm(real):
    ds = xtc.open(real("spectra_era5.nc"))
    hs = ds.fillna(0).spec.hs()
    assert_allclose(hs.sel(latitude=-36, longitude=72), 3.7870, atol=1e-4)  # from wavespectra
    assert_allclose(hs, ds.spec.hs().fillna(0))


@pytest.mark.parametrize("step", ["astype", "drop_encoding", "assign_coords", "xtc_save_xtc_open"])
@pytest.mark.parametrize("bins", [12, 7])
def test_a_sector_of_numbered_bins_keeps_its_directions(opened, path_of, step, bins):
    sector = opened("era5").isel(direction=slice(bins))
    if "save" in step:
        sector = xr.load_dataset(path_of("era5")).isel(direction=slice(bins))
    found = BY_NAME[step](sector, "d2fd", "time").ds.spec.standardize()
    assert_allclose(found["dir"], 187.5 + 15 * np.arange(bins))


def test_a_band_of_numbered_bins_keeps_its_frequencies(opened):
    band = opened("era5").isel(frequency=slice(25), direction=slice(12)).drop_encoding()
    assert_allclose(band.spec.standardize()["freq"], FREQ[:25])


def test_an_opened_axis_that_is_turned_by_hand_is_not_turned_twice(opened):
    for file in ("ww3", "ww3 from the west"):
        ds = opened(file)
        assert_right(writers.relabelled(ds, "direction", (ds.direction + 180) % 360), TRUTH.efth)


def test_one_bin_of_the_first_release_keeps_its_width(tmp_path):
    whole = xtc.open(writers.as_the_first_release_saved(tmp_path / "a.nc", "construct"))
    assert_allclose(whole.drop_encoding().spec.hs(False), 2)
    assert_allclose(whole.efth.drop_attrs(deep=False).spec.hs(False), 2)
    path = writers.as_the_first_release_saved(tmp_path / "b.nc", "construct", 4)
    xtc.save(xr.load_dataset(path).isel(dir=[1]), tmp_path / "c.nc")
    for selected in (xtc.open(path).isel(dir=[1]).drop_encoding(), xtc.open(tmp_path / "c.nc")):
        assert_allclose(selected.spec.hs(False), 2 / 360**0.5)


# Each message, and the advice that it gives.


def assert_told(ds, message):
    with pytest.warns(xtc.XtcWarning, match=message):
        ds.spec.dm().compute()


@pytest.mark.parametrize("file", ["era5", "ww3 logarithms", "swan scaled", "ndbc", "cdip"])
def test_advice_to_standardize_before_a_mean(opened, file):
    ds = opened(file)
    assert_told(ds.mean("time", keep_attrs=True), r"standardize\(\) before")
    assert_right(ds.spec.standardize().mean("time"), TRUTH.efth.mean("time"))
    for selection in ({"time": slice(None, None, 2)}, {"time": 1}):
        assert_right(ds.isel(selection, drop=True), TRUTH.efth.isel(selection))


def test_advice_to_standardize_before_interpolating_between_places(real):
    ds = xtc.open(real("spectra_era5.nc")).load()
    assert_told(ds.interp(longitude=100), r"standardize\(\) before")
    assert_told(ds.mean("latitude", keep_attrs=True), r"standardize\(\) before")
    wrapped = ds.assign_coords(longitude=(ds.longitude + 180) % 360 - 180).fillna(0)
    for point in (
        wrapped.sel(latitude=-36, longitude=72),
        wrapped.spec.sel([73], [-36], "nearest"),
    ):
        assert_allclose(point.spec.hs(), 3.7870, atol=1e-4)  # from wavespectra
    ends = ds.sel(latitude=-36, longitude=[72, 108])
    halfway = ends.spec.standardize().interp(longitude=90).spec.hs()
    assert_allclose(halfway**2, (ends.spec.hs() ** 2).mean("longitude"))


def test_advice_on_an_axis_that_may_be_turned(path_of):
    cast = BY_NAME["astype"](xr.load_dataset(path_of("ww3 from the west")), "efth", "time").ds
    assert_told(cast, "directions='to'")
    assert_allclose(cast.spec.hs(False), [sea.hs for sea in SEAS])
    assert_right(cast.spec.standardize(directions="to"), TRUTH.efth)

    ds = record(writers.ww3)
    turned = writers.relabelled(ds, "direction", (ds.direction + 180) % 360)
    with pytest.warns(xtc.XtcWarning, match="directions='from'"):
        assert_right(turned, TRUTH.efth)
    assert_right(turned.spec.standardize(directions="from"), TRUTH.efth)


@pytest.mark.parametrize(("factor", "per"), [(np.pi / 180, "degree"), (1, "radian")])
def test_advice_on_a_conversion_by_hand(opened, factor, per):
    ds = opened("ww3").rename(direction="dir")
    ds = writers.relabelled(ds, "dir", (ds.dir + 180) % 360)
    ds = writers.relabelled(ds, "efth", ds.efth * factor)
    assert_told(ds, f"per='{per}'")
    assert_right(ds.spec.standardize(per=per), TRUTH.efth)


def test_advice_on_lost_units(opened):
    energy = opened("swan energy").efth
    bare = energy.drop_attrs(deep=False)
    assert_told(bare, "lost its units")
    assert_right(bare.assign_attrs(energy.attrs), TRUTH.efth)
    assert_right((bare / 1025 / 9.81).assign_attrs(units="m2 Hz-1 degree-1"), TRUTH.efth)
    assert_right(
        opened("ww3").efth.drop_attrs(deep=False).spec.standardize(per="radian"), TRUTH.efth
    )


def test_advice_on_a_renamed_action_density(opened):
    ds = opened("wwm").rename(AC="efth")
    assert_told(ds, "call it 'AC' again")
    assert_right(ds.rename(efth="AC"), TRUTH.efth)
    assert_right((ds.efth * ds.SPSIG).assign_attrs(units="m2 s rad-2"), TRUTH.efth)


def test_advice_on_a_sector_that_looks_like_a_circle():
    sector = writers.ecmwf(Sea()).isel(direction=slice(12))
    assert_told(sector, "GRIB_numberOfDirections")
    sector["d2fd"].attrs["GRIB_numberOfDirections"] = 24
    assert_allclose(sector.spec.standardize()["dir"], np.arange(187.5, 360, 15))


def test_advice_on_a_few_bins_that_may_be_logarithms():
    logs = writers.ecmwf(Sea(hs=8)).isel(frequency=slice(10, 14), direction=slice(3, 6))
    logs["d2fd"].attrs["GRIB_numberOfDirections"] = 24
    per_degree = 10**logs.d2fd.values * np.pi / 180
    assert_told(logs, "log10=True")
    assert_allclose(logs.spec.standardize(log10=True).efth, per_degree)
    small = writers.relabelled(logs, "d2fd", 10**logs.d2fd / 100)
    assert_allclose(small.spec.standardize(log10=False).efth, per_degree / 100)


def test_advice_on_whole_numbers_without_their_scale(opened):
    ds = opened("swan scaled").astype("f8")
    with pytest.raises(xtc.XtcError, match="the Dataset that has both"):
        ds.density.spec.hs()
    assert_right(ds, TRUTH.efth)


def test_advice_on_one_bin_of_the_first_release(tmp_path):
    path = writers.as_the_first_release_saved(tmp_path / "a.nc", "construct", 4)
    selected = xr.load_dataset(path).isel(dir=[1]).drop_encoding()
    with pytest.warns(xtc.XtcWarning, match="'m2 Hz-1'"):
        selected.spec.hs()
    selected["efth"].attrs["units"] = "m2 Hz-1"
    assert_allclose(selected.spec.hs(False), 2 / 360**0.5)


def test_files_that_were_opened_one_by_one_still_combine(tmp_path):
    for file in ("era5", "ww3", "cdip"):
        ds = record(FILES[file][0])
        ds.isel(time=slice(3)).to_netcdf(tmp_path / "a.nc")
        ds.isel(time=slice(3, None)).to_netcdf(tmp_path / "b.nc")
        parts = [xtc.open(tmp_path / name).load() for name in ("a.nc", "b.nc")]
        assert_right(xr.combine_by_coords(parts), TRUTH.efth)
