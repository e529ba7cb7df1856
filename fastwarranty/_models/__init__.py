"""Lives, and their families."""

from .composed import by_usage_rate, competing, defective, mixture
from .family import Family, Scales
from .fewer import ever_more_draws
from .life import AXES, Life, View, check_life, view
from .model import Model, family_of, values_of
from .naming import parse_families, parse_family
from .plain import (
    PLAIN,
    Bathtub,
    Exponential,
    LogLogistic,
    LogNormal,
    MEWeibull,
    Pareto,
    Rayleigh,
    Weibull,
)
from .repeats import repaired, replaced

__all__ = [
    "AXES",
    "PLAIN",
    "Bathtub",
    "Exponential",
    "Family",
    "Life",
    "LogLogistic",
    "LogNormal",
    "MEWeibull",
    "Model",
    "Pareto",
    "Rayleigh",
    "Scales",
    "View",
    "Weibull",
    "by_usage_rate",
    "check_life",
    "competing",
    "defective",
    "ever_more_draws",
    "family_of",
    "mixture",
    "parse_families",
    "parse_family",
    "repaired",
    "replaced",
    "values_of",
    "view",
]
