"""Forecast claims from the survivors and from planned sales, and reserve for them."""

import argparse
import math
from functools import partial

import numpy as np

from ... import plots
from ..._data import LifeData, UsageData, experience_of
from ..._inference.mle import mle
from ..._models import Life, values_of, view
from ..._plots.canvas import column_names
from ..._products.forecast import Forecast, forecast
from ..._projection.severity import severity_of
from ..._readers.fields import DAYS
from ..._support.arguments import number
from ..._support.errors import InputError
from ..._support.formatting import amount, money
from ..._support.measures import units_of
from ..._terms import Warranty, Warranty2D, single_terms
from .. import options as shared
from .. import wording
from ..report import Report
from ..sections import assumptions, fitting, reading
from ..sections.data_summary import describe_waits
from ..sections.reserve_summary import (
    cover_as_warranty,
    describe_reserve,
    describe_unseen,
    describe_unused_costs,
)

EXAMPLES = (
    "forecast --example --horizon 12 --period 3 --free 60 150000 --price 250",
    "forecast claims.csv --sales sales.csv --cover 730 24000 --as-of 2024-12-31 --price 250",
    "forecast nevada.csv --horizon 6 --future-sales 1000 --ages interval",
)
USAGE = "%(prog)s (FILE | --example) [options]"


def add_options(parser: argparse.ArgumentParser) -> None:
    model = fitting.add_options(parser, saved=True)
    model.add_argument(
        "--mle",
        action="store_true",
        help="use maximum likelihood, which ignores its own uncertainty",
    )
    group = parser.add_argument_group("forecast")
    group.add_argument(
        "--horizon", type=float, help="how far ahead, in age's unit (until cover ends)"
    )
    group.add_argument("--period", type=float, help="length of a period (1, if a horizon is given)")
    group.add_argument(
        "--future-sales", type=float, nargs="+", metavar="N", help="in every period, or in each"
    )
    group.add_argument("--price", type=float, help="of one unit, for the reserve")
    shared.add_claim_cost(group, "a column named by --cost, or the price")
    group.add_argument("--discount", type=float, default=0, help="interest for one period (0)")
    group.add_argument("--level", type=float, default=0.9, help="of the intervals (0.9)")
    group.add_argument("--runs", type=shared.whole_number, help="simulated futures (4000)")
    shared.add_warranty(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    level = number("--level", options.level, above=0, below=1)
    data = reading.load_data(options, report)
    warranty, sales = shared.warranty(options, experience_of(data).axes), options.future_sales
    warranty = warranty or cover_as_warranty(data)
    if options.period is None and options.horizon is None:
        if options.discount:
            raise InputError("--discount is the interest for one period. Give --period too.")
        options.period = _usual_period(data, warranty)
    life = _life(options, data, report)
    result = forecast(
        life,
        data,
        future_sales=sales[0] if sales and len(sales) == 1 else sales,
        warranty=warranty,
        progress=True,
        **shared.given(
            options,
            "horizon",
            "period",
            "price",
            "claim_cost",
            "discount",
            "seed",
            "runs",
            "threads",
        ),
    )
    assumptions.describe(life, data, report)
    report.figure(partial(fitting.picture(life, data), life, data), is_extra=True)
    report.begin("money")
    names = column_names(data)[: experience_of(data).axes]
    cover = (
        "with no warranty limit"
        if warranty is None
        else f"under {wording.in_words(warranty, names)}"
    )
    counted = "Claims" if view(life).process.repeats else "First claims"
    text = f"{counted} {cover}, with {amount(100 * level)}% prediction intervals."
    if isinstance(data, UsageData) and np.isnan(data.usage[~experience_of(data).failed]).any():
        text += " Where a survivor's usage is unknown, the model supplies it, given the unit's age."
    report.say(text)
    _describe_claims(result, level, names[0], report)
    if unseen := describe_unseen(result):
        report.say(unseen.strip())
    report.fields |= {"unreported": result.unreported, "unsold": result.unsold}
    low, high = (ends[-1] for ends in result.interval(level, cumulative=True))
    report.answer = (
        f"Expect {amount(result.expected.sum(), 3)} more {counted.lower()} in the next "
        f"{amount(result.ends[-1])} {units_of(names)[0]} ({amount(100 * level)}% interval "
        f"{amount(low)} to {amount(high)}). That is {cover}."
    )
    if result.reserve is not None:
        report.answer += (
            f" Reserve {money(result.reserve)} for all that are not yet in the file; "
            f"{money(result.reserve_quantile(0.95))} suffices at 95%."
        )
        cost = severity_of(options.claim_cost, options.price, experience_of(data).costs)
        assumptions.assume_cost(cost.mean if cost else None, report)
        describe_reserve(result, "Discounted reserve", report)
        describe_unused_costs(options, data, report)
    report.figure(partial(plots.forecast, result, level=level, names=units_of(names)))


def _usual_period(data: LifeData | UsageData, warranty: Warranty | Warranty2D | None) -> float:
    """A quarter where ages come from dates, and otherwise one that keeps the table short."""
    source = data.source
    if source and source.layout in ("dates", "claims"):
        return DAYS["years"] / 4 / DAYS[source.axes[0].split()[0]]
    until = single_terms(warranty, experience_of(data).axes)[0][1] if warranty else math.inf
    return until / 12 if 0 < until < math.inf else 1


def _life(options: argparse.Namespace, data: LifeData | UsageData, report: Report) -> Life:
    if not options.mle:
        return fitting.posterior(options, data, report)
    fitting.refuse_unused(options, "with --mle", "fit", "prior", "draws", "chains", "save")
    fixed = shared.assignments("--fixed", options.fixed)
    rows = experience_of(data)
    model = mle(shared.family(options, rows.axes, rows.repeats), data, fixed).model
    values = values_of(model)
    report.begin("fit")
    report.say(
        f"{type(model).__name__} by maximum likelihood: "
        f"{', '.join(f'{name} {amount(x, 7)}' for name, x in values.items())}. "
        "The intervals take these as known, so they are too narrow."
    )
    report.fields["mle"] = {"family": type(model).__name__, "parameters": values}
    describe_waits(model, data, report)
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
