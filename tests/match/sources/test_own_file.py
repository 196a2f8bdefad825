import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xtc
from tests.match.layouts import haversine
from tests.match.samples import HOURS, buoy


def granule():
    """The rows are seen an hour apart, and the third is at the buoy."""
    lat, lon = np.meshgrid([40.0, 50, 60], [2.0, 2.4], indexing="ij")
    dims, seconds = ("time", "nj", "ni"), {"units": "second"}
    variables = {"sst": (dims, lat[None]), "sst_dtime": (dims, 360 * (lat[None] - 40), seconds)}
    return xr.Dataset(
        variables, {"time": HOURS[:1], "lat": (dims[1:], lat), "lon": (dims[1:], lon)}
    )


def test_the_times_of_pixels_are_fetched_from_the_file_or_doubted(tmp_path):
    granule().to_netcdf(tmp_path / "l2p.nc")
    stored, reach = xr.load_dataset(tmp_path / "l2p.nc"), {"radius_km": 10, "window": "5min"}
    for source in (stored.sst, (granule(), "sst")):
        assert_array_equal(buoy(HOURS[:3]).tc.match({"m": source}, **reach).m, [np.nan, np.nan, 60])
    for source in (granule().sst, stored.sst[:, 1:]):
        with pytest.warns(xtc.XtcWarning, match=r"without sst_dtime.*Pass \(dataset, 'sst'\)"):
            found = buoy(HOURS[:3]).tc.match({"m": source}, radius_km=30, window="5min")
        assert_array_equal(found.m, [60, np.nan, np.nan])


def test_linear_on_a_swath_is_doubted():
    with pytest.warns(xtc.XtcWarning, match="is a swath"):
        found = buoy(HOURS[:3]).tc.match(
            {"m": (granule(), "sst")}, radius_km=10, window=0, method="linear"
        )
    assert_array_equal(found.m, [np.nan, np.nan, 60])


def test_a_grid_mapping_is_fetched_from_the_file(tmp_path):
    """With the pole at 30° N, 178° W, the origin of the grid is the buoy's place."""
    pytest.importorskip("pyproj")
    pole = {"grid_north_pole_latitude": 30.0, "grid_north_pole_longitude": -178.0}
    variables = {
        "v": (("lat", "lon"), np.arange(9.0).reshape(3, 3), {"grid_mapping": "pole"}),
        "pole": ((), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}),
    }
    grid = xr.Dataset(variables, {"time": HOURS[0], "lat": [-1.0, 0, 1], "lon": [-1.0, 0, 1]})
    grid.to_netcdf(tmp_path / "a.nc")
    source = xr.load_dataset(tmp_path / "a.nc").v[1:]
    assert buoy(HOURS[:1]).tc.match({"m": source}, radius_km=1, window=0).m == 4


def test_ascat_as_it_is_packed_equals_its_own_rows(real):
    ascat = xr.load_dataset(real("ascat_ragged.nc"))
    first = ascat.isel(obs=slice(int(ascat.row_size[0])), locations=0)
    ds = buoy(first.time.values, lat=float(first.lat), lon=float(first.lon))
    for source in (ascat.sm, (ascat, "sm")):
        found = ds.tc.match({"m": source}, radius_km=1, window=0)
        assert_array_equal(found.m, first.sm.where(first.sm <= 100))


def test_the_dates_of_rows_beat_the_time_of_the_file(tmp_path):
    swath = granule().drop_vars("sst_dtime").rename(nj="row", ni="cell")
    swath.assign(scan_time=("row", HOURS[:3])).to_netcdf(tmp_path / "a.nc")
    ds, reach = buoy(HOURS[:3]), {"radius_km": 10, "window": "5min"}
    found = ds.tc.match({"m": xr.load_dataset(tmp_path / "a.nc").sst}, **reach)
    assert_array_equal(found.m, [np.nan, np.nan, 60])
    unclear = swath.assign(when=("row", HOURS[:3]))
    unclear.to_netcdf(tmp_path / "b.nc")
    for source in ((unclear, "sst"), xr.load_dataset(tmp_path / "b.nc").sst):
        with pytest.warns(xtc.XtcWarning, match="'time', 'when' could each be the time"):
            assert_array_equal(ds.tc.match({"m": source}, **reach).m, [60, np.nan, np.nan])


def test_of_a_global_grid_only_the_times_of_nearby_cells_are_read():
    shape, dims = (2, 9000, 18000), ("time", "lat", "lon")
    values, offsets = (np.broadcast_to(np.float32(value), shape) for value in (7, 7200))
    grid = xr.Dataset(
        {"sst": (dims, values), "sst_dtime": (dims, offsets, {"units": "s"})},
        {"time": HOURS[::3], "lat": np.arange(-4500, 4500) / 50, "lon": np.arange(18000) / 50},
    )
    reach = {"radius_km": 2.5, "window": 0, "method": "mean", "details": True}
    found = buoy(HOURS, lon=0.0).tc.match({"m": (grid, "sst")}, **reach)
    around = haversine(60, 0, *np.meshgrid(60 + np.arange(-9, 9) / 50, np.arange(-9, 9) / 50))
    assert_array_equal(found.m_count, np.array([0, 0, 1, 0, 0, 1]) * (around <= 2.5).sum())


def write_buoys(folder, *, in_attributes):
    """Each buoy measures its own latitude."""
    for lat in (52.0, 60.0):
        ds, place = (
            xr.Dataset({"hs": ("time", [lat] * 6)}, {"time": HOURS}),
            {"lat": lat, "lon": 2.0},
        )
        ds = ds.assign_attrs(place) if in_attributes else ds.assign(place)
        ds.to_netcdf(folder / f"{lat:.0f}.nc")
    return sorted(folder.glob("*.nc"))


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("selection", [{}, {"station": 1}, {"station": 1, "time": slice(2)}])
def test_joined_files_are_not_placed_by_the_first(tmp_path, chunks, selection):
    files = [xr.open_dataset(p, chunks=chunks) for p in write_buoys(tmp_path, in_attributes=False)]
    stacked = xr.concat(files, "station", data_vars="all").isel(selection)
    here, reach = buoy(HOURS[:2]), {"radius_km": 10, "window": 0}
    with pytest.raises(xtc.XtcError, match=r"no latitude.*pass \(dataset, 'hs'\)"):
        here.tc.match({"m": stacked.hs}, **reach)
    assert_array_equal(here.tc.match({"m": (stacked, "hs")}, **reach).m, 60)
    assert_array_equal(here.tc.match({"m": files[1].hs.isel(time=[1, 0])}, **reach).m, 60)


@pytest.mark.filterwarnings("error")
def test_one_position_in_the_attributes_is_doubted_for_several_stations(tmp_path):
    paths = write_buoys(tmp_path, in_attributes=True)
    lat = np.arange(50.0, 63)
    field = xr.DataArray(lat, {"lat": lat}).expand_dims(time=HOURS, lon=[1.0, 2.0])
    reach = {"radius_km": 10, "window": 0}
    stacked = xr.concat([xr.load_dataset(path) for path in paths], "station")
    with pytest.warns(xtc.XtcWarning, match="one position, which is taken for all of 'station'"):
        stacked.tc.match({"m": field}, **reach)
    for placed in (xtc.open(paths), stacked.assign_coords(lat=("station", [52.0, 60]), lon=2.0)):
        found = placed.tc.match({"m": field}, **reach)
        assert (found.m == found.hs).all()
    members = stacked.rename(station="member").tc.match({"m": field}, **reach)
    assert_array_equal(members.m, 52)
