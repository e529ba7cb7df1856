"""Pictures. Each function draws on the matplotlib axes `ax`, or on new ones, and returns them.

`names` labels the age and usage axes; by default they carry the names of the columns read.
"""

from ._plots.checking import check, probability
from ._plots.decisions import regions, utility
from ._plots.life import fit
from ._plots.repeats import mean_count
from ._plots.risk import bounds, forecast, payouts, reserve

__all__ = [
    "bounds",
    "check",
    "fit",
    "forecast",
    "mean_count",
    "payouts",
    "probability",
    "regions",
    "reserve",
    "utility",
]
