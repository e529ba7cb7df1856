"""Fits under waits. A unit with no claim in the file has survived only to some earlier age.

Spreading it over those ages, each in proportion to its chance, gives ordinary rows with the same
score at the fit. So spreading and fitting alternate, with the waits, until all three agree.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data import NO_CLAIM, RUNNING, AnyRows, Bounds, Pairs
from .._inference.evidence import Evidence, causes_of
from .._inference.modes import find_mode, find_modes
from .._inference.problem import MANY_ROWS, Problem
from .._inference.repeat_terms import follows_repeats, frailty_of, repeat_evidence
from .._kernels import rays
from .._kernels.draws import Draws
from .._models import Family, Life
from .._support.arguments import Floats
from .._support.errors import warn
from .cohorts import Calendar, Waits, calendar_of
from .daily import advanced, delayed
from .lag_distribution import BAND_WEIGHTS

Columns = dict[str, NDArray[Any]]
_MOST_ROUNDS = 100


class Spread(NamedTuple):
    evidence: Evidence
    offset: float  # the data's log-likelihood less that of the rows, at the fit
    waits: Waits | None = None


def settle(
    family: Family, data: AnyRows, pose: Callable[[Evidence], Problem], tolerance: float
) -> Spread:
    """Rows for the kernels. `tolerance` is in standard errors of the chance of a claim."""
    calendar, causes = calendar_of(data), causes_of(family, data)

    def weighed(rows: AnyRows, offset: float, waits: Waits | None, model: Draws | None) -> Spread:
        if follows_repeats(family, data):
            evidence = repeat_evidence(family, data, rows, waits, model)
        else:
            evidence = Evidence(rows, causes)
        return Spread(evidence, offset + evidence.offset, waits)

    if calendar is None:
        return weighed(data, 0, None, None)
    claimed = 1e-3 * np.minimum(np.arange(calendar.days), data.limits[0] / calendar.clock.day)
    claimed /= calendar.days
    waits, mode = calendar.waits(claimed), None
    spread = weighed(*_spread(calendar, waits, claimed, None), waits, None)
    for _ in range(_MOST_ROUNDS):
        problem = pose(spread.evidence)
        if problem.target.rows > MANY_ROWS:
            problem, tolerance = problem.condensed(), max(tolerance, 3e-3)
        if problem.undetermined() and not problem.priors:
            break
        if mode is None:
            mode = find_modes(problem, 1e-9)[0]
        else:
            basis = mode.root if mode.is_peak else None
            mode = find_mode(problem.target.log_density, mode.z, 1e-9, basis)
        if mode.height == -np.inf:
            break
        model = problem.models(mode.z[:, None])
        last, claimed = claimed, calendar.claimed(model)[0]
        waits = calendar.waits(claimed, waits)
        frailty = frailty_of(model) if follows_repeats(family, data) else None
        spread = weighed(*_spread(calendar, waits, claimed, model, frailty), waits, model)
        error = claimed[-1] / np.sqrt(data.failures + 1)
        if np.abs(claimed - last).max() <= max(tolerance, 0.02 * (not mode.is_peak)) * error:
            break
    else:
        warn(
            "The life and the waits did not settle, so the fit is doubtful. Give the waits with "
            "report_lag= and sale_delay= (--report-lag, --sale-delay)."
        )
    return spread


def spread_under(life: Life, data: AnyRows) -> AnyRows:
    """Ordinary rows that stand for the data, if this is their life."""
    if (calendar := calendar_of(data)) is None:
        return data
    claimed = calendar.predicted(life)
    return _spread(calendar, calendar.waits(claimed), claimed, None)[0].undated()


def _spread(
    calendar: Calendar,
    waits: Waits,
    claimed: Floats,
    model: Draws | None,
    frailty: float | None = None,
) -> tuple[AnyRows, float]:
    data = calendar.data
    names = ("count", *data.fields, *({"entry", "seen_until", "mode"} & set(data.extras)))
    columns, plain = data.columns(), ~(calendar.in_cohorts | calendar.steady)
    parts = [({name: columns[name][plain] for name in names}, calendar.log_chance_of_waits(waits))]
    parts.append(_cohorts(calendar, waits, claimed, frailty))
    if isinstance(data, Pairs) and calendar.steady.any():
        parts.append(_steady(data, calendar, waits, model))
    blank = {"entry": 0.0, "seen_until": np.inf, "mode": -1.0}
    rows = {
        name: np.concatenate(
            [
                np.broadcast_to(part.get(name, blank.get(name, 0)), part["count"].shape)
                for part, _ in parts
            ]
        )
        for name in names
    }
    return data.with_columns(**rows).merged(), sum(offset for _, offset in parts)


def _cohorts(
    calendar: Calendar, waits: Waits, claimed: Floats, frailty: float | None
) -> tuple[Columns, float]:
    days, (age_limit, usage_limit) = calendar.days, calendar.data.limits
    if_sold, if_built = calendar.unclaimed(claimed, waits)
    in_service = calendar.sold / if_sold
    in_service += waits.undated * advanced(calendar.built / if_built, waits.delay.pmf(days))
    lag, alive = waits.lag.pmf(days), np.maximum(1 - claimed, 1e-300)
    offset = float(calendar.sold @ np.log(if_sold) + calendar.built @ np.log(if_built))
    if frailty is None:
        count = advanced(in_service, lag) * (1 - claimed)
    else:
        # A repaired unit has no claim on file only if none of them is. That chance follows from
        # the mean over the lag of 1 + frailty * its count, which is this power of sf.
        frailty = max(frailty, 1e-6)
        tilt, unseen = np.exp(np.minimum(-frailty * np.log(alive), 14)), 1 - waits.lag.cdf(days)
        units, mean = in_service * if_sold, delayed(tilt, lag) + unseen
        count = advanced(units / mean, lag) * tilt
        offset -= float(units @ (np.log(mean) / frailty + np.log(if_sold)))
    count[count < 1e-13 * count.max()] = 0  # the transforms' rounding
    offset -= float((count * np.log(alive)).sum())

    ages = np.minimum(np.arange(days) * calendar.clock.day, age_limit)
    ages, index = np.unique(ages, return_inverse=True)
    rows: Columns = {"count": np.bincount(index, count)}
    if isinstance(calendar.data, Bounds):
        return rows | {"lower": ages, "upper": np.array(np.inf)}, offset
    usage, status = (usage_limit, NO_CLAIM) if usage_limit < np.inf else (np.nan, RUNNING)
    return rows | {
        "age": ages,
        "usage": np.array(usage),
        "codes": np.array(status, np.int8),
    }, offset


def _steady(
    data: Pairs, calendar: Calendar, waits: Waits, model: Draws | None
) -> tuple[Columns, float]:
    day = calendar.clock.day
    count, age, usage, now = (
        column[calendar.steady] for column in (data.count, data.age, data.usage, data.extra("now"))
    )
    ages = np.clip(day * waits.lag.bands(now / day, age / day), np.minimum(age, day / 2), age)
    usages, logs = ages * (usage / age), np.zeros(ages.shape)
    if model is not None:
        segments = np.array([np.log(ages), np.log(usages), np.full(ages.shape, np.inf)])
        logs = rays.log_integrals(model, segments.reshape(3, -1)).reshape(ages.shape)
    shares = BAND_WEIGHTS[:, None] * np.exp(logs - logs.max(axis=0))
    exact = np.log(shares.sum(axis=0)) + logs.max(axis=0) - np.log(usage)
    shares /= shares.sum(axis=0)
    offset = (count * (exact - (shares * (logs - np.log(usages))).sum(axis=0))).sum()
    rows = {"count": (count * shares).ravel(), "age": ages.ravel(), "usage": usages.ravel()}
    return rows | {"codes": np.array(RUNNING, np.int8)}, offset
