"""Forecast claims from the survivors and from planned sales, and reserve for them."""

import argparse
from functools import partial

import numpy as np

from .. import plots
from .._checks import number
from .._data import LifeData, UsageData
from .._format import amount, money
from .._inference.mle import mle
from .._life import Life
from .._plots.canvas import axis_names
from .._risk.forecast import Forecast, forecast
from . import fitting, wording
from . import options as shared
from .report import Report

EXAMPLES = (
    "forecast --example --horizon 12 --period 3 --free 60 150000 --price 250",
    "forecast nevada.csv --horizon 6 --future-sales 1000 --ages interval",
)
_RESERVE_LEVELS = (0.5, 0.95, 0.995)


def add_options(parser: argparse.ArgumentParser) -> None:
    model = fitting.add_options(parser, saved=True)
    model.add_argument(
        "--mle",
        action="store_true",
        help="use maximum likelihood, which ignores its own uncertainty",
    )
    group = parser.add_argument_group("forecast")
    group.add_argument("--horizon", type=float, required=True, help="how far ahead, in age's unit")
    group.add_argument("--period", type=float, default=1, help="length of a period (1)")
    group.add_argument(
        "--future-sales", type=float, nargs="+", metavar="N", help="in every period, or in each"
    )
    group.add_argument("--price", type=float, help="of one unit, for the reserve")
    group.add_argument("--discount", type=float, default=0, help="interest for one period (0)")
    group.add_argument("--level", type=float, default=0.9, help="of the intervals (0.9)")
    group.add_argument("--runs", type=shared.whole_number, help="simulated futures (4000)")
    shared.add_warranty(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    level = number("--level", options.level, above=0, below=1)
    data = fitting.load_data(options, report)
    warranty, sales = shared.warranty(options, data._axes), options.future_sales
    life = _life(options, data, report)
    result = forecast(
        life,
        data,
        future_sales=sales[0] if sales and len(sales) == 1 else sales,
        warranty=warranty,
        progress=True,
        **shared.given(
            options, "horizon", "period", "price", "discount", "seed", "runs", "threads"
        ),
    )
    names = axis_names(None, data)[: data._axes]
    cover = (
        "with no warranty limit"
        if warranty is None
        else f"under {wording.in_words(warranty, names)}"
    )
    text = f"First claims {cover}, with {amount(100 * level)}% prediction intervals."
    if isinstance(data, UsageData) and np.isnan(data.usage[~data._failed]).any():
        text += " Where a survivor's usage is unknown, the model supplies it, given the unit's age."
    report.say(text)
    _describe_claims(result, level, names[0], report)
    if result.reserve is not None:
        _describe_reserve(result, report)
    report.panels.append(partial(plots.forecast, result, level=level, names=names))


def _life(options: argparse.Namespace, data: LifeData | UsageData, report: Report) -> Life:
    if not options.mle:
        return fitting.posterior(options, data, report)
    fitting.refuse_unused(options, "with --mle", "fit", "prior", "draws", "chains", "save")
    fixed = shared.assignments("--fixed", options.fixed)
    model = mle(shared.family(options, data._axes), data, fixed).model
    values = {name: vars(model)[name] for name in model._parameters}
    report.say(
        f"{type(model).__name__} by maximum likelihood: "
        f"{', '.join(f'{name} {amount(x, 7)}' for name, x in values.items())}. "
        "The intervals take these as known, so they are too narrow."
    )
    report.fields["mle"] = {"family": type(model).__name__, "parameters": values}
    return model


def _describe_claims(result: Forecast, level: float, unit: str, report: Report) -> None:
    columns = {"ends": result.ends, "expected": result.expected}
    columns["low"], columns["high"] = result.interval(level)
    columns["cumulative"] = result.expected.cumsum()
    columns["cumulative_low"], columns["cumulative_high"] = result.interval(level, cumulative=True)
    titles = [f"{unit} ahead", "expected", "low", "high", "cumulative", "low", "high"]
    report.table(
        [(title, amount) for title in titles], np.transpose(list(columns.values())).tolist()
    )
    report.fields |= {"ages": result.ages, "level": level, "seed": result.seed, **columns}


def _describe_reserve(result: Forecast, report: Report) -> None:
    quantiles = dict(zip(_RESERVE_LEVELS, result.reserve_quantile(_RESERVE_LEVELS), strict=True))
    error = result.reserve_standard_error
    report.say(
        f"Discounted reserve: {money(result.reserve or 0)} expected"
        + (f" (standard error {money(error)})" if error else "")
        + "".join(f"; {money(x)} suffices at {amount(100 * q)}%" for q, x in quantiles.items())
        + "."
    )
    report.fields["reserve"] = {
        "expected": result.reserve,
        "standard_error": error,
        "quantiles": {str(q): x for q, x in quantiles.items()},
    }
