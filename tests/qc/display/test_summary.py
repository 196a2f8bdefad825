"""The summary and the series plot."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xtc
from tests.qc.checks.test_basic import series


def checked():
    hs = np.full((6, 3), np.nan)
    hs[:, 0], hs[:, 2] = [1, 2, 4, 3, np.nan, 1], [1, 1, 2, 2, 1, 1]
    ds = xr.Dataset({"hs": (("time", "z"), hs, {"units": "m"}), "tz": ("time", np.ones(6))})
    return ds.qc.check_gross_range("hs", suspect=(0, 2.5), fail=(0, 3.5))


def test_the_summary_counts_the_levels_that_have_values():
    rows = [line.split() for line in checked().chunk(time=4).qc.summary().splitlines()]
    assert rows[1] == ["hs", "[m]", "0.8333", "12", "1", "1", "1"]
    assert rows[2] == ["gross_range", "1", "1", "0"]
    assert "0.7500" in checked().qc.summary(reject_suspect=True)


def test_the_plot_marks_each_verdict_on_the_callers_axes():
    figure, axes = plt.subplots(2)
    assert checked().qc.plot(ax=axes) is figure
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes[0].lines}
    assert (marks["failed"], marks["suspect"], marks["missing"][0][0]) == ([[2, 4]], [[3, 3]], 4)
    assert [ax.get_title("left") for ax in axes] == ["z=0: QCI 0.6667", "z=2: QCI 1.0000"]
    assert axes[0].get_ylabel() == "hs [m]"


def test_a_grid_is_too_much_for_one_plot():
    with pytest.raises(xtc.XtcError, match="25 series"):
        xr.DataArray(np.ones((2, 25)), dims=("time", "x")).qc.plot()


def test_a_qci_that_is_low_from_empty_rows_is_explained(tmp_path):
    sparse = series(np.where(np.arange(60) % 6, np.nan, 1), "10min").qc.check_range((0, 5))
    told = "low because 50 of 60 rows are empty"
    assert "0.1667" in sparse.qc.summary()
    assert told in sparse.qc.summary()
    assert "Of the 10 values in the other rows, 10 pass." in sparse.qc.summary()
    assert told in sparse.qc.report(tmp_path / "a.html").read_text("utf-8")
    assert sparse.qc.plot().axes[0].get_title("left") == "QCI 0.1667 (83% of rows are empty)"
    assert "empty" not in checked().qc.summary()


@pytest.mark.parametrize("width", [4.8, 9])
def test_no_label_of_the_plot_touches_another(width):
    ds = series(np.ones(31 * 24)).expand_dims(station=["a long name"])
    figure = ds.qc.check_missing().qc.plot(figsize=(width, 4))
    figure.canvas.draw()
    (ax,) = figure.axes
    (title,) = figure.findobj(lambda a: hasattr(a, "get_text") and "QCI" in a.get_text())
    boxes = [a.get_window_extent() for a in (title, ax.get_legend(), *ax.get_xticklabels())]
    assert len(boxes) > 5
    assert not any(first.overlaps(second) for first, second in itertools.pairwise(boxes))
