"""The families with no parts. Each declares its parameters; its formulas are in csrc/families/."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .. import priors
from .._terms import Warranty
from .family import BY_SHAPE, BY_SIGMA, Family, Guess, Parameter, Scales
from .model import Model, ModelOnTwoAxes, declare, family_of


def _log_hazard(on: Scales) -> float:
    """A rough value at the largest time."""
    return min(math.log(on.largest) - math.log(on.mean_life), 2)


def _reach(on: Scales) -> float:
    """The scale at which a Weibull of the suggested shape has about that hazard."""
    if on.slope == 1 or on.mean_life < on.largest:
        return on.mean_life
    return on.largest * math.exp(min(-_log_hazard(on) / on.slope, 200))


def _width(on: Scales) -> float:
    """Of a prior on a log shape: wide, unless little else holds the shape to a sensible range."""
    return 1 if on.is_part or on.failures < 3 else 2


def _shape_prior(on: Scales, median: float) -> priors.Prior:
    if on.is_part and on.is_averaged:
        # A part that the data do not show could be a cliff just beyond them. Under a lognormal
        # prior, that remote chance would dominate the mean of a forecast.
        return priors.Gamma(1.5, 1)
    return priors.LogNormal(math.log(median), _width(on))


# Priors are centred on the data, so that a change of unit only rescales the answer. They speak of
# the hazard that the data have seen: one on the scale pulls hard where failures are rare.
SCALE = Parameter(
    lambda on: priors.Standardised(_log_hazard(on), on.doubt, on.largest),
    _reach,
    standardised=BY_SHAPE,
)
SHAPE = Parameter(lambda on: _shape_prior(on, 1.5), lambda on: on.slope, is_shape=True)
SHARE = Parameter(lambda on: priors.Beta(1, 1), lambda on: 0.5, high=1)
MU = Parameter(
    lambda on: priors.Standardised(-math.sqrt(max(-_log_hazard(on), 0)), on.doubt / 2, on.largest),
    lambda on: math.log(_reach(on)),
    low=-math.inf,
    standardised=BY_SIGMA,
)
SIGMA = Parameter(
    lambda on: priors.LogNormal(0, _width(on)), lambda on: 1 / on.slope, is_shape=True
)
_SCALE_AND_SHAPE = {"scale": SCALE, "shape": SHAPE}


def _lone_scale(shape: float) -> dict[str, Parameter]:
    def prior(on: Scales) -> priors.Prior:
        return priors.LogNormal(math.log(_reach(on._replace(slope=shape))), on.doubt)

    return {"scale": Parameter(prior, lambda on: on.mean_life)}


@declare(_SCALE_AND_SHAPE, collapsible=(("scale", "shape"),), scales={"scale": "shape"})
@dataclass(frozen=True)
class Weibull(Model[Warranty]):
    """sf(t) = exp(-(t / scale)^shape)."""

    scale: float
    shape: float


@declare(_lone_scale(1))
@dataclass(frozen=True)
class Exponential(Model[Warranty]):
    """sf(t) = exp(-t / scale)."""

    scale: float


@declare(_lone_scale(2))
@dataclass(frozen=True)
class Rayleigh(Model[Warranty]):
    """sf(t) = exp(-(t / scale)^2 / 2), as in scipy.stats."""

    scale: float


@declare({"mu": MU, "sigma": SIGMA}, collapsible=(("mu", "sigma"),))
@dataclass(frozen=True)
class LogNormal(Model[Warranty]):
    """ln T is normal with mean mu and standard deviation sigma."""

    mu: float
    sigma: float


@declare(_SCALE_AND_SHAPE, collapsible=(("scale", "shape"),))
@dataclass(frozen=True)
class LogLogistic(Model[Warranty]):
    """sf(t) = 1 / (1 + (t / scale)^shape)."""

    scale: float
    shape: float


@declare(
    {
        "shape": Parameter(lambda on: priors.Gamma(1, 0.02), lambda on: 1),
        "scale": SCALE._replace(usual=1.0, standardised=0),
    },
    threshold="scale",
    is_smooth=False,
    by_quadrature=True,
)
@dataclass(frozen=True)
class Pareto(Model[Warranty]):
    """sf(t) = (t / scale)^-shape from the scale on. Fits hold the scale fixed."""

    shape: float
    scale: float = 1.0


def _bathtub_starts(scales: Sequence[Scales]) -> list[Guess]:
    """Either hazard may explain most failures, and each case has its own mode."""
    largest, life = scales[0][:2]
    return [
        {"early_scale": early * life, "early_shape": 0.5, "wear_scale": wear, "wear_shape": shape}
        for early in (2, 100)
        for wear, shape in ((life, 1.5), (life, 4), (1.5 * largest, 6))
    ]


@declare(
    {
        "early_scale": SCALE,
        "early_shape": SHARE,
        "wear_scale": SCALE,
        "wear_shape": Parameter(
            lambda on: _shape_prior(on._replace(is_part=True), 3),
            lambda on: 3,
            low=1,
            is_shape=True,
        ),
    },
    search=_bathtub_starts,
    collapsible=(("wear_scale", "wear_shape"),),
    has_spikes=True,
)
@dataclass(frozen=True)
class Bathtub(Model[Warranty]):
    """A falling Weibull hazard (early_shape <= 1) added to a rising one (wear_shape >= 1)."""

    early_scale: float
    early_shape: float
    wear_scale: float
    wear_shape: float


@declare(
    {
        "age_scale": SCALE,
        "age_shape": SHAPE,
        "usage_scale": SCALE._replace(axis=1),
        "usage_shape": SHAPE._replace(axis=1),
        "theta": SHARE,
    },
    axes=2,
    collapsible=(("age_scale", "age_shape"), ("usage_scale", "usage_shape")),
    ratios={"age_scale": "usage_scale", "age_shape": "theta", "usage_shape": "theta"},
    lockstep={"theta": 0.01},
    scales={"age_scale": "age_shape", "usage_scale": "usage_shape"},
    margin=lambda axis: (family_of(Weibull), slice(2 * axis, 2 * axis + 2)),
)
@dataclass(frozen=True)
class MEWeibull(ModelOnTwoAxes):
    """Age and usage with Weibull margins. theta = 1 is independence; Kendall's tau is 1 - theta."""

    age_scale: float
    age_shape: float
    usage_scale: float
    usage_shape: float
    theta: float


PLAIN: dict[str, Family] = {
    model.__name__: family_of(model)
    for model in (
        Weibull,
        Exponential,
        Rayleigh,
        LogNormal,
        LogLogistic,
        Pareto,
        Bathtub,
        MEWeibull,
    )
}
