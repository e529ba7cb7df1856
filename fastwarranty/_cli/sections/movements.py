"""A reserve's roll-forward, what it holds, and why it moved."""

from typing import Any

from ..._products.reserving.roll_forward import RollForward, opening_basis, paid_basis
from ..._support.formatting import amount, money
from ..report import Heading, Report, percent
from . import company

Lines = list[tuple[str, float]]
_AMOUNTS: list[Heading] = [("", str), ("amount", money)]
_STANDARD = ("opening", "issued", "preexisting", "unwinding", "paid", "closing")
_BESIDE = ("accrued", "revision", "payable", "ibnr", "goodwill", "future_goodwill", "recoveries")
_CAUSES = {
    "frequency in the period": "claims in the period, against the number expected",
    "cost in the period": "their cost, against that expected",
    "future frequency": "change in the number of claims to come",
    "future cost": "change in their cost",
    "goodwill": "goodwill",
    "unwinding": "unwinding of the discount",
    "booked opening": "our opening estimate, less the booked one",
}


def as_fields(result: RollForward) -> dict[str, Any]:
    names = (*_STANDARD, *_BESIDE, "per_unit", "revision_by_cause", "cross_checks")
    return {name: getattr(result, name) for name in names}


def _adding_up(lines: Lines, total: float, balancing: int) -> Lines:
    """In whole cents that add up as printed."""
    values = [round(value, 2) for _, value in lines]
    values[balancing] += round(total, 2) - sum(values)
    return [(name, round(x, 2) + 0.0) for (name, _), x in zip(lines, values, strict=True)]


def standard_lines(result: RollForward, is_discounted: bool) -> Lines:
    moves = [
        (f"opening reserve, {result.since}{opening_basis(result)}", result.opening),
        (f"warranties issued, on {result.units:,.0f} units", result.issued),
        ("change for preexisting warranties", result.preexisting),
        *[("unwinding of the discount", result.unwinding)] * is_discounted,
        (f"claims paid, {paid_basis(result)}", -result.paid),
    ]
    return [*_adding_up(moves, result.closing, 2 if result.preexisting else 1), _closing(result)]


def management_lines(result: RollForward) -> Lines:
    moves = [
        (f"opening reserve, {result.since}{opening_basis(result)}", result.opening),
        (f"accrued for {result.units:,.0f} units sold", result.accrued),
        ("claims paid", -result.paid),
        ("revision of the estimate", result.revision),
    ]
    return [*_adding_up(moves, result.closing, 3), _closing(result)]


def _closing(result: RollForward) -> tuple[str, float]:
    return f"closing reserve, {result.as_of}", round(result.closing, 2)


def describe_beside(
    result: RollForward, has_goodwill: bool, price: float | None, report: Report
) -> Lines:
    """What is disclosed beside the roll-forward, where the data have any."""
    later = (
        "in the closing: goodwill to come" if has_goodwill else "goodwill would add, if it went on"
    )
    lines = [
        ("in the closing: incurred but not reported (IBNR)", result.ibnr),
        ("in the closing: reported and payable", result.payable),
        ("in claims paid: goodwill, outside the cover", result.goodwill),
        (later, result.future_goodwill),
        ("recovered from suppliers, and not netted", result.recoveries),
    ]
    if lines := [(name, value) for name, value in lines if abs(value) >= 0.005]:
        report.table([("beside it", str), ("amount", money)], lines, "Beside the roll-forward")
    share = f", or {percent(result.per_unit / price)} of its price" if price else ""
    report.say(f"Accrue {money(result.per_unit)} for the next unit sold{share}.")
    report.fields["share_of_price"] = price and result.per_unit / price
    return [*lines, ("to accrue for the next unit", result.per_unit)]


def describe_revision(result: RollForward, report: Report) -> Lines:
    report.say(
        "Management's view values the units sold at the opening estimate, so that the revision "
        "holds every change of estimate. It is not the standard's split."
    )
    report.table(_AMOUNTS, management_lines(result), "Management view")
    causes = [(_CAUSES[name], x) for name, x in result.revision_by_cause.items()]
    causes = causes[:4] + [cause for cause in causes[4:] if abs(cause[1]) >= 0.005]
    lines = _adding_up(causes, management_lines(result)[3][1], 2)
    report.table([("the revision, by cause", str), ("amount", money)], lines, "Revision by cause")
    company.describe_findings(result.findings, report)
    return lines


def describe_splits(result: RollForward, is_discounted: bool, report: Report) -> None:
    names = [name for name in _STANDARD if is_discounted or name != "unwinding"]

    def row(own: RollForward) -> dict[str, Any]:
        low, high = own.quantile([0.05, 0.95]).tolist()
        limits = {"low": low, "high": high}
        return {name: getattr(own, name) for name in names} | limits | as_fields(own)

    company.describe_splits(result, [(name, money) for name in (*names, "5%", "95%")], row, report)
    if len(result.by_group) > 1:
        rows = [(name, x.ibnr, x.per_unit) for name, x in result.by_group.items()]
        headings: list[Heading] = [("line", str), ("IBNR", money), ("to accrue for a unit", money)]
        report.table(headings, rows, "Accrual by line")


def describe_claims(result: RollForward, suffice: str, report: Report) -> None:
    payable = ", and for what is payable" * bool(result.payable)
    report.say(
        f"The closing reserve is for {amount(result.claims, 3)} claims at a mean cost of "
        f"{money(result.claim_cost)}{payable}; {suffice}."
        + f" It leaves out {amount(result.unsold, 3)} units built and not yet sold."
        * (result.unsold >= 0.5)
    )
