"""Joint distributions and environmental contours."""

from xtc.joint._contour import contour
from xtc.joint._design import design_conditions
from xtc.joint._fit import fit
from xtc.joint._outside import count_outside
from xtc.joint._plot import plot_contour, plot_map, plot_sample
from xtc.joint._plot_fit import plot_dependence, plot_histograms, plot_qq
from xtc.joint._probability import cdf, pdf, ppf, return_value
from xtc.joint._sample import sample
from xtc.joint._status import Status
from xtc.joint._summary import summary

__all__ = [
    "Status",
    "cdf",
    "contour",
    "count_outside",
    "design_conditions",
    "fit",
    "pdf",
    "plot_contour",
    "plot_dependence",
    "plot_histograms",
    "plot_map",
    "plot_qq",
    "plot_sample",
    "ppf",
    "return_value",
    "sample",
    "summary",
]
