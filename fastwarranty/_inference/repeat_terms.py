"""What every claim of each unit holds for a fit, beyond its first."""

import numpy as np

from .._data import AnyRows, Pairs
from .._data.histories import Repairs
from .._kernels import likelihood, runtime
from .._kernels.draws import CDF, Draws
from .._lags.cohorts import Waits
from .._lags.lag_distribution import BAND_WEIGHTS
from .._models import Family
from .._models.process import process_of
from .._support.arguments import Floats
from .._support.errors import InputError, warn
from .evidence import JOINT, Evidence, Extremes
from .likelihood_terms import Group

_MANY_UNREAD = 0.2  # of the units that claim


def follows_repeats(family: Family, data: AnyRows) -> bool:
    return family.repeats and data.repairs is not None and data.failures > 0


def frailty_of(model: Draws) -> float | None:
    """None if its units are replaced."""
    process = process_of(model)
    return None if process.renews[0] else float(process.frailty[0])


def seen_to(data: AnyRows, waits: Waits | None, start: Floats, end: Floats) -> Floats:
    """For each band of the report lag, in a row: the age between `start` and `end` up to which a
    unit with claims has them on file. Weigh several rows by BAND_WEIGHTS."""
    repairs, clock = data.repairs, data.clock
    if not (repairs and clock and waits) or clock.lag is None:
        return end[None]
    now, span = (np.maximum(ages - start, 0) / clock.day for ages in (repairs.end, end))
    return np.where(repairs.is_waiting, start + clock.day * waits.lag.bands(now, span), end)


class RepeatEvidence(Evidence):
    """A lag thins a unit's latest claims, which counts as watching it to earlier ages."""

    def __init__(
        self, data: AnyRows, repairs: Repairs, renews: bool, ends: Floats, weights: Floats
    ) -> None:
        super().__init__(data)
        firsts = (likelihood.FAILED, likelihood.INSIDE, likelihood.INTERVAL)
        self.groups = [group for group in self.groups if group.kind not in firsts]
        self.rates = repairs.rates(data.limits[1]) if data.axes == 2 else None
        # Most units' bands are all alike, and make one row.
        weights = np.where(ends[0] == ends[-1], np.arange(len(ends))[:, None] == 0, weights)
        band, unit = np.nonzero(weights)
        spells = ends[band, unit] - (repairs.last[unit] if renews else 0)
        units, each = weights[band, unit] * repairs.count[unit], repairs.count[repairs.unit]
        times = repairs.age - repairs.previous if renews else repairs.age
        times = np.maximum(times, np.min(times, where=times > 0, initial=np.inf) / 2)

        self._join(likelihood.REPAIR, times, repairs.unit, each)
        spells = np.maximum(spells, 1e-200 * repairs.end[unit])
        kind = likelihood.RUNNING if self.rates is None else likelihood.STEADY
        survivors = self._join(kind, spells, unit, units)
        if self.rates is not None:  # a unit's density is of its usage at the end of its record
            self.offset = float(units @ (survivors.y - np.log(repairs.end * self.rates)[unit]))
        if not renews:
            exposed = units * repairs.each[unit]
            self.groups.append(survivors._replace(kind=likelihood.EXPOSED, units=exposed))
            again = np.bincount(repairs.earlier.astype(np.intp), each).astype(float)[1:]
            orders = np.log(np.arange(again.size) + 1.0)
            self.groups += [Group(likelihood.AGAIN, JOINT, 0, orders, orders, again)] * (
                again.size > 0
            )
        self._redescribe(repairs, times, spells, float(units @ ends[band, unit]))

    def _join(self, kind: int, times: Floats, unit: np.ndarray, units: Floats) -> Group:
        x = runtime.apply("log_time", times)
        y = x if self.rates is None else x + np.log(self.rates)[unit]
        self.groups.append(Group(kind, JOINT, 0, x, y, units))
        return self.groups[-1]

    def _redescribe(self, repairs: Repairs, times: Floats, spells: Floats, watched: float) -> None:
        data, first_claims = self.data, self.scales[0]
        others = np.nan_to_num(data.extra("now")) * ~data.failed
        longest = float(max(others.max(), spells.max(), times.max()))
        self._describe(times, repairs.count[repairs.unit], times > 0)
        mean_life = (watched + float(data.count @ others)) / repairs.total
        self.scales[0] = self.scales.pop()._replace(
            largest=longest, mean_life=mean_life, rate=first_claims.rate
        )
        self.extremes[0] = Extremes(self.extremes.pop().failures, longest, float(times.min()))
        ages = repairs.watched(*data.limits)
        reached = [ages, *([] if self.rates is None else [ages * self.rates])]
        self.observed = tuple(
            max(float(own.max()), known) for own, known in zip(reached, self.observed, strict=True)
        )


