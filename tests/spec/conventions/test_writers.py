"""One sea state, written as each program writes it, gives the same statistics back."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xtc
from xtc import XtcError, XtcWarning
from xtc.io.spectra import settle_spectra

FREQ, OLD_FREQ = 0.03453 * 1.1 ** np.arange(30), 0.04177248 * 1.1 ** np.arange(25)
DIR, PER_RADIAN = np.arange(0.0, 360, 10), 180 / np.pi
FROM, TO = ({"standard_name": f"sea_surface_wave_{way}_direction"} for way in ("from", "to"))
WW3_DIR = (90 - DIR) % 360
WW3_AXIS = ("direction", WW3_DIR, TO | {"globwave_name": "direction", "units": "degree"})


class Sea:
    """A Pierson-Moskowitz sea with a cos-2s spreading, whose moments are known in closed form."""

    def __init__(self, hs=2.0, fp=0.1, dm=250.0, s=8):
        self.hs, self.fp, self.dm, self.s = hs, fp, dm, s
        self.r1, self.r2 = s / (s + 1), s * (s - 1) / ((s + 1) * (s + 2))
        self.dspr = np.degrees(np.sqrt(2 / (s + 1)))

    def ef(self, freq=FREQ):
        shape = freq**-5 * np.exp(-1.25 * (self.fp / freq) ** 4)
        return shape * (self.hs / 4) ** 2 / (shape @ np.gradient(freq))

    def efth(self, coming_from=DIR, freq=FREQ):
        lobe = np.cos(np.radians(coming_from - self.dm) / 2) ** (2 * self.s)
        return np.outer(self.ef(freq), lobe / lobe.mean() / 360)

    def along_freq(self, **values):
        return {name: ("freq", np.full(FREQ.size, value)) for name, value in values.items()}

    def fourier(self, angle, pattern="{}"):
        c1, c2 = self.r1 * np.exp(1j * np.radians(angle)), self.r2 * np.exp(2j * np.radians(angle))
        values = {"a1": c1.real, "b1": c1.imag, "a2": c2.real, "b2": c2.imag}
        names = {name: pattern.format(name.upper() if "V" in pattern else name) for name in values}
        return self.along_freq(**{names[name]: value for name, value in values.items()})


def grid(name, values, units, freq=("freq", FREQ), dir=("dir", DIR), **attrs):
    array = ((freq[0], dir[0]), values, {"units": units, **attrs})
    return xr.Dataset({name: array}, {freq[0]: freq, dir[0]: dir})


def ww3(sea):
    return grid("efth", sea.efth(WW3_DIR + 180) * PER_RADIAN, "m2 s rad-1", dir=WW3_AXIS)


def ww3_packed(sea):
    values = np.rint(np.log10(ww3(sea).efth.values + 1e-12) / 0.0004).astype("i2")
    packing = {"scale_factor": 0.0004, "valid_min": 0.0, "valid_max": 1e20}
    return xr.decode_cf(grid("efth", values, "log10(m2 s rad-1 +1E-12)", dir=WW3_AXIS, **packing))


def ww3_table(sea):
    others = sea.along_freq(ffp=1.0, th1m=sea.dm, sth1m=sea.dspr, alpha=0.01)
    return xr.Dataset({"f": ("freq", sea.ef(), {"units": "-"}), **others}, {"freq": FREQ})


def ecmwf(sea, count=24, freq=FREQ):
    values = sea.efth((np.arange(count) + 0.5) * 360 / count + 180, freq) * PER_RADIAN
    values = np.log10(np.where(values > 1e-7 * values.max(), values, np.nan))
    axes = ("frequency", np.arange(freq.size) + 1), ("direction", np.arange(count) + 1)
    return grid("d2fd", values, "m**2 s radian**-1", *axes)


def swan(sea, *, cartesian=False):
    labels = {"units": "radians", "mdc": 36, **(TO if cartesian else FROM)}
    values = sea.efth(270 - DIR if cartesian else DIR) * PER_RADIAN
    return grid("density", values, "m2 s rad-1", dir=("direction", np.radians(DIR), labels))


def swan_scaled(sea):
    ds = swan(sea)
    scale = ds.density.values.max() / 32767
    whole = ds.density.copy(data=np.rint(ds.density.values / scale).astype("i2"))
    whole.attrs["note"] = "multiply with scale_density"
    return ds.assign(density=whole, scale_density=scale)


def wwm(sea):
    sigma = 2 * np.pi * FREQ
    action = sea.efth(270 - DIR) * PER_RADIAN / (2 * np.pi * sigma[:, None])
    axes = {"SPSIG": ("nfreq", sigma), "SPDIR": ("ndir", np.radians(DIR))}
    return xr.Dataset({"AC": (("ndir", "nfreq"), action.T, {"units": "unk"}), **axes})


def buoy(sea, coefficients, name="efth"):
    return xr.Dataset({name: ("freq", sea.ef()), **coefficients}, {"freq": FREQ})


def ndbc(sea, unit=1):
    polar = {"alpha1": sea.dm, "alpha2": sea.dm, "r1": sea.r1 * unit, "r2": sea.r2 * unit}
    return buoy(sea, sea.along_freq(**polar), "spectral_wave_density")


def relabelled(ds, name, values):
    """Change values as arithmetic does: the labels stay, and the encoding goes."""
    return ds.assign({name: (ds[name].dims, np.asarray(values), ds[name].attrs)})


def ww3_as_wavespectra_reads_it(sea):
    ds = ww3(sea).rename(direction="dir")
    ds = relabelled(ds, "dir", (ds.dir + 180) % 360)
    return ds.assign(efth=(ds.efth / PER_RADIAN).assign_attrs(units="m2 s degree-1"))


PERIOD = ("period", 1 / FREQ, {"units": "s"})
WRITERS = {
    "ww3": ww3,
    "ww3 packed": ww3_packed,
    "ww3 unpacked by hand": lambda s: relabelled(ww3_packed(s), "efth", ww3(s).efth),
    "ww3 turned by hand": lambda s: relabelled(
        settle_spectra(ww3(s)), "direction", (WW3_DIR + 180) % 360
    ),
    "ww3 renamed": lambda s: grid(
        "efth", s.efth(WW3_DIR + 180), "m2 s degree-1", dir=("dir", *WW3_AXIS[1:])
    ),
    "ww3 by wavespectra": ww3_as_wavespectra_reads_it,
    "ww3 table": ww3_table,
    "era5": ecmwf,
    "era5 unpacked by hand": lambda s: relabelled(ecmwf(s), "d2fd", 10 ** ecmwf(s).d2fd),
    "era5 with its axes": lambda s: ecmwf(s).assign_coords(
        frequency=FREQ, direction=("direction", np.arange(7.5, 360, 15), TO)
    ),
    "era5 with its frequencies": lambda s: ecmwf(s).assign_coords(frequency=FREQ),
    "ecmwf 36": lambda s: ecmwf(s, 36, 0.03453 * 1.1 ** np.arange(36)),
    "era40": lambda s: ecmwf(s, 12, OLD_FREQ),
    "swan": swan,
    "swan cartesian": lambda s: swan(s, cartesian=True).density,
    "swan scaled": swan_scaled,
    "swan scaled by hand": lambda s: relabelled(swan_scaled(s), "density", swan(s).density),
    "swan energy": lambda s: grid("efth", s.efth() * 1025 * 9.81, "J/m2/Hz/degr"),
    "wwm": wwm,
    "ndbc": ndbc,
    "ndbc hundredths": lambda s: ndbc(s, 100),
    "cdip": lambda s: buoy(s, s.fourier(s.dm, "wave{}Value"), "waveEnergyDensity"),
    "sofar": lambda s: buoy(s, s.fourier(270 - s.dm), "variance_density"),
    "sofar 2-D": lambda s: grid(
        "directional_variance_density", s.efth(270 - DIR), "m^2/Hz/degree", dir=("direction", DIR)
    ),
    "stated to": lambda s: buoy(s, s.fourier(s.dm + 180)).spec.standardize(directions="to"),
    "direction and spread": lambda s: buoy(s, s.along_freq(dmf=s.dm, dsprf=s.dspr)),
    "centimetres": lambda s: grid("efth", s.efth() * 1e4, "cm2/Hz/deg"),
    "millihertz": lambda s: grid(
        "efth", s.efth(), "m2/Hz/deg", ("freq", 1000 * FREQ, {"units": "mHz"})
    ),
    "omega in hertz": lambda s: grid(
        "efth", s.efth(), "m2 s/deg", ("omega", FREQ, {"units": "Hz"})
    ),
    "period": lambda s: grid("efth", s.efth(), "m2/Hz/deg", PERIOD),
    "per period": lambda s: grid("efth", s.efth() * FREQ[:, None] ** 2, "m2 s-1 deg-1", PERIOD),
    "periods by hand": lambda s: (
        swan(s).assign_coords(period=("freq", 1 / FREQ, {"units": "Hz"})).swap_dims(freq="period")
    ),
    "frequencies for each time": lambda s: (
        ndbc(s)
        .rename_dims(freq="bin")
        .drop_vars("freq")
        .assign(FREQUENCY=(("time", "bin"), [FREQ, FREQ * np.nan]))
    ),
    "unusual axis": lambda s: grid(
        "efth", s.efth(), "m2/Hz/deg", dir=("bin", DIR, {"units": "degrees coming from"})
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=5)
@given(
    st.builds(Sea, st.floats(0.5, 12), st.floats(0.07, 0.15), st.floats(0, 360), st.integers(3, 10))
)
def test_every_convention_gives_the_sea_state_back(writer, sea):
    written = WRITERS[writer](sea)
    found = written.spec.stats(["hs", "fp", "dm", "dpm", "dspr"], tail=False)
    assert_allclose(found.hs, sea.hs, rtol=1e-3)
    assert_allclose(found.fp, sea.fp, rtol=0.02)
    # Spreading a buoy's moments over bins of 10° moves them a little, as in ``again`` below.
    turn, widening = (0.1, 0.25) if writer == "stated to" else (0.05, 0.05)
    for name in ("dm", "dpm"):
        assert abs((found[name] - sea.dm + 180) % 360 - 180) < turn
    assert_allclose(found.dspr, sea.dspr, atol=widening)
    again = written.spec.standardize().spec.stats(list(found), tail=False)
    assert_allclose(again[["hs", "fp"]].to_dataarray(), [found.hs, found.fp], rtol=1e-6)
    assert_allclose(again.dspr, sea.dspr, atol=0.25)
    assert abs((again.dm - sea.dm + 180) % 360 - 180) < 0.1


@pytest.mark.parametrize("dim", ["time", "station", "obs"])
def test_a_series_called_dir_is_no_axis(dim):
    series = [200.0, 210, 220, 230] if dim != "obs" else [200.0, 213, 190, 240]
    ds = xr.Dataset({"ef": ((dim, "f"), [Sea().ef()] * 4), "dir": (dim, series)}, {"f": FREQ})
    assert_allclose(ds.spec.hs(False), [2] * 4)
    assert_allclose(ds.set_coords("dir").ef.spec.hs(False), [2] * 4)


def test_one_direction_bin_is_a_frequency_spectrum():
    ds = grid("efth", Sea().ef()[:, None], "m2 s degree-1", dir=("dir", [0.0]))
    assert_allclose(ds.spec.hs(False), 2)
    assert list(ds.spec.stats()) == ["hs", "tp", "tm01", "tm02"]
    params = xr.Dataset({"hs": 2.0, "tp": 9.0, "dm": 90.0, "dspr": 20.0})
    assert_allclose(params.spec.construct(freq=FREQ, dir=[90]).spec.hs(), 2)
    assert_allclose(ww3(Sea()).spec.interp(dir=[0], maintain_m0=False).spec.hs(False), 2)


def test_a_selection_of_era5_keeps_the_grid_of_its_file(real):
    ds = xr.load_dataset(real("spectra_era5.nc"))
    whole = ds.spec.standardize().efth.fillna(0)
    part = ds.isel(frequency=slice(25), direction=slice(12)).spec.standardize().efth
    assert_allclose(part.fillna(0), whole.sel(freq=FREQ[:25], dir=slice(180, 360), drop=True))


def test_ecmwf_grids_that_leave_a_doubt_say_so():
    ds = ecmwf(Sea(), 24, OLD_FREQ)
    with pytest.raises(XtcError, match="GRIB_numberOfFrequencies"):
        ds.spec.tp()
    ds["d2fd"].attrs["GRIB_numberOfFrequencies"] = 25
    assert_allclose(ds.spec.standardize().freq, OLD_FREQ)
    with pytest.warns(XtcWarning, match="among 24"):
        ecmwf(Sea()).isel(direction=slice(7)).spec.hs()


def test_a_station_outside_wwms_mesh_is_land():
    ds = relabelled(wwm(Sea()), "AC", np.full((36, 30), -999.0))
    ds = ds.assign(Uwind=-999.0, Vwind=-999.0, DEP=-999.0)
    assert ds.spec.stats().to_dataarray().isnull().all()
    assert ds.spec.standardize()[["efth", "wspd", "wdir", "dpt"]].to_dataarray().isnull().all()
    assert (-ww3(Sea())).efth.assign_attrs(units="m2 s rad-1").spec.tm02().isnull()


def test_a_calm_stays_calm_in_logarithms():
    ds = ww3_packed(Sea())
    found = relabelled(ds, "efth", np.full(ds.efth.shape, -12, "f4")).spec.stats(["hs", "tp"])
    assert_allclose([found.hs, found.tp], [0, np.nan])


def bare(freq=("freq", FREQ), dir=("dir", DIR), units=""):
    return grid("x", Sea().efth(), units, freq, dir)


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (bare(dir=("dir", np.radians(DIR), {"units": "rad"})), "per="),
        (bare(PERIOD), "per second of period"),
        (bare(("freq", FREQ, {"units": "s"})), "'Hz'"),
        (bare(("freq", FREQ, {"units": "rad m-1"})), "over frequency or period"),
        (bare(("omega", 2 * np.pi * FREQ, {"units": "Hz"})), "against its name"),
        (
            bare()
            .rename_dims(freq="n")
            .drop_vars("freq")
            .assign(freq=(("time", "n"), [FREQ, 2 * FREQ])),
            "changes along",
        ),
        (bare(units="m2"), "variance density"),
        (bare(dir=("dir", DIR, {"long_name": "anticlockwise from north"})), "clockwise from north"),
        (swan_scaled(Sea()).density, "scale_density"),
        (buoy(Sea(), Sea().fourier(0)), "directions='cartesian'"),
    ],
)
def test_a_doubt_is_asked_about(ds, message):
    with pytest.raises(XtcError, match=message):
        ds.spec.dm()


def test_an_argument_settles_a_label_that_xtc_does_not_know():
    ds = bare(dir=("dir", DIR, {"long_name": "anticlockwise from north"}))
    assert_allclose(ds.spec.hs(False), 2)
    assert_allclose(ds.spec.standardize(directions="to").spec.dm(), 70)


def test_a_standard_name_picks_the_spectrum_and_the_fuller_one():
    name = "sea_surface_wave_{}variance_spectral_density"
    ds = grid("x", Sea().efth(), "m2/Hz/deg", standard_name=name.format("directional_"))
    ds = ds.assign(density=ds.x * 9, y=("freq", FREQ, {"standard_name": name.format("")}))
    ds["density"].attrs = {}
    assert_allclose([ds.spec.hs(False), ds.spec.dm()], [2, 250])


def as_the_first_release_saved(path, method, count=1):
    """Write a sea of 2 m, whose density is per degree of bins that fill the circle."""
    attrs = {
        "long_name": "directional wave spectrum",
        "units": "m2 Hz-1 degree-1",
        "standard_name": "sea_surface_wave_directional_variance_spectral_density",
        "xtc_method": f"spec.{method}",
        "history": f"xtc 0.1.0: spec.{method}()",
    }
    values = np.repeat(Sea().ef()[:, None] / 360, count, axis=1)
    xr.DataArray(
        values, {"freq": FREQ, "dir": np.arange(count) * 90.0}, name="efth", attrs=attrs
    ).to_netcdf(path)
    return path


@pytest.mark.parametrize("read", [xr.load_dataset, xtc.open])
def test_one_bin_that_the_first_release_made_covers_the_circle(tmp_path, read):
    ds = read(as_the_first_release_saved(tmp_path / "a.nc", "construct"))
    for spectra in (ds, ds.efth, ds.spec.standardize(), ds.spec.split(0.01)):
        assert_allclose(spectra.spec.hs(False), 2)
    with pytest.warns(XtcWarning, match="360° wide"):
        assert_allclose(
            read(as_the_first_release_saved(tmp_path / "b.nc", "interp")).spec.hs(False), 2
        )
    selected = read(as_the_first_release_saved(tmp_path / "c.nc", "construct", 4)).isel(dir=[1])
    assert_allclose(selected.spec.hs(False), 2 / 360**0.5)
