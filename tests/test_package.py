import doctest
import importlib
import inspect
import os
import pickle
import pkgutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import xtc
from ci import stubs
from tests.contracts.harness import all_rows
from xtc.accessors import methods

# These draw, print or write, so the lazy contracts do not apply.
COMPUTING = ("plot", "summary", "events", "report", "to_swan", "to_ww3")


def modules(package):
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return [importlib.import_module(module.name) for module in found]


def accessor_methods():
    for module in modules(xtc.accessors):
        for _, owner in inspect.getmembers(module, inspect.isclass):
            for method in vars(owner).values():
                if hasattr(method, "_twin"):
                    yield method


@pytest.mark.parametrize("method", [*accessor_methods()], ids=lambda method: method.__qualname__)
def test_an_accessor_method_mirrors_its_function(method):
    ours, theirs = (list(inspect.signature(f).parameters.values()) for f in (method, method._twin))
    assert ours[1:] == theirs[1:]
    assert ">>>" in method.__doc__


def test_a_method_hands_on_the_data_and_every_argument():
    def record(ds, first, second=2, *, third=3, **others):
        return ds, first, second, third, others

    class Toy(methods.Methods):
        plain = methods.method(record)
        finished = methods.method(record, then=lambda ds, result: (ds, result[1]))

    assert Toy("data").plain(1, third=4, self=5) == ("data", 1, 2, 4, {"self": 5})
    assert Toy("data").finished(first=1) == ("data", 1)
    assert str(inspect.signature(Toy.plain)) == "(self, first, second=2, *, third=3, **others)"


def test_a_method_goes_by_its_own_name_and_can_be_pickled():
    ds = xtc.tutorial.triplets(n=50)
    assert ds.tc.plot.map.__qualname__ == "TcPlots.map"
    assert pickle.loads(pickle.dumps(ds.tc.plot.map)).__func__ is ds.tc.plot.map.__func__
    xr.testing.assert_identical(pickle.loads(pickle.dumps(ds.tc.estimate))(), ds.tc.estimate())


@pytest.mark.parametrize("accessor", stubs.ACCESSORS)
def test_the_stubs_for_editors_are_current(accessor):
    written = (stubs.FOLDER / f"{accessor}.pyi").read_text("utf-8")
    assert written == stubs.stub_of(accessor), "run `python -m ci.stubs`, and commit the result"


def test_every_lazy_method_has_a_row_in_the_contract_test():
    rows = {row.name.partition(":")[0] for row in all_rows()}
    twins = {method._twin for method in accessor_methods()}
    names = {f"{f.__module__.split('.')[1]}.{f.__name__}" for f in twins}
    assert not {name for name in names - rows if not name.split(".")[1].startswith(COMPUTING)}


@pytest.mark.parametrize(
    "module",
    [module for module in modules(xtc) if ">>>" in inspect.getsource(module)],
    ids=lambda module: module.__name__,
)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not doctest.testmod(module, extraglobs={"xtc": xtc, "xr": xr, "np": np}).failed


def run_python(code, **env):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | env, check=True, text=True, capture_output=True)


def test_import_loads_nothing_heavy():
    code = "import sys, xarray; old = set(sys.modules); import xtc; print(*set(sys.modules) - old)"
    loaded = {name.split(".")[0] for name in run_python(code).stdout.split()}
    assert "xtc" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "dask", "pint", "jinja2", "click"}


def test_kernels_run_where_numba_can_cache_nothing():
    code = """
import numba.core.caching as caching, xtc
def refuse(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
print(xtc.tutorial.triplets(n=100).tc.estimate().n.item())
"""
    assert run_python(code).stdout.strip() == "100"


def test_calling_plot_draws_what_suits_the_dataset():
    assert len(xtc.tutorial.triplets(n=99).tc.plot().axes) == 3
    assert xtc.tutorial.grid(n=99).tc.estimate().tc.plot().axes[0].get_title() == "buoy"
    fit = xtc.tutorial.sea_states(n=3000).joint.fit("dnv_hs_tz", variables=["hs", "tz"])
    assert len(fit.joint.plot().axes) == 2
    assert len(fit.joint.contour(return_period=1, state_duration="1h").joint.plot().axes) == 1
