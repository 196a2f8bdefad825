"""Short programs as users wrote them for a release. Each returns a list of numbers.

They use only what that release had, and write their files to the current folder. Their data come
from formulas, because a random generator may change. To print what a release gives, run this file
with that release installed.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xtc

TIME = pd.date_range("2020", periods=3000, freq="h")
STEP = np.arange(TIME.size)
PLACE = {"lat": 60.0, "lon": 2.0}


def evenly_spread(root):
    """Give numbers from 0 to 1 that are unrelated to those of another root."""
    return (0.5 + STEP**2 * np.sqrt(root)) % 1


def heights():
    return 0.1 + 1.5 * (-np.log(evenly_spread(2))) ** (1 / 1.6)


def record(**variables):
    return xr.Dataset({name: ("time", *given) for name, given in variables.items()}, {"time": TIME})


def triplets():
    truth = heights()
    return record(
        buoy=(truth + 0.3 * (evenly_spread(3) - 0.5),),
        altimeter=(1.1 * truth + 0.6 * (evenly_spread(5) - 0.5),),
        model=(0.9 * truth + 0.9 * (evenly_spread(7) - 0.5),),
    )


def collocate_different_quantities():
    ds = triplets()
    for name, units in zip(ds, ("m", "dB", "%"), strict=True):
        ds[name].attrs["units"] = units
    errors = ds.tc.estimate()
    return [*errors["rmse"], *errors["scale"], ds.tc.calibrate()["model"].mean()]


def correlate_wind_with_waves():
    wind = 7 * np.sqrt(heights()) + 4 * evenly_spread(3)
    ds = record(wspd=(wind, {"units": "m s-1"}), hs=(heights(), {"units": "m"}))
    return [ds[["wspd"]].qc.correlation(ds["hs"])["wspd"]]


def check_save_and_clean():
    ds = record(hs=(np.where(STEP % 500 == 7, -999, heights()),))
    ds.qc.check_corrupt([-999]).qc.check_range((0, 4)).to_netcdf("checked.nc")
    saved = xr.load_dataset("checked.nc")
    cleaned = saved.qc.clean()["hs"]
    return [cleaned.count(), cleaned.mean(), saved.qc.qci()["hs"], saved["hs_flags"].sum()]


def score_a_table_against_a_grid():
    Path("buoy.csv").write_text("time,hs (m)\n2020-01-01 01:00,2\n2020-01-01 02:20,3\n", "utf-8")
    buoy = xtc.read_table("buoy.csv").assign_coords(PLACE)
    axes = {"time": TIME[:4], "lat": [59.8, 60.1], "lon": [1.9, 2.3]}
    model = xr.DataArray(np.arange(16.0).reshape(4, 2, 2) / 4, axes)
    pairs = buoy.tc.match({"model": model}, radius_km=50, window="30min")
    return [*pairs["model"], pairs[["hs"]].qc.bias(pairs["model"])["hs"]]


def draw_a_contour():
    periods = (3.5 + 5 * np.sqrt(heights() / 9.81)) * np.exp(0.3 * (evenly_spread(3) - 0.5))
    model = {
        "hs": {"name": "Weibull_2p"},
        "tz": {"name": "Lognormal_SigmaMu"},
    }
    fit = record(hs=(heights(),), tz=(periods,)).joint.fit(model)
    contour = fit.joint.contour(return_period=1, state_duration="1h")
    return [contour["hs"].max(), contour["tz"].max()]


def build_and_describe_spectra():
    sea = {"hs": 3.0, "fp": 0.1, "fm": 0.12, "dm": 350.0, "dpm": 10.0, "dspr": 30.0, "dpspr": 20.0}
    grid = {"freq": 0.035 * 1.1 ** np.arange(30), "dir": np.arange(0.0, 360, 10)}
    efth = xtc.spec.construct(xr.Dataset(sea), spread="bunney", **grid)
    return list(efth.spec.stats(["hs", "tm02", "dm", "dspr"]).values())


def run_the_qartod_checks():
    values = np.where(STEP % 97 == 5, np.nan, heights())
    values[1000:1020] = 2
    ds = record(hs=(values,)).qc.check_gross_range(suspect=(0.2, 4), fail=(0, 5))
    ds = ds.qc.check_spike(suspect=2, fail=3).qc.check_rate(suspect=8e-4)
    ds = ds.qc.check_flat_line(suspect="3h", fail="6h", tolerance=0.01)
    return np.bincount(ds.qc.qartod()["hs"].values)[[1, 3, 4, 9]].tolist()


def write_packed():
    attrs = {"units": "m", "valid_range": np.int16([0, 2500])}
    ds = record(hs=(np.where(STEP % 500 == 7, 60, heights()), attrs))
    packing = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}
    ds.to_netcdf("packed.nc", encoding={"hs": packing})
    return "packed.nc"


def flag_what_a_packed_file_calls_invalid():
    ds = xtc.open(write_packed(), mask_invalid=False)
    cleaned = ds.qc.check_valid_range().qc.clean()["hs"]
    return [*ds["hs"].attrs["valid_range"], len(ds), cleaned.count(), cleaned.mean()]


def collocate_in_centimetres_with_the_range_of_metres():
    ds = triplets()
    ds["buoy"].attrs["valid_max"] = 25.0
    with xr.set_options(keep_attrs=True):
        errors = (ds * 100).tc.estimate()
    return [errors["n"], *errors["rmse"]]


def collocate_directions():
    truth = 340 + 40 * evenly_spread(2)
    noise = {"wdir": 5 * evenly_spread(3), "b": 10 * evenly_spread(5), "c": 20 * evenly_spread(7)}
    ds = record(**{name: ((truth + error) % 360,) for name, error in noise.items()})
    return list(ds.tc.estimate()["rmse"])


PROGRAMS = {
    "0.1": [
        collocate_different_quantities,
        correlate_wind_with_waves,
        check_save_and_clean,
        score_a_table_against_a_grid,
        draw_a_contour,
        build_and_describe_spectra,
    ],
    "0.2": [
        run_the_qartod_checks,
        flag_what_a_packed_file_calls_invalid,
        collocate_in_centimetres_with_the_range_of_metres,
        collocate_directions,
    ],
}


def run(program):
    """Give a program's numbers. A new warning breaks no program."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [float(number) for number in program()]


if __name__ == "__main__":
    for program in PROGRAMS[sys.argv[1]]:
        print(f'"{program.__name__}": [{", ".join(f"{n:.7g}" for n in run(program))}],')
