"""Back-tests by the calendar: the reserve as it would have been set, against what came in since."""

import datetime
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._data import Experience
from ..._data.dated_units import as_date
from ..._support.arguments import Floats
from ..._support.day_numbers import first_of, months_of, period_ends
from ..._support.errors import InputError, keeping_warnings, warn_data, warn_fit
from ..._support.parallel import in_order
from ..._support.progress import stage
from ..._support.seeds import generator
from .claims_paid import Entries, entries_under
from .estimator import Estimator, day_of
from .provision import Provision

QUARTERS, _RUNS = 8, 4000


class Outcome(NamedTuple):
    """Of the units sold by the `cut`: what was filed on them since, and what was expected."""

    cut: datetime.date
    until: datetime.date
    units: int
    observed: int
    expected: float
    claims_by_run: Floats
    paid: float
    expected_paid: float
    reserve: float
    paid_by_run: Floats


def is_by_calendar(cuts: Any) -> bool:
    """Ages may be written as text too."""
    first = np.ravel(np.array(cuts, object if isinstance(cuts, list | tuple) else None))[:1]
    for cut in first:
        if isinstance(cut, str):
            try:
                float(cut)
            except ValueError:
                return True
        return isinstance(cut, datetime.date | np.datetime64)
    return False


def quarter_ends(day: float, count: int) -> Floats:
    """The last before this day. Books that close at a month's end keep their own quarters."""
    month = months_of(np.array(day))
    if day != first_of(month + 1) - 1:
        day = float(first_of(month // 3 * 3 + 3)) - 1
    return period_ends(day, 3, count + 1)[:-1]


def given_days(cuts: Any, closed: float) -> Floats:
    listed = cuts if isinstance(cuts, list | tuple) else np.ravel(cuts)
    days = np.array([day_of("A cut (--cuts)", cut) for cut in listed])
    for day in days[days >= closed]:
        raise InputError(
            f"cuts (--cuts) has {as_date(day)}, and the data end on {as_date(closed)}, so nothing "
            "follows it. Give earlier dates."
        )
    return days


def outcomes(
    data: Experience, estimator: Estimator, days: Floats, are_given: bool
) -> list[Outcome]:
    """Dates that were not given are left out where the file supported no estimate."""
    assert data.register
    register, basis = data.register, estimator.basis
    is_empty = days < np.min(register.filed, initial=np.inf)
    for day in days[is_empty] if are_given else ():
        raise InputError(
            f"cuts (--cuts) has {as_date(day)}, and no claim had been reported by then, so there "
            "is nothing to fit. Give later dates."
        )
    if data.departed and (register.pools.units.ended < register.as_of).any():
        warn_data(
            "Units that left the field after a cut are forecast as if they had stayed, so the "
            "back-test expects too much."
        )
    days = days[~is_empty]
    alone = replace(estimator, basis=basis._replace(threads=1))

    def outcome(day: float) -> Outcome | str:
        with keeping_warnings(holds_back=True):  # of data cut short on purpose
            then, fault = alone.attempt(data, day, register.as_of - day)
        if not then:
            return f"On {as_date(day)} the file supported no estimate: {fault or 'none was sold'}."
        return _outcome(then, entries_under(data, then), day, register.as_of, estimator.seed)

    found = []
    with stage("back-testing", days.size) as advance:
        for one in in_order(outcome, ((day,) for day in days.tolist()), basis.threads):
            advance(1)
            if isinstance(one, Outcome):
                found.append(one)
            elif are_given:
                raise InputError(f"{one} Give later cuts (--cuts).")
            else:
                warn_fit(f"{one} That back-test is left out.")
    return found


def _outcome(then: Provision, entries: Entries, day: float, closed: float, seed: int) -> Outcome:
    since = entries.take((entries.filed > day) & (entries.sold <= day) & ~entries.is_goodwill)
    runs, cells = then.book.simulated(_RUNS, False, generator(seed, 5, int(day))), then.cells
    return Outcome(
        as_date(day),
        as_date(closed),
        round(then.sold.sum()),
        round(since.claims.sum()),
        float((cells.claims @ then.factors).sum()),
        runs.claims[0, :, 0],
        float(since.amount.sum()),
        float(then.total.sum()),
        float(cells.money.sum()),
        runs.payouts[0],
    )
