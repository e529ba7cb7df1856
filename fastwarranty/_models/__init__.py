"""Lives, and their families."""

from .distributions import (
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
from .family import Family, Scales
from .family_names import parse_families, parse_family
from .fewer_draws import ever_more_draws
from .life import AXES, Life, View, check_life, view
from .model import Model, family_of, values_of
from .recurrent import repaired, replaced
from .wrappers import by_usage_rate, competing, defective, mixture
