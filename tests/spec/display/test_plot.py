"""Plots of spectra, judged by the pixels that they draw."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtc

FREQ = np.geomspace(0.04, 0.5, 30)
CIRCLE = np.arange(0.0, 360, 15)
KINDS = ("contourf", "pcolormesh")


def swell(dm=90.0, dir=CIRCLE, fp=0.1):
    values = np.outer(
        np.exp(-((FREQ / fp - 1) ** 2) / 0.08), np.cos(np.radians(dir - dm) / 2) ** 30
    )
    return xr.DataArray(values, {"freq": FREQ, "dir": dir}, name="efth")


def bare(efth, kind="contourf", **options):
    return efth.spec.plot(kind, cmap="Greys", clean_axis=True, add_colorbar=False, **options)


def darkness(ax, bearing, fraction):
    """Read the screen at a compass bearing and a fraction of the radius, without ax's transform."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0]
    box, angle = ax.get_window_extent(), np.radians(bearing)
    x = box.x0 + box.width / 2 * (1 + fraction * np.sin(angle))
    y = box.y0 + box.height / 2 * (1 + fraction * np.cos(angle))
    return 1 - pixels[np.asarray(y, int), np.asarray(x, int)] / 255


def darkest(ax):
    bearing, fraction = np.meshgrid(np.arange(360), np.linspace(0.02, 0.95, 150))
    shade = darkness(ax, bearing, fraction)
    peak = shade == shade.max()
    mean = np.angle(np.exp(1j * np.radians(bearing[peak])).sum(), deg=True) % 360
    return mean, fraction[peak].mean()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("options", "fraction"),
    [
        ({}, np.log(0.1 / 0.04) / np.log(0.5 / 0.04)),
        ({"logradius": False, "rmin": 0.08, "rmax": 0.2}, 0.02 / 0.12),
        ({"as_period": True}, np.log(10 / 2) / np.log(25 / 2)),
        ({"as_period": True, "logradius": False, "rmin": 0, "rmax": 20}, 0.5),
    ],
)
def test_the_peak_is_drawn_at_its_bearing_and_radius(kind, options, fraction):
    found = darkest(bare(swell(120), kind, **options).axes[0])
    assert found[0] == pytest.approx(120, abs=3)
    assert found[1] == pytest.approx(fraction, abs=0.04)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dir", [CIRCLE, np.roll(CIRCLE + 7.5, 5)[::-1]])
def test_no_seam_at_north(kind, dir):
    even = xr.ones_like(swell(dir=dir))
    assert darkness(bare(even, kind).axes[0], np.arange(0, 360, 0.1), 0.9).min() > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_a_sector_across_north_is_one_piece_and_the_rest_stays_empty(kind):
    ax = bare(xr.ones_like(swell(dir=np.arange(-60.0, 61, 10) % 360)), kind).axes[0]
    assert darkness(ax, np.arange(-58, 58, 0.2), 0.8).min() > 0.9
    assert darkness(ax, np.arange(70, 290), 0.8).max() == 0


@pytest.mark.parametrize("normalised", [True, False])
def test_panels_share_one_scale_and_land_and_calm_say_so(normalised):
    efth = swell() * xr.DataArray([1, 0.2, np.nan, 0], {"site": ["a", "b", "$c$", "d"]})
    before = efth.copy(deep=True)
    axes = bare(efth.chunk(freq=7), col="site", col_wrap=3, normalised=normalised).axes
    assert [ax.get_title() for ax in axes] == [f"site = {s}" for s in ("a", "b", r"\$c\$", "d")]
    assert [ax.get_subplotspec().rowspan.start for ax in axes] == [0, 0, 0, 1]
    assert darkness(axes[0], 90, 0.36) > darkness(axes[1], 90, 0.36) + 0.1 > 0.15
    said = [[text.get_text() for text in ax.texts] for ax in axes]
    assert said == [[], [], ["no data (land or ice)"], ["calm (no energy)"]]
    xr.testing.assert_identical(efth, before)


def test_a_panel_too_weak_for_the_shared_scale_says_so():
    axes = bare(swell() * xr.DataArray([1, 1e-4], dims="site"), col="site").axes
    assert [[text.get_text() for text in ax.texts] for ax in axes] == [
        [],
        ["all below the colour scale"],
    ]


@pytest.mark.parametrize("fill", [0, np.nan])
def test_a_figure_with_nothing_to_draw_has_no_colour_bar(fill):
    figure = xr.full_like(swell(), fill).spec.plot()
    figure.canvas.draw()
    assert [len(ax.texts) for ax in figure.axes] == [1]


