"""Pictures. Each function draws on the matplotlib axes `ax`, or on new ones, and returns them.

`names` labels the age and usage axes; by default they carry the names of the columns read.
"""

from ._plots.alert_plots import monitor
from ._plots.check_plots import check, probability
from ._plots.effect_plots import effects
from ._plots.fit_plot import fit
from ._plots.mean_count_plot import mean_count
from ._plots.money_plots import backtest, bounds, cash_flows, earning, forecast, payouts, reserve
from ._plots.terms_plots import regions, utility

__all__ = [
    "backtest",
    "bounds",
    "cash_flows",
    "check",
    "earning",
    "effects",
    "fit",
    "forecast",
    "mean_count",
    "monitor",
    "payouts",
    "probability",
    "regions",
    "reserve",
    "utility",
]
