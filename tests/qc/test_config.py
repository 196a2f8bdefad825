import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xtc

PECOS = """
[[checks]]
check = "timestamp"
frequency = "15min"
[[checks]]
check = "check_missing"
[[checks]]
check = "corrupt"
values = [-999]
[[checks]]
check = "range"
key = "B"
bound = [0, 1]
[[checks]]
check = "range"
key = ["C", "D"]
bound = {min = -1, max = 1}
[[checks]]
check = "delta"
bound = [0.0001, inf]
window = "1h"
[[checks]]
check = "increment"
key = ["C", "D"]
bound = [nan, 0.6]
"""


def small():
    time = pd.date_range("2020-01-01", periods=4, freq="h")
    return xr.Dataset(
        {"hs": (("time", "site"), [[1.0, 1], [3, 3], [5, 5], [2, 2]])}, {"time": time}
    )


@pytest.mark.filterwarnings("ignore:The timestamp check dropped")
def test_the_pecos_chain_from_a_file(real, tmp_path):
    table = pd.read_csv(real("pecos_simple.csv"), index_col=0, parse_dates=True)
    ds = xr.Dataset({k: ("time", table[k].values) for k in table}, {"time": table.index.values})
    (tmp_path / "qc.toml").write_text(PECOS, encoding="utf-8-sig")
    failures = (~ds.qc.run(tmp_path / "qc.toml").qc.mask()).sum()
    assert [int(failures[k]) for k in "ABCD"] == [12, 3, 11, 19]


@pytest.mark.parametrize(
    "config",
    [
        {"check_missing": None, "check_range": {"bound": (None, 4)}},
        {"missing": {}, "range": [{"bound": [-np.inf, 4]}]},
        [{"check": "missing"}, {"range": {"bound": {"max": 4}}}],
    ],
)
def test_every_spelling_equals_the_chain(config):
    expected = small().qc.check_missing().qc.check_range((None, 4))
    xr.testing.assert_identical(small().qc.run(config), expected)


def test_a_bound_names_a_variable():
    ds = small().assign(top=("site", [2.5, 4.0]))
    for config in (
        {"range": {"bound": [0, "top"]}},
        {"climatology": {"periods": [{"months": [1], "fail": {"max": "top"}}]}},
    ):
        assert (~ds.qc.run(config).qc.mask().hs).sum("time").values.tolist() == [2, 1]


def test_a_slip_in_the_last_step_is_found_before_the_first_runs():
    calls = []
    first = {"check": "custom", "passes": lambda ds: calls.append(1) or ds.hs < 4}
    with pytest.raises(xtc.XtcError, match=r"check 2 \(delta\): window"):
        small().qc.run([first, {"check": "delta", "bound": [0, 1], "window": "long"}])
    assert not calls
    small().qc.run([first])
    assert calls == [1]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"checks": [{"check": "rnage"}]}, "Did you mean 'range'"),
        ({"cheks": [{"check": "range"}]}, "Did you mean 'checks'"),
        ({"range": {"bounds": [0, 1]}}, "Did you mean 'bound'"),
        ({"range": {"bound": {"mx": 1}}}, "Did you mean 'max'"),
        ({"range": {"bound": [0, 1], "key": "Hs"}}, "Did you mean 'hs'"),
        ({"delta": {"bound": [0, 1]}}, "'window' is missing"),
        ({"custom": {"passes": "hs < 4"}}, "no variable 'hs < 4'"),
        ({"checks": {"check": "missing"}}, r"\[\[checks\]\]"),
        ({"checks": [{"bound": [0, 1]}]}, "which check"),
        ({"range": 3}, "must be a table"),
        ({}, "no checks"),
        ("absent.toml", "cannot read"),
        (3, "dict or the path"),
    ],
)
def test_bad_configs(config, message):
    with pytest.raises(xtc.XtcError, match=message):
        small().qc.run(config)


def test_bad_toml_names_the_line(tmp_path):
    (tmp_path / "qc.toml").write_text("[[checks]]\nbound = [None, 1]\n")
    with pytest.raises(xtc.XtcError, match=r"not valid TOML.*line 2"):
        small().qc.run(str(tmp_path / "qc.toml"))
