"""A life with known parameters. Its class stands for its family."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

import numpy as np

from .._kernels.draws import Draws
from .._support.arguments import shown
from .._support.errors import InputError
from .._terms import Axes, Warranty, Warranty2D
from .family import Family, Parameter
from .life import Life, refuse_overrides, remember_units
from .process import ClaimProcess

M = TypeVar("M", bound=type["Model"])


class Model(Life[Axes]):
    """A lifetime distribution with known parameters."""

    _family: ClassVar[Family]

    def __post_init__(self) -> None:
        own, family = vars(self), self._family
        for name, parameter in family.parameters.items():
            own[name] = parameter.check(name, own[name])
        values = np.array([[own[name]] for name in family.parameters])
        kink = own[family.threshold] if family.threshold else None
        Life.__init__(self, family.name, Draws(family.process, values), kink=kink)

    def _margin(self, axis: int) -> Life:
        if self._family.margin is None:
            return self
        family, own = self._family.margin(axis)
        values = list(values_of(self).values())[own]
        margin = family.model(**dict(zip(family.parameters, values, strict=True)))
        return remember_units(margin, self._axis_names and self._axis_names[axis : axis + 1])

    def _wrapped(self, wrap: Callable[[Family], Family], own: dict[str, float]) -> Life:
        return remember_units(wrap(self._family).model(**own, **values_of(self)), self._axis_names)


class ModelOnTwoAxes(Model[Warranty2D]):
    @property
    def age(self) -> "Composed[Warranty]":
        """The age at failure, whatever the usage."""
        return cast("Composed[Warranty]", self._margin(0))

    @property
    def usage(self) -> "Composed[Warranty]":
        """The usage at failure, whatever the age."""
        return cast("Composed[Warranty]", self._margin(1))


if TYPE_CHECKING:

    class Composed(Model[Axes]):
        """A model whose parameters are known only when its family is made."""

        def __init__(self, *values: float, **named: float) -> None: ...
        def __getattr__(self, parameter: str) -> float: ...

    class ComposedOnTwoAxes(ModelOnTwoAxes, Composed[Warranty2D]): ...


def declare(parameters: dict[str, Parameter], **traits: Any) -> Callable[[M], M]:
    """Makes a class of models a family, with the kernel of the same name unless given."""

    def attach(model: M) -> M:
        process = traits.pop("process", ClaimProcess(model.__name__))
        model._family = Family(model.__name__, process, parameters, model, **traits)
        return model

    return attach


def family_of(model: object, name: str = "family") -> Family:
    if isinstance(model, type) and issubclass(model, Model) and hasattr(model, "_family"):
        refuse_overrides(model)
        return model._family
    raise InputError(
        f"{name} is {shown(model)}. Give a class such as Weibull, LogNormal or MEWeibull, without "
        "arguments, or one such as defective(Weibull)."
    )


def values_of(model: Model) -> dict[str, float]:
    return {name: vars(model)[name] for name in model._family.parameters}
