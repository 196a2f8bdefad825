"""Directional distributions as numbers.

Parameters are (spectrum, 1) or (spectrum, frequency). A formula gives (spectrum, 1 or frequency,
direction) up to a factor, which ``spread_energy`` sets.
"""

from __future__ import annotations

import numpy as np

from xtc.core.circular import wrapped
from xtc.core.compute.cubes import frozen
from xtc.core.constants import GRAVITY
from xtc.spec.parametric._parameters import MEAN, PEAK, WIDEST, Model, Values

BUNNEY_REACH = 2.0
"""Bunney's lines are followed as far as fp + BUNNEY_REACH (fm - fp), and are level beyond."""

_NARROWEST = 1e-5  # radians; stands in for a spread of zero
_FLOOR = -600.0  # on exponents: exp is many times slower where it underflows
_VANISHED = 1e-200  # an integral so small comes from that floor alone
_WIDE = 1.2  # radians: beyond it, six harmonics describe a wrapped normal better than three images


def _offset(dir: np.ndarray, centre: np.ndarray) -> np.ndarray:
    return np.asarray(np.radians(wrapped(dir - centre[..., None], 360)))


def _exponent(spread: np.ndarray) -> np.ndarray:
    """Return the s of the cos-2s distribution that has this circular spread."""
    return np.asarray(np.maximum(2 / np.maximum(np.radians(spread), _NARROWEST) ** 2 - 1, 0))


def _half_angle_basis(dir: np.ndarray) -> np.ndarray:
    # cos²(Δ/2) = (1 + cos θ cos θm + sin θ sin θm) / 2 needs no cosine per grid point. Taking a
    # little off makes the opposite direction zero whichever way it rounds.
    theta = np.radians(dir)
    return np.array([np.full_like(theta, 1 - 2e-15), np.cos(theta), np.sin(theta)]) / 2


def _cos_2s(dir: np.ndarray, centre: np.ndarray, s: np.ndarray) -> np.ndarray:
    mean = np.radians(centre).ravel()
    power = np.stack([np.ones_like(mean), np.cos(mean), np.sin(mean)]).T @ _half_angle_basis(dir)
    power = power.reshape(*centre.shape, dir.size)
    np.log(np.clip(power, 1e-300, 1, out=power), out=power)
    power = np.einsum("nf,nfd->nfd", s, power)
    return np.asarray(np.exp(np.clip(power, _FLOOR, 0, out=power), out=power))


