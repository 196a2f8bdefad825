import numpy as np
import pytest
import xarray as xr

from xtc.core.compute import moments, pieces, reductions


@pytest.fixture
def pair(monkeypatch):
    monkeypatch.setattr(reductions, "_LARGE_SUMMARY", 500)
    rng = np.random.default_rng(0)
    x = 1e6 + rng.normal(size=(50, 6, 7))
    y = x + rng.normal(size=x.shape)
    x[rng.random(x.shape) < 0.3] = np.nan
    x[:30, 0], x[20:, 1] = np.nan, np.nan
    return [xr.Variable(("time", "lat", "lon"), values) for values in (x, y)]


@pytest.mark.parametrize("steps", [1, 2, (1, 1, 40, 1, 7), 50])
@pytest.mark.parametrize("piece_bytes", [1000, 10**6])
def test_thin_chunks_give_numpys_covariance(pair, monkeypatch, steps, piece_bytes):
    monkeypatch.setattr(pieces, "PIECE_BYTES", piece_bytes)
    found = moments.moments([v.chunk({"time": steps}) for v in pair], ["time"])
    x, y = pair[0].values, np.where(np.isnan(pair[0]), np.nan, pair[1])
    expected = np.nanmean((x - np.nanmean(x, 0)) * (y - np.nanmean(y, 0)), 0)
    np.testing.assert_allclose(found.covariance(0, 1), expected, rtol=1e-8)
    np.testing.assert_array_equal(found.n, np.isfinite(x).sum(0))


@pytest.mark.parametrize(("steps", "expected"), [(1, [5] + [9] * 5), (25, [25, 25])])
def test_chunks_smaller_than_their_summary_are_joined(pair, steps, expected):
    """A step of two float64 is 16 bytes and a summary 48, so 9 steps are three summaries."""
    seen = []

    def summarise(*blocks, rank):
        seen.append(blocks[0].shape[-1])
        return moments.summarise(*blocks, rank=rank)

    lazy = [variable.chunk({"time": steps}) for variable in pair]
    reductions.reduce_cells(summarise, moments.merge_summaries, lazy, ["time"], 6).compute()
    assert sorted(seen) == expected


@pytest.mark.parametrize("count", [1, 2, 17, 18, 300])
@pytest.mark.parametrize("large_from", [0, 10**6])
def test_every_summary_is_merged_once_and_the_earlier_first(monkeypatch, count, large_from):
    monkeypatch.setattr(reductions, "_LARGE_SUMMARY", large_from)

    def span(block, rank):
        return np.stack([block[..., 0], block[..., -1] + 1], -1)

    def follow(early, late):
        np.testing.assert_array_equal(early[..., 1], late[..., 0])
        return np.stack([early[..., 0], late[..., 1]], -1)

    steps = xr.Variable("time", np.arange(4.0 * count)).chunk({"time": 4})
    found = reductions.reduce_cells(span, follow, [steps], ["time"], 2)
    np.testing.assert_array_equal(found, [0, 4 * count])
