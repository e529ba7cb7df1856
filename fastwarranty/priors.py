"""Priors for `fit`. Each is cut off at the ends of its parameter's own range."""

import dataclasses as _dataclasses
import math as _math
import typing as _typing

from ._support import arguments as _checks

__all__ = ["Beta", "Gamma", "LogNormal", "Normal", "Prior", "Standardised", "Uniform"]


class _Density(_typing.NamedTuple):
    """The form that the kernels take: see fw_parameter in csrc/fastwarranty.h."""

    low: float = -_math.inf
    high: float = _math.inf
    power: float = 0
    rest: float = 0
    rate: float = 0
    centre: float = 0
    precision: float = 0
    quadratic_in_log: bool = False
    standardised: int = 0
    anchor: float = 0
    relative: int = 0


@_dataclasses.dataclass(frozen=True)
class Prior:
    """The priors' common type, for annotations. It is not meant for subclassing."""

    _signed: _typing.ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = -_math.inf if name in self._signed else 1e-150 * (name != "age")
            label = f"{type(self).__name__} prior's {name}"
            vars(self)[name] = _checks.number(label, value, above=least)

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{x:.6g}' for x in vars(self).values())})"

    def _density(self) -> _Density:
        raise NotImplementedError


@_dataclasses.dataclass(frozen=True)
class Gamma(Prior):
    """Its mean is shape / rate."""

    shape: float
    rate: float

    def _density(self) -> _Density:
        return _Density(low=0, power=self.shape - 1, rate=self.rate)


@_dataclasses.dataclass(frozen=True)
class Beta(Prior):
    """On (0, 1), with mean a / (a + b)."""

    a: float
    b: float

    def _density(self) -> _Density:
        return _Density(low=0, high=1, power=self.a - 1, rest=self.b - 1)


@_dataclasses.dataclass(frozen=True)
class LogNormal(Prior):
    """The parameter's logarithm has mean mu and standard deviation sigma."""

    mu: float
    sigma: float
    _signed = ("mu",)

    def _density(self) -> _Density:
        precision = self.sigma**-2
        return _Density(low=0, power=-1, centre=self.mu, precision=precision, quadratic_in_log=True)


@_dataclasses.dataclass(frozen=True)
class Normal(Prior):
    """A bell curve around `mean`."""

    mean: float
    sd: float
    _signed = ("mean",)

    def _density(self) -> _Density:
        return _Density(centre=self.mean, precision=self.sd**-2)


@_dataclasses.dataclass(frozen=True)
class Standardised(Prior):
    """For a scale or a `mu`: how far the life has got by `age`, whatever its shape.

    `shape * ln(age / scale)` is normal with mean mu and standard deviation sigma. For a Weibull
    that is the log of the cumulative hazard at `age`; a lognormal has `(ln age - mu) / sigma`
    instead.
    """

    mu: float
    sigma: float
    age: float
    _signed = ("mu",)

    def _density(self) -> _Density:
        return _Density(centre=self.mu, precision=self.sigma**-2, anchor=_math.log(self.age))


@_dataclasses.dataclass(frozen=True)
class Uniform(Prior):
    """Flat between `low` and `high`."""

    low: float
    high: float
    _signed = ("low", "high")

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.number("Uniform prior's high", self.high, above=self.low)

    def _density(self) -> _Density:
        return _Density(low=self.low, high=self.high)


_BY_NAME: dict[str, type[Prior]] = {
    kind.__name__: kind for kind in (Beta, Gamma, LogNormal, Normal, Standardised, Uniform)
}