def repeat_evidence(
    family: Family, data: AnyRows, rows: AnyRows, waits: Waits | None, model: Draws | None
) -> Evidence:
    """`rows` stand for the data's first claims and survivors, and `model` is the fit so far."""
    repairs, renews = data.repairs, "replaced(" in family.kernel
    assert repairs
    if isinstance(data, Pairs) and not data.steady:
        raise InputError(
            "Repeat claims follow each unit along its own rate of use, and these survivors are "
            'marked "independent". Leave that option out.'
        )
    if data.axes == 2 and not (repairs.rate > 0).any():
        raise InputError("No claim has a usage above 0. Check the column, or fit the age alone.")
    start = repairs.last if renews else np.zeros(repairs.count.size)
    ends = seen_to(data, waits, start, repairs.watched(*data.limits))
    weights = BAND_WEIGHTS[:, None] if len(ends) > 1 else np.ones((1, 1))
    if renews or model is None or len(ends) == 1:
        return RepeatEvidence(rows, repairs, renews, ends, weights)

    # The term is that of the bands' mean count. These weights give rows with the same score.
    process = process_of(model)
    own = (
        ends * process.pace(repairs.rates(data.limits[1]) if data.axes == 2 else np.ones(1))
    ).ravel()
    frailty = max(process.frailty[0], 1e-9)
    excess = frailty * np.minimum(process.counts.by_draw(CDF, own, own), 1e100).reshape(ends.shape)
    mean = (weights * excess).sum(axis=0)
    weights = weights * (1 + excess) / (1 + mean)
    evidence = RepeatEvidence(rows, repairs, renews, ends, weights)
    lost = (weights * np.log1p(excess)).sum(axis=0) - np.log1p(mean)
    evidence.offset += float((repairs.count * (1 / frailty + repairs.each)) @ lost)
    return evidence


def warn_of_repeats(family: Family, data: AnyRows, fixed: dict[str, float]) -> None:
    repairs = data.repairs
    if not family.repeats:
        warn_of_left_out(family.name, data)
    elif repairs is None:
        if "frailty" in family.parameters.keys() - fixed.keys():
            warn(
                "The data hold first claims alone, which say little of the frailty, and so of "
                "repeat claims. Give every claim with its serial, or hold the frailty with fixed=."
            )
    elif repairs.unended:
        warn(
            f"{repairs.unended:,} units' records have no end, and are taken to stop at their last "
            "repair, which makes the rate of claims too high. Give each a row with its present age."
        )
    elif data.axes == 2 and repairs.count @ ~(repairs.rate > 0) > _MANY_UNREAD * data.failures:
        warn(
            "Many units with claims have no usage, and borrow the rate of use of the most alike, "
            "so intervals are too narrow. Give their usage, or fit the age alone."
        )


def warn_of_left_out(name: str, data: AnyRows) -> None:
    if data.repeats:
        wrapped = "repaired(Weibull)" if data.axes == 1 else "by_usage_rate(repaired(Weibull))"
        warn(
            f"{name} counts first claims alone, which leaves out {data.repeats:,} of the "
            f"{data.failures + data.repeats:,} claims, so costs will be too low. Use a family such "
            f'as {wrapped}, or "auto".'
        )
