"""Triple collocation of one cell in plain numpy, straight from the equations."""

import numpy as np

FIRST, SECOND = [0, 0, 1], [1, 2, 2]


def closed_form(data, ref=0, repr_err=0.0, ddof=0):
    """Scales, biases, error variances and common variance of rows (3, n), r² taken off as is."""
    cov = np.cov(data, ddof=ddof)
    cov[:2, :2] -= repr_err
    j, k = (i for i in range(3) if i != ref)
    scale = np.ones(3)
    scale[j], scale[k] = cov[j, k] / cov[ref, k], cov[j, k] / cov[ref, j]
    common = cov[ref, j] * cov[ref, k] / cov[j, k]
    mean = data.mean(axis=1)
    return scale, mean - scale * mean[ref], np.diag(cov) / scale**2 - common, common


def iterate(series, ref=0, repr_err=0.0, f_sigma=4.0, rule="variance", precision=1e-5, max_iter=20):
    """KNMI's iteration: calibrate, test, solve on the calibrated data, and update."""
    data = np.array(series, float)
    data = data.compress(np.isfinite(data).all(axis=0), axis=1)
    scale, bias, _, _ = closed_form(data, ref)
    spread = None
    for _ in range(max_iter):
        calibrated = (data - bias[:, None]) / scale[:, None]
        apart = calibrated[FIRST] - calibrated[SECOND]
        squares = apart**2
        if rule == "distance" or spread is None:
            spread = squares.mean(axis=1)
        kept = (squares <= f_sigma**2 * spread[:, None]).all(axis=0)
        spread = apart.compress(kept, axis=1).var(axis=1)
        da, db, error, common = closed_form(calibrated.compress(kept, axis=1), ref, repr_err)
        scale, bias = scale * da, bias + scale * db
        if max(np.abs(da - 1).max(), np.abs(db).max()) < precision:
            break
    return scale, bias, error, common, kept
