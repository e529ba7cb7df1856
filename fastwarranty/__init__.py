"""Warranty terms, prices and reserves from failure data."""

from . import contracts, plots, priors
from ._data import LifeData, UsageData
from ._decisions.optimize import compare, optimize
from ._decisions.pricer import Pricer
from ._decisions.valuation import Valuation, evaluate
from ._inference.backtest import Backtest, backtest
from ._inference.check import Check, check
from ._inference.fit import fit
from ._inference.mle import MaximumLikelihood, mle
from ._inference.posterior import Posterior
from ._kernels.runtime import instruction_set
from ._models import (
    Bathtub,
    Exponential,
    LogLogistic,
    LogNormal,
    MEWeibull,
    Pareto,
    Rayleigh,
    Weibull,
    by_usage_rate,
    competing,
    defective,
    mixture,
)
from ._readers.read import read
from ._risk.forecast import Forecast, forecast
from ._risk.simulate import Simulation, simulate
from ._risk.study import StudyRow, study
from ._support.errors import FastwarrantyWarning, InputError
from ._terms import Market, Warranty, Warranty2D
from ._version import __version__

__all__ = [
    "Backtest",
    "Bathtub",
    "Check",
    "Exponential",
    "FastwarrantyWarning",
    "Forecast",
    "InputError",
    "LifeData",
    "LogLogistic",
    "LogNormal",
    "MEWeibull",
    "Market",
    "MaximumLikelihood",
    "Pareto",
    "Posterior",
    "Pricer",
    "Rayleigh",
    "Simulation",
    "StudyRow",
    "UsageData",
    "Valuation",
    "Warranty",
    "Warranty2D",
    "Weibull",
    "__version__",
    "backtest",
    "by_usage_rate",
    "check",
    "compare",
    "competing",
    "contracts",
    "defective",
    "evaluate",
    "fit",
    "forecast",
    "instruction_set",
    "mixture",
    "mle",
    "optimize",
    "plots",
    "priors",
    "read",
    "simulate",
    "study",
]
