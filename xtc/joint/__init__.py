"""Joint distributions, environmental contours and return values."""

from xtc.joint._exceedance import ReturnPeriods as ReturnPeriods
from xtc.joint._status import Status
from xtc.joint.contours._bootstrap import bootstrap
from xtc.joint.contours._contour import contour
from xtc.joint.contours._design_conditions import design_conditions
from xtc.joint.contours._direct_iform import direct_contour
from xtc.joint.contours._iform_isorm import ContourMethod as ContourMethod
from xtc.joint.contours._outside import count_outside
from xtc.joint.contours._steepness import Steepness as Steepness
from xtc.joint.display._plot import plot_contour, plot_map, plot_sample
from xtc.joint.display._plot_extremes import plot_return_levels, plot_threshold_stability
from xtc.joint.display._plot_fit import plot_dependence, plot_histograms, plot_qq
from xtc.joint.display._shown_cell import sites_of as sites_of
from xtc.joint.display._summary import summary
from xtc.joint.fitting._fit import fit
from xtc.joint.fitting._from_parameters import from_parameters
from xtc.joint.model._description import Description as Description
from xtc.joint.probability._probability import Points as Points
from xtc.joint.probability._probability import cdf, pdf, ppf, return_value
from xtc.joint.probability._sample import sample
from xtc.joint.return_values._extremes import Estimator as Estimator
from xtc.joint.return_values._extremes import ExtremesMethod as ExtremesMethod
from xtc.joint.return_values._extremes import TailDistribution as TailDistribution
from xtc.joint.return_values._extremes import Threshold as Threshold
from xtc.joint.return_values._extremes import extremes

__all__ = [
    "Status",
    "bootstrap",
    "cdf",
    "contour",
    "count_outside",
    "design_conditions",
    "direct_contour",
    "extremes",
    "fit",
    "from_parameters",
    "pdf",
    "plot_contour",
    "plot_dependence",
    "plot_histograms",
    "plot_map",
    "plot_qq",
    "plot_return_levels",
    "plot_sample",
    "plot_threshold_stability",
    "ppf",
    "return_value",
    "sample",
    "summary",
]
