"""The posterior, which doubles as the predictive distribution."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats
from .._errors import warn
from .._files import FilePath
from .._kernels.mixture import Mixture
from .._life import Life
from .._models import Model, check_family
from ..priors import Prior
from . import record as records
from .diagnostics import SHORTEST_CHAIN, Diagnostics, diagnose
from .record import Record


class Posterior(Life):
    """Draws of a family's parameters. Its methods are those of a model, averaged over the draws.

    Make one with `fit`, `Posterior.from_draws` or `Posterior.load`.
    """

    _record: Record
    _diagnostics: dict[str, Diagnostics]

    def __init__(self, record: Record, diagnostics: dict[str, Diagnostics] | None = None) -> None:
        family, values = record.family, record.values
        values.flags.writeable = False
        sampled = Mixture(family.__name__, values.reshape(len(values), -1))
        kink = None
        if family._threshold:
            kink = float(values[list(family._parameters).index(family._threshold)].min())
        mixture = record.quadrature or sampled
        super().__init__(mixture, sampled=sampled, kink=kink, observed=record.observed)
        vars(self).update(_record=record, _diagnostics=diagnostics or {})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Posterior is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self._record,)

    def __repr__(self) -> str:
        _, chains, length = self._record.values.shape
        return f"<Posterior of {self.family.__name__}: {chains} x {length:,} draws>"

    @classmethod
    def from_draws(cls, family: type[Model], draws: Mapping[str, ArrayLike]) -> "Posterior":
        """A posterior from other software: each parameter's (n,) or (chains, n) draws."""
        family = check_family(family)
        return cls(Record(family, records.stack_draws(family, draws), {}, {}))

    @classmethod
    def load(cls, path: FilePath) -> "Posterior":
        """Opens a file from `save`. Nothing in it is run as code."""
        return cls(records.read(path))

    def save(self, path: FilePath) -> None:
        """Writes a JSON file, replacing any old one only when the new one is whole."""
        records.write(self._record, path)

    @property
    def family(self) -> type[Model]:
        return self._record.family

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's read-only (chains, n) draws. A fixed one's are all the same."""
        return dict(zip(self.family._parameters, self._record.values, strict=True))

    @property
    def priors(self) -> dict[str, Prior]:
        return dict(self._record.priors)

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._record.fixed)

    @property
    def seed(self) -> int | None:
        return self._record.seed

    @property
    def age(self) -> "Posterior":
        """On two axes, the age at failure whatever the usage."""
        return self._marginal(0)

    @property
    def usage(self) -> "Posterior":
        """On two axes, the usage at failure whatever the age."""
        return self._marginal(1)

    def summary(self) -> dict[str, dict[str, float]]:
        """Each estimated parameter's mean, sd, median, central 95% interval and diagnostics."""
        rows = {}
        for name, draws in self.draws.items():
            if name not in self.priors and draws.min() == draws.max():
                continue
            unit = np.abs(draws).max()  # keeps the squares of a vague scale finite
            low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
            rows[name] = {
                "mean": float((draws / unit).mean() * unit),
                "sd": float((draws / unit).std(ddof=1) * unit),
                "median": median,
                "low": low,
                "high": high,
                **(self._diagnostics.get(name) or diagnose([draws])[0])._asdict(),
            }
        if any(math.isnan(row["rhat"]) for row in rows.values()):
            warn(f"The diagnostics are NaN: they need at least {SHORTEST_CHAIN} draws a chain.")
        return rows

    @property
    def _axis_names(self) -> tuple[str, ...] | None:
        return self._record.axis_names

    def _margin(self, axis: int) -> Life:
        return self._marginal(axis) if self._axes == 2 else self

    def _marginal(self, axis: int) -> "Posterior":
        if self._axes == 1:
            raise AttributeError("a posterior on one axis has no margins")
        if ("margin", axis) not in self._cache:
            family: type[Model] = vars(self.family)["_margin_family"]
            size, observed, names = len(family._parameters), self._observed, self._record.axis_names
            self._cache["margin", axis] = Posterior(
                Record(
                    family,
                    self._record.values[axis * size : (axis + 1) * size],
                    priors={},
                    fixed={},
                    observed=observed and observed[axis : axis + 1],
                    axis_names=names and names[axis : axis + 1],
                )
            )
        return self._cache["margin", axis]
