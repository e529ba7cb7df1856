"""Fit the data, and rank every kind of warranty."""

import argparse
import math
from functools import partial
from typing import Any

from .. import plots
from .._data import LifeData, UsageData, rows_of
from .._decisions.optimize import compare
from .._decisions.valuation import Valuation
from .._models import AXES, Life, view
from .._plots.canvas import axis_names
from .._risk.forecast import forecast
from .._support.errors import InputError
from .._support.format import amount, money
from .._terms import filled_in, on_axis, single_terms
from . import fitting, reading, wording
from . import options as shared
from .report import Heading, Report
from .reserving import cover_as_warranty, describe_reserve, describe_unseen, describe_unused_costs

EXAMPLES = (
    "design --example --price 250 --profit 75",
    "design claims.csv --sales sales.csv --cover 730 24000 --as-of 2024-12-31 --price 250 "
    "--profit 75",
    "design engines.csv --age months --usage miles --status failed --price 250 --profit 75",
)
USAGE = "%(prog)s (FILE | --example | --fit FILE) --price X --profit X [options]"
_MONEY = ("utility", "expected_payout", "benefit", "warranty_cost", "dissatisfaction", "error")


def add_options(parser: argparse.ArgumentParser) -> None:
    fitting.add_options(parser, saved=True)
    shared.add_market(parser, required=True)


def run(options: argparse.Namespace, report: Report) -> None:
    market, objective = shared.market(options), options.objective or "expected"
    has_data = options.file or options.example or not options.fit
    data = reading.load_data(options, report) if has_data else None
    life = fitting.posterior(options, data, report)
    costs = None if data is None else rows_of(data).costs
    if market.claim_cost is None and costs and costs.is_named:
        market = filled_in(market, claim_cost=costs.amounts @ costs.counts / costs.counts.sum())
    axes = range(view(life).axes)
    names = axis_names(None, data, life)[: view(life).axes]
    # A combined optimum may be a simpler kind's own, and the simpler name then comes first.
    ranked = sorted(
        compare(life, market, objective).items(),
        key=lambda item: (-item[1].utility, str(item[0]).count("combined")),
    )
    best = ranked[0][1]

    def pair(name: str) -> str:
        return " and ".join(f"{amount(on_axis(best.market, a, name))} {names[a]}" for a in axes)

    report.say(
        f"Policies by the {objective!r} objective, for {amount(market.units)} sold at "
        f"{amount(market.price, 8)}. Customers expect a life L of {pair('expected_life')}; "
        f"the standard warranty is {pair('standard')}."
        + ("" if market.claim_cost is None else f" A claim costs {money(market.claim_cost)}.")
    )
    headings: list[Heading] = []
    for axis in axes:
        headings += [(names[axis], str), ("free", amount), ("until", amount)]
    headings += [("utility", money), ("expected payout", money), ("", str)]
    report.table(headings, [_row(kind, valuation, view(life).axes) for kind, valuation in ranked])
    advice = _advice(best, names)
    report.say(advice)
    policies = [_fields(kind, valuation) for kind, valuation in ranked]
    report.fields |= {"objective": objective, "market": vars(best.market), "policies": policies}
    report.fields |= {"best": policies[0], "recommendation": advice}

    if data is not None:
        _reserve(options, life, data, best, report)
        describe_unused_costs(options, data, report)
        report.panels.append(partial(fitting.picture(life, data), life, data))
    report.panels.append(partial(plots.regions, best, data, names=names))
    report.panels += [partial(plots.utility, life, best, axis=AXES[a], names=names) for a in axes]


def _reserve(
    options: argparse.Namespace,
    life: Life,
    data: LifeData | UsageData,
    best: Valuation,
    report: Report,
) -> None:
    """What the units in the field will still cost, if the data are a warranty department's."""
    cover = cover_as_warranty(data)
    if not (cover or rows_of(data).clock or (data.source and data.source.sales)):
        return
    warranty = cover or best.warranty
    until = single_terms(warranty, view(life).axes)[0][1]
    if not 0 < until < math.inf:
        return
    work = shared.given(options, "price", "claim_cost", "seed", "threads")
    try:
        result = forecast(life, data, period=until, warranty=warranty, progress=True, **work)
    except InputError as refusal:
        report.warn(f"There is no reserve. {refusal}")
        return
    terms = "today's cover" if cover else "these terms, had they applied"
    report.say(
        f"Under {terms}, the data's units will make {amount(result.expected.sum(), 3)} more "
        f"{'' if view(life).repeats else 'first '}claims.{describe_unseen(result)}"
    )
    basis = "the price" if best.market.claim_cost is None else "the claims' cost"
    describe_reserve(result, f"Reserve, undiscounted and at {basis}", report)
    report.fields["reserve"] |= {
        "warranty": wording.as_fields(warranty),
        "claims": result.expected.sum(),
        "unreported": result.unreported,
        "unsold": result.unsold,
    }


def _row(kind: Any, valuation: Valuation, axes: int) -> list[Any]:
    kinds, terms = kind if axes == 2 else [kind], single_terms(valuation.warranty, axes)
    cells = [cell for name, pair in zip(kinds, terms, strict=True) for cell in (name, *pair)]
    return [*cells, valuation.utility, valuation.expected_payout, "at L" * valuation.at_limit]


def _fields(kind: Any, valuation: Valuation) -> dict[str, Any]:
    return {
        "kind": kind,
        "warranty": wording.as_fields(valuation.warranty),
        **{
            name: getattr(valuation, name) for name in (*_MONEY, "region_probabilities", "at_limit")
        },
    }


def _advice(best: Valuation, names: list[str]) -> str:
    text = (
        f"Offer {wording.in_words(best.warranty, names)}. Expect to pay out "
        f"{money(best.expected_payout)}, for a utility of {money(best.utility)}."
    )
    if best.objective == "wu-huang":
        text += f" This criterion books only {money(best.warranty_cost)} of that payout."
    if best.at_limit:
        text += (
            " The cover reaches the expected life L, where the search stops: longer may be better."
        )
    if best.utility < 0:
        text += " Even these terms cost more than they gain."
    return text
