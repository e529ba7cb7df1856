"""How far each assumption moves a closing reserve, all else as it is."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ..._data import Experience
from ..._effects.cost_model import CostModel
from ..._inference.averaging import default_family
from ..._models import LogLogistic, Model, by_usage_rate, repaired
from ..._projection.fleet import Fleet
from ..._support.errors import InputError, keeping_warnings
from .estimator import Estimator
from .provision import Provision
from .roll_forward import RollForward

_MORE_CLAIMS, _MORE_INFLATION, _MORE_INTEREST = 0.1, 0.02, 0.01


def sensitivities(
    result: RollForward, data: Experience, estimator: Estimator, has_goodwill: bool
) -> dict[str, float]:
    """What each change, in words, would add."""
    with keeping_warnings(holds_back=True):  # the reserve has given its own
        found = dict(_changes(result, data, estimator))
    if result.future_goodwill:
        goodwill = "no more goodwill were paid" if has_goodwill else "goodwill went on as so far"
        found[goodwill] = result.future_goodwill * (-1 if has_goodwill else 1)
    return found


def _changes(
    result: RollForward, data: Experience, estimator: Estimator
) -> Iterator[tuple[str, float]]:
    fleet, rate = Fleet(result.life, data, counts_stock=False), estimator.basis.rate
    ours = estimator.under(fleet)
    total = float(ours.total.sum())

    def beside(other: Provision) -> float:
        return float(other.total.sum()) - total

    yield f"the claims to come were {_MORE_CLAIMS:.0%} more, or dearer", _MORE_CLAIMS * total
    dearer = ours.worth_at((1 + rate) / (1 + _MORE_INFLATION) - 1)
    yield f"costs rose {_MORE_INFLATION:.0%} a year faster", dearer - total
    has_trend = isinstance(ours.pricing, CostModel) and "trend" in ours.pricing.effects.terms
    if has_trend if estimator.inflation is None else estimator.inflation:
        level = replace(estimator, inflation=0).under(fleet)
        yield "costs stayed at today's level", beside(level)
    interest = f"money were discounted at {100 * (rate + _MORE_INTEREST):g}% a year"
    yield interest, ours.worth_at(rate + _MORE_INTEREST) - total
    if rate:
        yield "money were not discounted", ours.worth_at(0) - total
    family = _another_family(result.life.family, data)
    refits = {
        f"lives followed {family.__name__}": replace(
            estimator, family=family, prior=None, fixed=None
        )
    }
    if result.life.effects:
        refits["batches, seasons, dates and ages had no effects"] = replace(estimator, effects=())
    for text, other in refits.items():
        with suppress(InputError):  # these data do not allow it
            yield text, beside(other.estimate(data))


def _another_family(fitted: type[Model], data: Experience) -> type[Model]:
    if fitted is not (usual := default_family(data.axes, data.repeats)):
        return usual
    other = repaired(LogLogistic) if data.repeats else LogLogistic
    return by_usage_rate(other) if data.axes == 2 else other
