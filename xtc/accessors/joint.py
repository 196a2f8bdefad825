"""``ds.joint``: joint distributions, environmental contours and return values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from xtc import joint
from xtc.accessors.methods import Group, Methods, method

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class JointPlots(Methods[xr.Dataset]):
    """``ds.joint.plot``: the plots of a sample, a fit, a contour or extremes."""

    def __call__(self, **options: Any) -> Figure:
        """Draw a contour, return levels, the dependence functions of a fit, or else the sample.

        The options are those of that plot.

        Examples
        --------
        >>> figure = xtc.tutorial.sea_states(n=500)[["hs", "tz"]].joint.plot()
        """
        if self._obj.attrs.get("xtc_method") == "joint.extremes":
            return self.return_levels(**options)
        if "xtc_model" not in self._obj.attrs:
            return self.sample(**options)
        return self.contour(**options) if "point" in self._obj.dims else self.dependence(**options)

    sample = method(joint.plot_sample)
    qq = method(joint.plot_qq)
    histograms = method(joint.plot_histograms)
    dependence = method(joint.plot_dependence)
    contour = method(joint.plot_contour)
    return_levels = method(joint.plot_return_levels)
    threshold_stability = method(joint.plot_threshold_stability)
    map = method(joint.plot_map)


class JointAccessor(Methods[xr.Dataset]):
    """Joint distributions, contours and extremes. Each is also a function of ``xtc.joint``."""

    plot = Group(JointPlots)
    fit = method(joint.fit)
    contour = method(joint.contour)
    direct_contour = method(joint.direct_contour)
    bootstrap = method(joint.bootstrap)
    design_conditions = method(joint.design_conditions)
    count_outside = method(joint.count_outside)
    pdf = method(joint.pdf)
    cdf = method(joint.cdf)
    ppf = method(joint.ppf)
    sample = method(joint.sample)
    return_value = method(joint.return_value)
    extremes = method(joint.extremes)
    summary = method(joint.summary)
