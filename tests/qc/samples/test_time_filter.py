"""Time filters on checks, events, the summary and the report."""

import inspect

import numpy as np
import pytest

import xtc
from tests.qc.checks.test_basic import series, verdicts
from tests.qc.display.test_report import text


def record():
    ds = series([9, 1, 9, 9, 1, 9.0])
    return ds.assign(day=("time", np.array([0, 1, 1, 1, 1, 0], bool)))


@pytest.mark.parametrize(
    "given",
    [
        "day",
        record().day,
        record().day.values.tolist(),
        {"hours": (1, 5)},
        {"start": "2021-01-01T02:00+01:00", "end": "2021-01-01 04:00", "months": [1]},
    ],
)
def test_every_spelling_leaves_the_other_samples_untested(given):
    assert verdicts(record().qc.check_range((0, 5), time_filter=given)) == [2, 1, 4, 4, 1, 2]
    assert record().qc.check_range((0, 5)).qc.events(time_filter=given)["count"].tolist() == [2]


def test_a_filter_cuts_runs_and_keeps_neighbours():
    ds = record()
    assert verdicts(ds.qc.check_spike(fail=7, time_filter="day")) == [2, 4, 1, 1, 4, 2]
    night = {"hours": (3, 1)}
    assert 4 not in verdicts(ds.qc.check_range((0, 5), min_failures=2, time_filter=night))


def test_a_config_gives_its_filter_to_each_check_that_has_none():
    checks = [{"check": "timestamp"}, {"check": "range", "bound": (0, 5)}]
    checks += [{"check": "range", "bound": (2, 10), "time_filter": {"hours": (0, 2)}}]
    checked = record().qc.run({"time_filter": {"hours": (3, 4)}, "checks": checks})
    assert verdicts(checked) == [1, 4, 2, 4, 2, 2]


def test_the_summary_and_the_report_count_only_what_is_kept(tmp_path):
    checked = record().qc.check_range((0, 5))
    assert checked.qc.summary(time_filter="day").splitlines()[1].split()[1:5] == [
        "0.5000",
        "4",
        "0",
        "2",
    ]
    page = text(checked.qc.report(tmp_path / "a.html", time_filter="day"))
    assert "x 0.5000 4 2 0 0" in page
    assert "1 event " in page


def test_every_check_of_values_takes_a_filter():
    names = {name for name in xtc.qc.__all__ if name.startswith("check_")} - {"check_timestamp"}
    assert all("time_filter" in inspect.signature(getattr(xtc.qc, k)).parameters for k in names)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("days", "Did you mean 'day'"),
        ({"hour": 3}, "'hours'"),
        ({"hours": 3}, "pair"),
        ({"end": "x"}, "dates"),
    ],
)
def test_bad_filters(given, message):
    with pytest.raises(xtc.XtcError, match=message):
        record().qc.check_missing(time_filter=given)


def test_a_gap_outside_the_filter_is_filled_and_does_not_fail():
    whole = series(np.arange(10.0))
    ds = whole.drop_isel(time=[2, 7])
    ds["late"] = ds.time.dt.hour >= 5
    for given in ({"hours": (5, 24)}, "late", ds.late, whole.time.dt.hour >= 5):
        for checked in (
            ds.qc.check_timestamp("1h", time_filter=given),
            ds.qc.run({"timestamp": {"frequency": "1h"}}, time_filter=given),
        ):
            codes = checked.qc.qartod(per_test=True).x_qc_timestamp
            assert codes.values.tolist() == [2] * 5 + [1, 1, 4, 1, 1]
