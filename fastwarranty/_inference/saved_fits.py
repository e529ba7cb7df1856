"""All that a posterior is made of, and its file format: JSON, described in docs/embedding.md."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._data import Experience
from .._kernels.draws import Draws
from .._models import Family, parse_family
from .._models.portfolio import Portfolio
from .._support import size_limits
from .._support.arguments import Floats, floats, number, probabilities, require
from .._support.errors import CATEGORIES, Doubt, InputError
from .._support.files import FilePath, read_bytes, replacing
from .._support.measures import units_of
from .._support.seeds import settle_seed
from .._version import __version__
from ..priors import _BY_NAME, Prior
from . import saved_portfolios
from .problem import Ceilings, by_parameter

FORMAT = "fastwarranty-posterior"
VERSION = 3


class Record(NamedTuple):
    family: Family
    values: Floats  # (parameters, chains, n)
    priors: dict[str, Prior]
    fixed: dict[str, float]
    seed: int | None = None
    observed: tuple[float, ...] | None = None
    axis_names: tuple[str, ...] | None = None
    quadrature: Draws | None = None
    ceilings: Ceilings = ()
    coefficients: Floats | None = None  # of a design's columns, as the values are


class Provenance(NamedTuple):
    """What a fit remembers of how it was made."""

    warnings: tuple[Doubt, ...] = ()
    cover: tuple[float, ...] | None = None
    data: dict[str, Any] | None = None


def described(data: Experience) -> dict[str, Any]:
    source = data.source
    return {
        "source": source and os.path.basename(source.name),
        "as_of": source and source.as_of and str(source.as_of),
        "measures": source and units_of(source.axes),
        "units": data.units,
        "failures": data.failures,
        "claims": data.failures + data.repeats,
    }


Parts = list[tuple[float, Record]]  # with their weights


def stack_draws(family: Family, draws: object) -> Floats:
    """Checks a mapping of draws, and stacks it as (parameters, chains, n)."""
    given, columns = by_parameter("draws", draws, family), []
    for name, parameter in family.parameters.items():
        if name not in given and parameter.usual is None:
            raise InputError(f"draws lacks {name}. Give all of {', '.join(family.parameters)}.")
        column = floats(name, given.get(name, parameter.usual))
        if column.ndim > 2 or not 0 < column.size <= size_limits.DRAWS + size_limits.CHAINS:
            raise InputError(
                f"{name} has shape {column.shape}. Give (n,) or (chains, n) draws, "
                f"from 1 to {size_limits.DRAWS:,} in all."
            )
        require(np.isfinite(column), name, column, "Give finite draws.")
        for extreme in (column.min(), column.max()):
            parameter.check(f"A draw of {name}", extreme)
        columns.append(column)
    if len(shapes := {column.shape for column in columns} - {()}) > 1:
        raise InputError(f"The draws have shapes {sorted(shapes)}. Give each parameter the same.")
    return np.array([np.atleast_2d(column) for column in np.broadcast_arrays(*columns)])


def write(
    lives: Mapping[str, Parts], provenance: Provenance, portfolio: Portfolio | None, path: FilePath
) -> None:
    content: dict[str, Any] = {"format": FORMAT, "version": VERSION, "package_version": __version__}
    doubts, cover, content["data"] = provenance
    content["cover"] = cover and [end if end < math.inf else None for end in cover]
    content["warnings"] = [{"category": d.category.__name__, "message": d} for d in doubts]
    if portfolio:
        content["lives"] = {part: _encode_life(parts) for part, parts in lives.items()}
        content["portfolio"] = saved_portfolios.encode(portfolio)
    else:
        content |= _encode_life(lives[""])
    with replacing(path) as file:
        file.write(json.dumps(content, allow_nan=False).encode() + b"\n")


def _encode_life(parts: Parts) -> dict[str, Any]:
    if len(parts) == 1:
        return _encode(parts[0][1])
    return {"parts": [{"weight": weight, **_encode(record)} for weight, record in parts]}


def _encode(record: Record) -> dict[str, Any]:
    names, exact = list(record.family.parameters), record.quadrature
    return {
        "family": record.family.name,
        "seed": record.seed,
        "priors": {
            name: {"type": type(prior).__name__, **vars(prior)}
            for name, prior in record.priors.items()
        },
        "fixed": record.fixed,
        "ceilings": [{"age": age, "claims": claims} for age, claims in record.ceilings],
        "largest_observed": record.observed,
        "axis_names": record.axis_names,
        "quadrature": exact
        and {
            "nodes": dict(zip(names, exact.values.tolist(), strict=True)),
            "weights": exact.weights.tolist(),
        },
        "draws": dict(zip(names, record.values.tolist(), strict=True)),
    } | ({} if record.coefficients is None else {"coefficients": record.coefficients.tolist()})


def read(path: FilePath) -> tuple[dict[str, Parts], Provenance, Portfolio | None]:
    raw = read_bytes(path)
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError):
        content = None
        if FORMAT.encode() in raw[:200] or not raw.strip():
            raise InputError(f"{path} is cut short or damaged. Copy or save it again.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a saved fit. Give a file from Posterior.save or 'fit --save'."
        )
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this fastwarranty ({__version__}) reads "
            f"up to {VERSION}. Upgrade fastwarranty."
        )
    try:
        number("version", version, at_least=1, at_most=VERSION)
        listed = content["lives"] if "portfolio" in content else {"": content}
        lives = {part: _decode_life(life) for part, life in listed.items()}
        (axes,) = {parts[0][1].family.axes for parts in lives.values()}
        portfolio = None
        if "portfolio" in content:
            portfolio = saved_portfolios.decode(content["portfolio"], len(lives))
            _check_coefficients(portfolio, [record for _, record in lives.get("", ())])
        return lives, _provenance(content, axes), portfolio
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).split(". ")[0]
        raise InputError(f"{path} is damaged: {fault}. Copy or save it again.") from None


def _decode_life(content: Mapping[str, Any]) -> Parts:
    listed = content.get("parts", [{**content, "weight": 1}])
    weights = _weights([part["weight"] for part in listed])
    records = list(map(_decode, listed))
    if len({(record.family.axes, record.family.process.repeats) for record in records}) > 1:
        raise ValueError("its families differ in their axes, or in repeating claims")
    return list(zip(weights.tolist(), records, strict=True))


def _check_coefficients(portfolio: Portfolio, records: list[Record]) -> None:
    columns = sum(len(each.columns) for each in portfolio.regressors)
    for name, size in (("level", not portfolio.is_regression), ("covariates", columns)):
        if size and portfolio.effects.terms[name].draws.shape[2] != size:
            raise ValueError("its covariates and their coefficients do not agree")
    for record in records if portfolio.is_regression else ():
        if np.shape(record.coefficients) != (columns, *record.values.shape[1:]):  # type: ignore[arg-type]
            raise ValueError("its covariates and their coefficients do not agree")


def _provenance(content: Mapping[str, Any], axes: int) -> Provenance:
    """Versions 1 and 2 have none."""
    listed, cover, data = content.get("warnings", ()), content.get("cover"), content.get("data")
    if not (cover is None or len(cover) == axes) or not isinstance(data, dict | None):
        raise ValueError("its cover or its description of the data is malformed")
    return Provenance(
        tuple(Doubt(CATEGORIES[each["category"]], str(each["message"])) for each in listed),
        cover and tuple(math.inf if x is None else number("cover", x, above=0) for x in cover),
        data,
    )


def _weights(values: Any) -> Floats:
    weights = probabilities("weights", values)
    number("the sum of the weights", weights.sum(), above=1 - 1e-9, below=1 + 1e-9)
    return weights


def _decode(content: Mapping[str, Any]) -> Record:
    family = parse_family(content["family"])
    priors = {
        name: _BY_NAME[fields.pop("type")](**fields)
        for name, fields in by_parameter("priors", content["priors"], family).items()
    }
    fixed = {
        name: family.parameters[name].check(name, value)
        for name, value in by_parameter("fixed", content["fixed"], family).items()
    }
    observed, names, exact = (content[k] for k in ("largest_observed", "axis_names", "quadrature"))
    if any(part is not None and len(part) != family.axes for part in (observed, names)):
        raise ValueError("its axes do not match its family")
    if exact is not None:
        nodes = stack_draws(family, exact["nodes"])[:, 0]
        exact = Draws(family.process, nodes, _weights(exact["weights"]))
    return Record(
        family,
        stack_draws(family, content["draws"]),
        priors,
        fixed,
        None if content["seed"] is None else settle_seed(content["seed"]),
        observed and tuple(number("largest_observed", time, above=0) for time in observed),
        names and tuple(map(str, names)),
        exact,
        tuple(
            (number("age", each["age"], above=0), number("claims", each["claims"], above=0))
            for each in content.get("ceilings", ())
        ),
        floats("coefficients", content["coefficients"]) if "coefficients" in content else None,
    )
