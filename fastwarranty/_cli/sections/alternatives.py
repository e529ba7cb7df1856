"""Terms that do nearly as well, and the best under other assumptions."""

import numpy as np

from ..._products.design.sensitivity import NEARLY, near_best, variations
from ..._products.design.valuation import Setting, Valuation
from ..._support.formatting import amount, money
from ..._terms import Limits, single_terms
from .. import wording
from ..report import Heading, Report

RESULTS: list[Heading] = [("utility", money), ("expected payout", money)]


def _spans(ends: list[tuple[float, float]], units: list[str]) -> str:
    return " and ".join(
        f"{' to '.join(dict.fromkeys(map(amount, span)))} {unit}"
        for span, unit in zip(ends, units, strict=True)
    )


def describe_near_best(
    setting: Setting, limits: Limits, best: Valuation, units: list[str], report: Report
) -> None:
    near = near_best(setting, limits, best)
    examples = {
        name: wording.valuation_fields(valuation) for name, valuation in near.examples.items()
    }
    report.fields["near_best"] = {"within": NEARLY, "count": near.number, "until": near.ends}
    report.fields["near_best"] |= examples
    steps = wording.on_each_axis(limits.steps, units)
    if near.number == 1:
        report.say(
            f"No other terms in steps of {steps} are within {NEARLY:.0%} of the best utility."
        )
        return
    report.say(
        f"Within {NEARLY:.0%} of the best utility are {'' if near.is_complete else 'at least '}"
        f"{near.number:,} policies in steps of {steps}. Their cover ends at "
        f"{_spans(near.ends, units)}."
    )
    report.table(
        [("of those", str), *((unit, str) for unit in units), *RESULTS],
        [
            [name, *wording.in_brief(v.warranty, len(units)), v.utility, v.expected_payout]
            for name, v in near.examples.items()
        ],
    )


def describe_variations(setting: Setting, limits: Limits, units: list[str], report: Report) -> None:
    found = list(variations(setting, limits))
    ends = np.array([single_terms(one.best.warranty, len(units)) for one in found])[:, :, 1]
    payouts = [one.best.expected_payout for one in found]
    report.say(
        "The gain in sales and the goodwill are assumptions. As each moves in turn, the best cover "
        f"ends at {_spans([*zip(ends.min(axis=0), ends.max(axis=0), strict=True)], units)}, and "
        f"the payout runs from {money(min(payouts))} to {money(max(payouts))}."
    )
    report.explain(
        "Below, standard is the market's usual warranty, and retention the share of its gain that "
        "is kept if it turns pro rata. q1 and q2 are the goodwill lost on a failure, as shares of "
        "the price: under full cover, and as cover ends."
    )
    report.table(
        [("if", str), ("were", str), *((unit, str) for unit in units), ("expected payout", money)],
        [
            [
                name,
                wording.distinct(x),
                *wording.in_brief(best.warranty, len(units)),
                best.expected_payout,
            ]
            for name, x, best in found
        ],
    )
    report.fields["sensitivity"] = [
        {"name": name, "value": values, **wording.valuation_fields(best)}
        for name, values, best in found
    ]