def test_rows_and_columns_hold_their_own_spectra():
    rows = [xr.concat([swell(dm), swell(dm + 60)], "x") for dm in (30, 210)]
    times = xr.DataArray(np.array(["2020-01-01T00", "2020-01-01T06"], "M8[s]"), dims="time")
    efth = xr.concat(rows, times.rename("time")).transpose("dir", "x", "freq", "time")
    axes = bare(efth, row="time", col="x").axes
    assert [darkest(ax)[0] for ax in axes] == pytest.approx([30, 90, 210, 270], abs=3)
    assert axes[2].get_title() == "time = 2020-01-01 06:00\nx = 0"


def test_labels_levels_and_colour_bar():
    options = {"levels": [0.1, 1, 3], "cbar_ticks": [1, 3], "radii_ticks": [5, 10, 99]}
    ax, bar = (3 * swell()).spec.plot("contour", normalised=False, as_period=True, **options).axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["5 s", "10 s"]
    assert [label.get_text() for label in ax.get_xticklabels()][::2] == list("NESW")
    assert list(ax.collections[0].levels) == [0.1, 1, 3]
    assert list(bar.get_yticks()) == [1, 3]
    assert "m² Hz⁻¹ deg⁻¹" in bar.get_ylabel()
    ax = swell().spec.plot(show_theta_labels=False, show_radii_labels=False).axes[0]
    assert not any(label.get_text() for label in ax.get_xticklabels() + ax.get_yticklabels())
    assert swell().spec.plot(vmin=0.2, vmax=0.6).axes[1].get_ylim() == pytest.approx((0.2, 0.6))
    assert darkness(bare(swell(), efth_min=0.5).axes[0], 270, 0.8) > 0.5


def test_a_frequency_spectrum_is_a_line_and_both_kinds_go_on_given_axes():
    figure = plt.figure()
    left, right = figure.add_subplot(121), figure.add_subplot(122, projection="polar")
    oned = swell().sum("dir") * 15
    assert oned.spec.plot(ax=left, as_period=True, label="buoy") is figure
    np.testing.assert_allclose(left.lines[0].get_xydata()[::-1], np.c_[1 / FREQ, oned])
    assert (left.get_xlabel(), left.lines[0].get_label()) == ("period [s]", "buoy")
    assert bare(swell(300), ax=right) is figure
    assert darkest(right)[0] == pytest.approx(300, abs=3)
    with pytest.raises(xtc.XtcError, match="needs polar axes"):
        swell().spec.plot(ax=left)
    with pytest.raises(xtc.XtcError, match="not polar"):
        oned.spec.plot(ax=right)


def test_a_ww3_file_is_drawn_where_the_waves_come_from(real):
    with xr.open_dataset(real("spectra_ww3.nc")) as ds:
        ax = bare(ds.isel(time=0, station=-1), "pcolormesh", levels=50).axes[0]
    assert darkest(ax)[0] == pytest.approx(210, abs=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"isel\(site=0\)"),
        ({"col": "sites"}, "out of 'site'"),
        ({"col": "site", "row": "site"}, "different dimensions"),
        ({"row": "site", "col_wrap": 2}, "col_wrap"),
        ({"col": "site", "kind": "contourff"}, "Did you mean 'contourf'"),
        ({"col": "site", "rmin": 5, "rmax": 20}, "in hertz"),
        ({"col": "site", "radii_ticks": [5, 10]}, "in hertz"),
        ({"col": "site", "levels": [2, 1]}, "increasing"),
        ({"col": "site", "cmap": "virdis"}, "Did you mean 'viridis'"),
    ],
)
def test_a_bad_call_is_refused_and_leaves_no_figure(options, message):
    with pytest.raises(xtc.XtcError, match=message):
        swell().expand_dims(site=2).spec.plot(**options)
    assert not plt.get_fignums()


def test_too_many_panels_are_refused():
    with pytest.raises(xtc.XtcError, match="500 panels"):
        swell().expand_dims(time=500).spec.plot(col="time")


def test_panels_go_on_the_axes_given_with_titles_in_local_time():
    time = pd.date_range("2024", periods=2, freq="h", tz="Asia/Tokyo")
    ds = xtc.tutorial.spectra(n=2).isel(site=0).assign_coords(time=time)
    figure, axes = plt.subplots(1, 2, subplot_kw={"projection": "polar"})
    assert ds.spec.plot(col="time", ax=axes) is figure
    assert [ax.get_title() for ax in axes] == ["time = 2024-01-01 00:00", "time = 2024-01-01 01:00"]