def _normal(dir: np.ndarray, centre: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Wrap a normal distribution of ``sigma`` radians: by images if narrow, else by harmonics."""
    centre, sigma = np.broadcast_arrays(centre, np.clip(sigma, _NARROWEST, 10))
    offset, rate = _offset(dir, centre), -0.5 / sigma[..., None] ** 2
    density = np.zeros_like(offset)
    for image in (-2 * np.pi, 0, 2 * np.pi):
        density += np.exp(np.maximum(rate * (offset + image) ** 2, _FLOOR))
    wide = sigma > _WIDE
    offset, variance = offset[wide], sigma[wide][:, None] ** 2
    density[wide] = 1 + 2 * sum(
        np.exp(-0.5 * n**2 * variance) * np.cos(n * offset) for n in range(1, 7)
    )
    return density


def _wave_forcing(p: Values) -> np.ndarray:
    """Return the wind speed over the phase speed of the peak in deep water."""
    return np.asarray(p["wspd"] * 2 * np.pi * p["fp"] / GRAVITY)


def _symmetric(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    return _cos_2s(dir, p["dm"], _exponent(p["dspr"]))


def _turning_runs(freq: np.ndarray, p: Values) -> tuple[np.ndarray, Values]:
    """Number the runs of frequencies that share a distribution, and give its dm and dspr."""
    from xtc.spec.parametric._turning_kernels import follow_lines

    turn = (p["dm"] - p["dpm"] + 180) % 360 - 180  # half a turn always goes the same way
    columns = np.broadcast_arrays(p["fp"], p["fm"], p["dpm"], turn, p["dpspr"], p["dspr"])
    ends = np.stack(columns, axis=-1)
    run = np.empty((len(ends), freq.size), np.int64)
    lines = np.empty((2, run.size))
    count = follow_lines(frozen(freq, np.float64), frozen(ends), BUNNEY_REACH, WIDEST, run, lines)
    return run, {"dm": lines[0, :count, None], "dspr": lines[1, :count, None]}


def _symmetric_runs(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    """Do as ``_symmetric`` does for one column of runs, in fewer passes and in place."""
    from xtc.spec.parametric._turning_kernels import half_angle_squares, scale_logarithms

    power = np.empty((len(p["dm"]), dir.size))
    half_angle_squares(frozen(_half_angle_basis(dir), float), np.radians(p["dm"][:, 0]), power)
    # The logarithm and the exponential are left to numpy, which takes them in vectors.
    scale_logarithms(np.log(power, out=power), _exponent(p["dspr"][:, 0]), _FLOOR)
    return np.asarray(np.exp(power, out=power)[:, None])


def _mitsuyasu(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    if "dpspr" in p:
        peak = _exponent(p["dpspr"])
    elif "wspd" in p:
        peak = np.minimum(11.5 * _wave_forcing(p) ** -2.5, 2 / _NARROWEST**2)
    else:
        peak = p.get("smax", np.array(10.0))
    ratio = freq / p["fp"]
    return _cos_2s(dir, p["dm"], peak * ratio ** np.where(ratio <= 1, 5, -2.5))


def _hasselmann(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    slope = -2.33 - 1.45 * (_wave_forcing(p) - 1.17) if "wspd" in p else np.array(-2.33)
    ratio = freq / p["fp"]
    s = np.where(ratio < 1.05, 6.97 * ratio**4.06, 9.77 * ratio**slope)
    return _cos_2s(dir, p["dm"], np.where(np.isnan(slope), np.nan, s))


def _sech_squared(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    ratio = np.maximum(freq / p["fp"], 0.56)
    beta = np.select(
        [ratio < 0.95, ratio < 1.6],
        [2.61 * ratio**1.3, 2.28 * ratio**-1.3],
        10 ** (-0.4 + 0.8393 * ratio**-1.134),
    )
    return np.asarray(1 / np.cosh(beta[..., None] * _offset(dir, p["dm"])) ** 2)


def _wrapped_normal(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    shortfall = np.minimum(np.radians(p["dspr"]) ** 2 / 2, 1)  # of the first moment, from 1
    return _normal(dir, p["dm"], np.sqrt(-2 * np.log1p(-shortfall)))


def _bimodal(dir: np.ndarray, freq: np.ndarray, p: Values) -> np.ndarray:
    ratio = freq / p["fp"]
    apart = np.where(ratio < 1, 14.93, np.exp(5.453 - 2.75 / ratio))
    sigma = np.radians(np.where(ratio < 1, 11.38 + 5.357 * ratio**-7.929, 32.13 - 15.39 / ratio**2))
    return np.asarray(
        _normal(dir, p["dm"] - apart / 2, sigma) + _normal(dir, p["dm"] + apart / 2, sigma)
    )


def _spreading_rows(
    model: Model, dir: np.ndarray, widths: np.ndarray, freq: np.ndarray, p: Values
) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate a spreading up to a factor. Returns it, and its integral over the grid."""
    density = model.formula(dir, freq, p)
    total = (density.reshape(-1, dir.size) @ widths).reshape(density.shape[:-1])
    vanished = total < _VANISHED
    if vanished.any() and "dm" in p:  # it fell between the bins, so the nearest takes it all
        distance = np.abs(_offset(dir, np.broadcast_to(p["dm"], total.shape)[vanished]))
        closest = distance <= distance.min(axis=1, keepdims=True) + 1e-9
        density[vanished], total[vanished] = closest, closest @ widths
    return density, total


def _multiply(energy: np.ndarray, density: np.ndarray, out: np.ndarray) -> None:
    """Multiply (spectrum, freq) by (spectrum, 1 or freq, dir)."""
    if density.shape[1] == energy.shape[1]:
        np.einsum("nf,nfd->nfd", energy, density, out=out)
        return
    # Padded with zeros, an outer product goes to BLAS, which is twice as fast as broadcasting.
    left, right = np.zeros((*energy.shape, 2)), np.zeros((len(out), 2, out.shape[2]))
    left[..., 0], right[:, :1] = energy, density
    np.matmul(left, right, out=out)


def spread_energy(
    model: Model,
    dir: np.ndarray,
    widths: np.ndarray,
    freq: np.ndarray,
    p: Values,
    energy: np.ndarray,
    out: np.ndarray,
) -> None:
    """Share ``energy`` (spectrum, freq) among the directions, into (spectrum, freq, dir)."""
    if model == BUNNEY:
        from xtc.spec.parametric._turning_kernels import share_out

        run, lines = _turning_runs(freq, p)
        density, total = _spreading_rows(model, dir, widths, freq, lines)
        share_out(frozen(energy), run, frozen(density[:, 0]), frozen(total[:, 0]), out)
        return
    density, total = _spreading_rows(model, dir, widths, freq, p)
    _multiply(energy / total, density, out)
    if np.isnan(total).any():  # no energy needs no direction
        out[energy == 0] = 0


_DM, _DSPR = ("dm",), ("dspr",)

BUNNEY = Model("bunney", _symmetric_runs, (_DM, ("dpm",), _DSPR, ("dpspr",), MEAN, PEAK))
"""Its formula gets the direction and the spread that its lines give at a frequency."""

SPREADINGS = {
    model.name: model
    for model in (
        Model("cartwright", _symmetric, (_DM, _DSPR), by_frequency=False),
        BUNNEY,
        Model("mitsuyasu", _mitsuyasu, (_DM, PEAK), (("smax", "dpspr", "wspd"),)),
        Model("hasselmann", _hasselmann, (_DM, PEAK), (("wspd",),)),
        Model("donelan_banner", _sech_squared, (_DM, PEAK)),
        Model("wrapped_normal", _wrapped_normal, (_DM, _DSPR), by_frequency=False),
        Model("ewans", _bimodal, (_DM, PEAK)),
    )
}
