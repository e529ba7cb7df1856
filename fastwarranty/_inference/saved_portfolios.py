"""A portfolio's part of a saved fit. Its arrays are large, so they are packed."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._models.effects import Effect, Effects, Prior
from .._models.portfolio import Portfolio
from .._models.regressors import Regressor
from .._support.arguments import number, whole
from .._support.calendar_grid import Grid
from .._support.seeds import settle_seed


def _packed(array: np.ndarray) -> dict[str, Any]:
    raw = np.ascontiguousarray(array, "<f4").tobytes()
    return {"shape": array.shape, "float32": base64.b64encode(raw).decode()}


def _unpacked(content: Mapping[str, Any], dimensions: int) -> Any:
    raw = base64.b64decode(content["float32"], validate=True)
    array = np.frombuffer(raw, "<f4").reshape(content["shape"])
    if array.ndim != dimensions or not array.size or not np.isfinite(array).all():
        raise ValueError("an effect's draws are malformed")
    return array


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def encode(portfolio: Portfolio) -> dict[str, Any]:
    effects, covers = portfolio.effects, portfolio.covers or {}
    return {
        "periods": effects.grid._asdict() | {"as_of": _finite(effects.grid.as_of)},
        **{name: vars(effects)[name] for name in ("first", "lines", "size", "seed", "typical_age")},
        "effects": {
            name: {**prior._asdict(), "every": every, "draws": _packed(draws)}
            for name, (prior, draws, every) in effects.terms.items()
        },
        "covariates": [each._asdict() for each in portfolio.regressors],
        "is_regression": portfolio.is_regression,
        "covers": {line: list(map(_finite, limits)) for line, limits in covers.items()},
        "claims": portfolio.claims,
        "exposure": _packed(portfolio.exposure),
    }


def decode(content: Mapping[str, Any], parts: int) -> Portfolio:
    """Without its lives."""
    periods, lines = content["periods"], tuple(map(str, content["lines"]))
    grid = Grid(
        number("step", periods["step"], above=0),
        whole("present", periods["present"], at_least=-(10**6), at_most=10**6),
        whole("months", periods["months"], at_most=10**4),
        math.nan if periods["as_of"] is None else number("as_of", periods["as_of"], above=0),
    )
    size = whole("size", content["size"], at_least=1, at_most=2**16)
    terms = {
        name: _effect(each, len(lines), parts, size) for name, each in content["effects"].items()
    }
    first = whole("first", content["first"], at_least=grid.present - 10**4, at_most=grid.present)
    seed, typical = settle_seed(content["seed"]), number("age", content["typical_age"], above=0)
    covers = {
        str(line): (_limit(age), _limit(usage)) for line, (age, usage) in content["covers"].items()
    }
    claims, exposure = tuple(map(float, content["claims"])), _unpacked(content["exposure"], 2)
    if len(claims) != parts or len(exposure) != len(lines) or not covers:
        raise ValueError("its lines or parts do not agree")
    return Portfolio(
        {},
        Effects(grid, first, lines, size, seed, terms, typical),
        tuple(map(_regressor, content["covariates"])),
        bool(content["is_regression"]),
        covers,
        claims,
        exposure.astype(float),
    )


def _limit(value: Any) -> float:
    return math.inf if value is None else number("cover", value, above=0)


def _effect(content: Mapping[str, Any], lines: int, parts: int, size: int) -> Effect:
    prior = Prior(
        str(content["along"]),
        sd=number("sd", content["sd"], at_least=0),
        trust=number("trust", content["trust"], at_least=0),
        by_line=bool(content["by_line"]),
        by_part=bool(content["by_part"]),
        memory=number("memory", content["memory"], at_least=0, at_most=1),
        is_student=bool(content["is_student"]),
    )
    draws = _unpacked(content["draws"], 4)
    if (*draws.shape[:2], draws.shape[3]) != (lines**prior.by_line, parts**prior.by_part, size):
        raise ValueError("an effect's draws do not suit its lines and parts")
    return Effect(prior, draws, whole("every", content["every"], at_least=1, at_most=10**4))


def _regressor(content: Mapping[str, Any]) -> Regressor:
    found = Regressor(
        str(content["name"]),
        tuple(map(str, content["levels"])),
        tuple(number("usual", x) for x in content["usual"]),
        number("origin", content["origin"]),
        number("scale", content["scale"], above=0),
        number("low", content["low"]),
        number("high", content["high"]),
    )
    if len(found.usual) != len(found.columns):
        raise ValueError("a covariate is malformed")
    return found
