"""The lifetime families. Each class declares its parameters; its formulas are in csrc/families/."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from . import priors
from ._checks import number, shown
from ._errors import InputError
from ._kernels.mixture import Mixture
from ._life import Life


class Scales(NamedTuple):
    """What the data say about one axis, in their own unit."""

    largest: float
    mean_life: float  # as an exponential would estimate it


class Parameter(NamedTuple):
    """A parameter's range, and its default prior and first guess given the data on its axis."""

    prior: Callable[[Scales], priors.Prior]
    guess: Callable[[Scales], float]
    low: float = 0
    high: float = math.inf
    axis: int = 0
    usual: float | None = None  # if given, the parameter is never estimated

    def check(self, name: str, value: object) -> float:
        if self.low == 0:
            return number(name, value, above=0, at_most=self.high)
        return number(name, value, at_least=self.low, at_most=self.high)


# Priors on scales are centred on the data, so that a change of unit only rescales the answer.
SCALE = Parameter(lambda on: priors.LogNormal(math.log(on.largest), 5), lambda on: on.mean_life)
SHAPE = Parameter(lambda on: priors.LogNormal(math.log(1.5), 1), lambda on: 1)
SHARE = Parameter(lambda on: priors.Beta(1, 1), lambda on: 0.5, high=1)


class Model(Life):
    """A lifetime distribution with known parameters."""

    _parameters: ClassVar[dict[str, Parameter]]
    _axis_count: ClassVar[int] = 1
    # On each axis, a location and a spread that together can shrink the lifetime to a point.
    _can_collapse: ClassVar[tuple[tuple[str, ...], ...]] = ()
    # What to hold fixed if usage is an exact power of age, which leaves no proper posterior.
    _in_lockstep: ClassVar[dict[str, float]] = {}
    # The parameter below which nothing fails.
    _threshold: ClassVar[str | None] = None
    # Whether the one free parameter's posterior is integrated rather than sampled.
    _by_quadrature: ClassVar[bool] = False

    def __post_init__(self) -> None:
        own = vars(self)
        for name, parameter in self._parameters.items():
            own[name] = parameter.check(name, own[name])
        values = np.array([[own[name]] for name in self._parameters])
        kink = own[self._threshold] if self._threshold else None
        Life.__init__(self, Mixture(self._kernel(), values), kink=kink)

    @classmethod
    def _kernel(cls) -> str:
        return next(kind for kind in cls.__mro__ if Model in kind.__bases__).__name__

    @classmethod
    def _guesses(cls, scales: list[Scales]) -> list[dict[str, float]]:
        """Where the search for a mode starts."""
        return [{name: p.guess(scales[p.axis]) for name, p in cls._parameters.items()}]


@dataclass(frozen=True)
class Weibull(Model):
    """sf(t) = exp(-(t / scale)^shape)."""

    scale: float
    shape: float

    _parameters: ClassVar = {"scale": SCALE, "shape": SHAPE}
    _can_collapse = (("scale", "shape"),)


@dataclass(frozen=True)
class Exponential(Model):
    """sf(t) = exp(-t / scale)."""

    scale: float

    _parameters: ClassVar = {"scale": SCALE}


@dataclass(frozen=True)
class Rayleigh(Model):
    """sf(t) = exp(-(t / scale)^2 / 2), as in scipy.stats."""

    scale: float

    _parameters: ClassVar = {"scale": SCALE}


@dataclass(frozen=True)
class LogNormal(Model):
    """ln T is normal with mean mu and standard deviation sigma."""

    mu: float
    sigma: float

    _parameters: ClassVar = {
        "mu": Parameter(
            lambda on: priors.Normal(math.log(on.largest), 5),
            lambda on: math.log(on.mean_life),
            low=-math.inf,
        ),
        "sigma": Parameter(lambda on: priors.LogNormal(0, 1), lambda on: 1),
    }
    _can_collapse = (("mu", "sigma"),)


@dataclass(frozen=True)
class Pareto(Model):
    """sf(t) = (t / scale)^-shape from the scale on. Fits hold the scale fixed."""

    shape: float
    scale: float = 1.0

    _parameters: ClassVar = {
        "shape": Parameter(lambda on: priors.Gamma(1, 0.02), lambda on: 1),
        "scale": SCALE._replace(usual=1.0),
    }
    _threshold = "scale"
    _by_quadrature = True


@dataclass(frozen=True)
class Bathtub(Model):
    """A falling Weibull hazard (early_shape <= 1) added to a rising one (wear_shape >= 1)."""

    early_scale: float
    early_shape: float
    wear_scale: float
    wear_shape: float

    _parameters: ClassVar = {
        "early_scale": SCALE,
        "early_shape": SHARE,
        "wear_scale": SCALE,
        "wear_shape": Parameter(lambda on: priors.LogNormal(math.log(3), 1), lambda on: 3, low=1),
    }
    _can_collapse = (("wear_scale", "wear_shape"),)

    @classmethod
    def _guesses(cls, scales: list[Scales]) -> list[dict[str, float]]:
        # Either hazard may explain most failures, and each case has its own mode.
        (first,), (largest, life) = super()._guesses(scales), scales[0]
        return [
            {**first, "early_scale": early * life, "wear_scale": wear, "wear_shape": shape}
            for early in (2, 100)
            for wear, shape in ((life, 1.5), (life, 4), (1.5 * largest, 6))
        ]


@dataclass(frozen=True)
class MEWeibull(Model):
    """Age and usage with Weibull margins. theta = 1 is independence; Kendall's tau is 1 - theta."""

    age_scale: float
    age_shape: float
    usage_scale: float
    usage_shape: float
    theta: float

    _parameters: ClassVar = {
        "age_scale": SCALE,
        "age_shape": SHAPE,
        "usage_scale": SCALE._replace(axis=1),
        "usage_shape": SHAPE._replace(axis=1),
        "theta": SHARE,
    }
    _axis_count = 2
    _can_collapse = (("age_scale", "age_shape"), ("usage_scale", "usage_shape"))
    _in_lockstep: ClassVar = {"theta": 0.01}
    _margin_family: ClassVar[type[Model]] = Weibull

    @property
    def age(self) -> Weibull:
        """The age at failure, whatever the usage."""
        return Weibull(self.age_scale, self.age_shape)

    @property
    def usage(self) -> Weibull:
        """The usage at failure, whatever the age."""
        return Weibull(self.usage_scale, self.usage_shape)

    def _margin(self, axis: int) -> Life:
        return self.usage if axis else self.age


FAMILIES: dict[str, type[Model]] = {family.__name__: family for family in Model.__subclasses__()}


def check_family(family: object) -> type[Model]:
    for known in FAMILIES.values():
        if isinstance(family, type) and issubclass(family, known):
            return known
    raise InputError(
        f"family is {shown(family)}. Give one of the classes {', '.join(FAMILIES)}, "
        "without arguments."
    )
