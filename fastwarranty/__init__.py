"""Warranty terms, prices and reserves from failure data."""

import typing as _typing
from contextlib import suppress as _suppress
from importlib import import_module as _import

from ._kernels import stack as _stack
from ._kernels.runtime import instruction_set
from ._version import __version__

if _typing.TYPE_CHECKING:
    from . import contracts, plots, priors
    from ._data import LifeData, RepairData, UsageData
    from ._inference.fit import fit
    from ._inference.goodness_of_fit import Check, check
    from ._inference.mle import MaximumLikelihood, mle
    from ._inference.posterior import Posterior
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
        repaired,
        replaced,
    )
    from ._products.backtest import Backtest, backtest
    from ._products.design.offer import Offer, best_offer
    from ._products.design.optimize import compare, optimize
    from ._products.design.valuation import Valuation, evaluate
    from ._products.forecast import Forecast, forecast
    from ._products.pricer import Pricer
    from ._products.reserve import RollForward, reserve
    from ._products.simulate import Simulation, simulate
    from ._products.study import StudyRow, study
    from ._readers.read import read
    from ._support.errors import (
        AccuracyWarning,
        DataWarning,
        ExtrapolationWarning,
        FastwarrantyWarning,
        FitWarning,
        InputError,
    )
    from ._terms import Demand, Market, Warranty, Warranty2D

__all__ = [
    "AccuracyWarning",
    "Backtest",
    "Bathtub",
    "Check",
    "DataWarning",
    "Demand",
    "Exponential",
    "ExtrapolationWarning",
    "FastwarrantyWarning",
    "FitWarning",
    "Forecast",
    "InputError",
    "LifeData",
    "LogLogistic",
    "LogNormal",
    "MEWeibull",
    "Market",
    "MaximumLikelihood",
    "Offer",
    "Pareto",
    "Posterior",
    "Pricer",
    "Rayleigh",
    "RepairData",
    "RollForward",
    "Simulation",
    "StudyRow",
    "UsageData",
    "Valuation",
    "Warranty",
    "Warranty2D",
    "Weibull",
    "__version__",
    "backtest",
    "best_offer",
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
    "repaired",
    "replaced",
    "reserve",
    "simulate",
    "study",
]

# A module loads when one of its names is first used, so a program pays only for what it calls.
_HOMES = {
    "._data": ["LifeData", "RepairData", "UsageData"],
    "._products.design.offer": ["Offer", "best_offer"],
    "._products.design.optimize": ["compare", "optimize"],
    "._products.pricer": ["Pricer"],
    "._products.design.valuation": ["Valuation", "evaluate"],
    "._products.backtest": ["Backtest", "backtest"],
    "._inference.goodness_of_fit": ["Check", "check"],
    "._inference.fit": ["fit"],
    "._inference.mle": ["MaximumLikelihood", "mle"],
    "._inference.posterior": ["Posterior"],
    "._models": [
        "Bathtub",
        "Exponential",
        "LogLogistic",
        "LogNormal",
        "MEWeibull",
        "Pareto",
        "Rayleigh",
        "Weibull",
        "by_usage_rate",
        "competing",
        "defective",
        "mixture",
        "repaired",
        "replaced",
    ],
    "._readers.read": ["read"],
    "._products.forecast": ["Forecast", "forecast"],
    "._products.reserve": ["RollForward", "reserve"],
    "._products.simulate": ["Simulation", "simulate"],
    "._products.study": ["StudyRow", "study"],
    "._support.errors": [
        "AccuracyWarning",
        "DataWarning",
        "ExtrapolationWarning",
        "FastwarrantyWarning",
        "FitWarning",
        "InputError",
    ],
    "._terms": ["Demand", "Market", "Warranty", "Warranty2D"],
}


def _load(name: str) -> object:
    if name in ("contracts", "plots", "priors"):
        return _module(f".{name}")
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(_module(home), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _module(home: str) -> object:
    if _stack.left() < 2**19:  # from Python 3.14, nested imports overflow a small one
        _stack.run_with(2**23, lambda: _try_import(home))
    return _import(home, __name__)


def _try_import(home: str) -> None:
    with _suppress(Exception):  # the caller's own import raises it again
        _import(home, __name__)


if not _typing.TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
