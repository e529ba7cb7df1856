"""Roll the warranty reserve forward from an opening date, as an auditor asks for it."""

import argparse
from functools import partial
from typing import Any

from ... import plots
from ..._data import experience_of
from ..._models.portfolio import portfolio_of
from ..._plots.canvas import axis_names
from ..._products.reserve import reserve
from ..._products.reserving.roll_forward import RollForward
from ..._support.arguments import number
from ..._support.day_numbers import MONTHS_IN
from ..._support.formatting import amount, money
from .. import options as shared
from .. import wording
from ..report import Report
from ..sections import assumptions, company, fitting, reading
from ..sections.data_summary import describe_waits
from ..sections.reserve_summary import sufficing, terms_of

EXAMPLES = (
    "reserve --example repairs --since 2023-12-31",
    "reserve --example company --html reserve.html",
    "reserve claims.csv --sales sales.csv --cover 1096 36000 --as-of 2024-12-31 --claim-cost 140",
)
USAGE = "%(prog)s (FILE | --example repairs) [options]"
_LINES = ("opening", "accrued", "paid", "revision", "closing")
_FINDINGS_IN_THE_ANSWER = 3


def add_options(parser: argparse.ArgumentParser) -> None:
    reading.add_options(parser)
    model = shared.add_model(parser)
    model.add_argument("--save", metavar="FILE", help="save the closing fit")
    group = parser.add_argument_group("reserve")
    group.add_argument("--since", metavar="DATE", help="the opening date (a year before --as-of)")
    shared.add_claim_cost(group, "the file's own amounts")
    shared.add_inflation(group)
    group.add_argument("--discount", type=float, default=0, help="interest for one year (0)")
    group.add_argument(
        "--period", choices=MONTHS_IN, help="of the closing reserve's parts (quarter)"
    )
    shared.add_quantiles(group, "of the closing reserve")
    group.add_argument("--runs", type=shared.whole_number, help="simulated futures (4000)")
    shared.add_warranty(parser)
    shared.add_work(parser)


def run(options: argparse.Namespace, report: Report) -> None:
    levels = [number("--quantile", q, at_least=0, below=1) for q in options.quantile]
    data = reading.load_data(options, report)
    rows = experience_of(data)
    warranty, terms = terms_of(options, data, axis_names(None, data)[: rows.axes])
    asked = ("claim_cost", "since", "discount", "period", "seed", "draws", "runs", "threads")
    result = reserve(
        shared.asked_families(options, rows),
        data,
        warranty,
        progress=True,
        **fitting.wishes(options),
        **shared.given(options, *asked, "inflation"),
    )
    fitting.describe(result.life, report, lists_findings=False)
    describe_waits(result.life, data, report)
    report.posterior = result.life
    assumptions.describe(result.life, data, report)
    is_fitted = bool(portfolio_of(result.life)) and options.claim_cost is None
    assumptions.assume_cost(result.claim_cost, report, assumptions.cost_trend(options, is_fitted))

    report.begin("money")
    interest = f"discounted at {amount(100 * options.discount)}% a year"
    report.say(f"The reserve for {terms}, {interest if options.discount else 'undiscounted'}:")
    lines = _roll_forward(result)
    report.table([("", str), ("amount", money)], lines)
    quantiles = dict(zip(levels, result.quantile(levels).tolist(), strict=True))
    suffice = sufficing(quantiles)
    report.say(
        f"The closing reserve is for {amount(result.claims, 3)} claims at a mean cost of "
        f"{money(result.claim_cost)}; {suffice}."
        + f" It leaves out {amount(result.unsold, 3)} units built and not yet sold."
        * (result.unsold >= 0.5)
    )
    company.describe_findings(result.findings, report)
    headings = [(name, money) for name in (*_LINES, "5%", "95%")]
    company.describe_splits(result, headings, _line, report)
    parts = {"sold in": result.by_sale, "to be paid in": result.by_payment}
    for title, by_period in parts.items():
        report.table([(title, str), ("closing reserve", money)], list(by_period.items()))

    # A spreadsheet gets every table, one under another.
    sections: dict[str, list[Any]] = {
        "roll-forward": lines,
        "closing quantile": list(quantiles.items()),
    }
    sections |= {title: list(by_period.items()) for title, by_period in parts.items()}
    for title, split in (("line", result.by_group), ("part", result.by_part)):
        sections[f"closing by {title}"] = [(name, own.closing) for name, own in split.items()]
    sections["finding"] = list(result.findings.items())
    listed = [[title, *line] for title, own in sections.items() for line in own]
    report.last_table = [["section", "line", "amount"], *listed]
    report.fields |= {"since": str(result.since), "as_of": str(result.as_of)}
    report.fields |= {
        "warranty": warranty and wording.as_fields(warranty),
        "discount": options.discount,
    }
    shown = (*_LINES, "by_sale", "by_payment", "units", "unsold", "claims", "claim_cost", "seed")
    report.fields |= {name: getattr(result, name) for name in (*shown, "is_hindsight")}
    report.fields["quantiles"] = {str(q): x for q, x in quantiles.items()}
    for by in (None, "sale", "payment"):
        report.figure(partial(plots.reserve, result, by=by))
    for by, own in (
        ("finding", result.findings),
        ("group", result.by_group),
        ("part", result.by_part),
    ):
        if own:
            report.figure(partial(plots.reserve, result, by=by), is_extra=True)
    report.begin("fit")
    report.figure(partial(fitting.picture(result.life, data), result.life, data))
    was = "In hindsight, it was" if result.is_hindsight else "It was"
    report.answer = (
        f"Book a reserve of {money(result.closing)} on {result.as_of}. {was} "
        f"{money(result.opening)} on {result.since}. That is the expected cost; {suffice}."
    )
    for text, added in list(result.findings.items())[:_FINDINGS_IN_THE_ANSWER]:
        report.answer += f" {text} That {'adds' if added > 0 else 'saves'} {money(abs(added))}."


def _line(own: RollForward) -> dict[str, float]:
    low, high = own.quantile([0.05, 0.95]).tolist()
    return {name: getattr(own, name) for name in _LINES} | {"low": low, "high": high}


def _roll_forward(result: RollForward) -> list[tuple[object, float]]:
    """In whole cents that add up as printed."""
    opening, accrued, paid, _, closing = (round(getattr(result, name), 2) for name in _LINES)
    return [
        (f"opening reserve, {result.since}" + ", in hindsight" * result.is_hindsight, opening),
        (f"accrued for {result.units:,.0f} units sold", accrued),
        ("claims paid", 0 - paid),
        ("revision of the estimate", round(closing - (opening + accrued - paid), 2) + 0.0),
        (f"closing reserve, {result.as_of}", closing),
    ]
