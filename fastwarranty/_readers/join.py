"""Joins claims to sales: each period's units, less its claims, are survivors."""

from dataclasses import replace

import numpy as np

from .._data.dated_units import Units, as_date
from .._data.register import Pools, pooled
from .._support.arguments import Floats, Index
from .._support.errors import InputError, warn_data
from .cells import Column
from .fields import Fields
from .remedies import give, option
from .sales import Sales
from .serials import serial_keys

Keys = tuple[Index, Index]  # of the claims and of the sales, which must agree for them to match

# Claims that the rest of the table leads one to expect, in a span that has none.
_MISSED_CLAIMS, _MISSED_SHARE = 12, 0.03


def join(
    fields: Fields,
    claims: Units,
    sales: Sales,
    keys: Keys,
    as_of: float,
    usual_delay: float | None,
    runs_on: bool,
) -> tuple[Units, Pools, Index]:
    """The claims, with any dates and segments that the sales supply; all the units; and each
    claim's pool."""
    units, sold, listed = _until(sales, as_of), None, np.arange(sales.units.size)
    # Where the files run on, the period that holds as_of has the units sold after it too.
    last_day = np.inf if runs_on or (units < sales.units).any() else as_of
    if sales.order:
        claims = _dated_by_order(fields.table["order"], claims, sales)
    if sales.serial and "serial" in fields.used:
        claims, units, row = _by_serial(fields.table["serial"], claims, sales, keys, units)
        sold = sales.sold
    else:
        listed, units, row = _by_period(fields, claims, sales, keys, units, usual_delay)
    start, stop = sales.periods.start[listed], sales.periods.stop[listed]
    segment = sales.marks.take(listed).segment
    is_spread = (units > 0) & (sold is None)
    length = np.where(is_spread, np.minimum(stop, last_day + 1) - start, 1.0)
    dates = (start, sold) if sales.is_production else (None, start)
    pools, pool = pooled(Units.unclaimed(units, dates[0], dates[1], segment), length)
    return replace(claims, segment=None if segment is None else segment[row]), pools, pool[row]


def _until(sales: Sales, as_of: float) -> Floats:
    later = (sales.periods.start > as_of) & (sales.units > 0)
    if later.any():
        doubt = sales.dates.error(int(later.argmax()), "is after the as_of date.")
        warn_data(
            f"{doubt} The {int(sales.units[later].sum()):,} units of such rows are left out, as "
            "is any share of a period that lies after it. To forecast "
            "planned sales, give them as future_sales (--future-sales)."
        )
    return np.where(later, 0, sales.units)


def _dated_by_order(column: Column, claims: Units, sales: Sales) -> Units:
    assert sales.order
    rows: dict[str, int] = {}
    order = np.array([rows.setdefault(key, i) for i, key in enumerate(serial_keys(sales.order))])
    row = np.array([rows.get(key, -1) if key else -1 for key in serial_keys(column)], np.intp)
    complaint = f"is not in {sales.source.name}. Add it there, or correct or delete the claim."
    column.require((claims.count == 0) | (row >= 0), complaint)
    start, stop, *_ = sales.periods
    complaint = (
        "has units of several dates, and its claim does not say which. Give it a date in service."
    )
    column.require((claims.count == 0) | ~np.isin(row, order[start != start[order]]), complaint)
    complaint = f"has a date in {sales.source.name} that is after its claim's. Correct one of them."
    column.require((claims.count == 0) | (start[row] <= claims.ended), complaint)
    middle = np.fmin((start[row] + stop[row] - 1) // 2, claims.ended)
    return claims.where(
        claims.count > 0, sold=middle, **{"built": middle} if sales.is_production else {}
    )


def _by_serial(
    column: Column, claims: Units, sales: Sales, shared: Keys, units: Floats
) -> tuple[Units, Floats, Index]:
    rows, listed = dict[str, int](), sales.serial
    assert listed
    keys = serial_keys(listed, shared[1] if sales.marks.segments else None)
    keys = [key if count else "" for key, count in zip(keys, sales.units.tolist(), strict=True)]
    own = np.array([rows.setdefault(key, i) if key else i for i, key in enumerate(keys)])
    if (again := own != np.arange(own.size)).any():
        doubt = listed.error(int(again.argmax()), "is listed again.")
        warn_data(f"{doubt} Each serial counts once, which leaves out {again.sum():,} of the rows.")
    claimed = serial_keys(column, shared[0] if sales.marks.segments else None)
    row, counted = np.array([rows.get(key, -1) for key in claimed], np.intp), claims.count > 0
    complaint = f"is not among the units of {sales.source.name}. Add it there, or delete the claim."
    by_dates = give("to match claims by their dates", serial=False)
    column.require(~counted | (row >= 0) & (units[row] > 0), complaint, by_dates)
    column.require(claims.count <= 1, "is one unit, but its row counts several. Correct the count.")

    start, stop, *_ = sales.periods
    latest = np.fmin(claims.sold, claims.ended)
    middle = np.clip(latest, start[row], (start[row] + stop[row]) // 2)
    if sales.is_production:
        claims = claims.where(counted & np.isnan(claims.built), built=middle)
    sold = middle if not sales.is_production else None if sales.sold is None else sales.sold[row]
    if sold is not None:
        claims = claims.where(counted & np.isnan(claims.sold), sold=sold)
    complaint = f"has dates in {sales.source.name} that are after its claim's. Correct one of them."
    column.require(
        ~(counted & ((claims.sold > claims.ended) | (claims.built > claims.sold))), complaint
    )
    return claims, np.where(again, 0, units), row


def _by_period(
    fields: Fields,
    claims: Units,
    sales: Sales,
    keys: Keys,
    units: Floats,
    usual_delay: float | None,
) -> tuple[Index, Floats, Index]:
    """For each period and key, a row of the sales and all the units; and each claim's place among
    those."""
    name, listed = sales.source.name, ~np.isnan(sales.periods.start)
    dating = [role for role in ("in_service", "order", "age") if role in fields.used]
    if not dating and fields.rows:
        raise InputError(
            f"{fields.table.name} has no obvious dates in service, by which to age its claims and "
            f"match them to {name}. Name the column with {option('in_service', 'NAME')}."
        )
    start, first, index = np.unique(sales.periods.start[listed], True, True)
    rows = np.flatnonzero(listed)[first]
    stop = sales.periods.stop[rows]
    if (overlaps := start[1:] < stop[:-1]).any():
        raise sales.dates.error(
            int(rows[overlaps.argmax() + 1]),
            f"starts inside another {sales.periods.length}. Correct it.",
            give("if each row is one day's", sales_period="day"),
        )
    column, day = fields.table[next(iter(dating), "failed_on")], claims.sold
    if sales.is_production and fields.rows:
        day = _days_built(fields, claims, sales, usual_delay, start, stop)
        column = fields.table["built_on"] if "built_on" in fields.used else column
    counted = (claims.count > 0) & ~np.isnan(claims.sold)
    period = np.maximum(np.searchsorted(start, day, "right") - 1, 0)
    column.require(
        ~counted | (start[period] <= day) & (day < stop[period]),
        f"is in no {sales.periods.length} of {name}, which runs from {as_date(start[0])} to "
        f"{as_date(stop[-1] - 1)}. Add its period there, or correct or delete the claim.",
    )
    cells, first, index = np.unique(keys[1][listed] * start.size + index, True, True)
    rows, units = np.flatnonzero(listed)[first], np.bincount(index, units[listed]).astype(float)
    if (segment := sales.marks.segment) is not None:
        sales.dates.take(np.flatnonzero(listed)).require(
            segment[listed] == segment[rows[index]],
            f"has units of several groups, covariates or covers, and {fields.table.name} does not "
            "say which of them claimed. Give it the same columns.",
        )
    wanted = keys[0] * start.size + period
    period = np.minimum(cells.searchsorted(wanted), cells.size - 1)
    column.require(
        ~counted | (cells[period] == wanted),
        f"is in a {sales.periods.length} in which {name} has no units like this claim's. Add them "
        "there, or correct or delete the claim.",
    )
    claimed = np.bincount(period[counted], claims.count[counted], cells.size)
    if (claimed > units).any():
        k = int((claimed > units).argmax())
        so_far = np.where(counted & (period == k), claims.count, 0).cumsum()
        raise sales.dates.error(
            int(rows[k]),
            f"has {units[k]:,.0f} units but {claimed[k]:,.0f} claims; the first too many is at "
            f"{column.place(int((so_far > units[k]).argmax()))}. Correct the units, or name the "
            f"claims' serial numbers with {option('serial', 'NAME')} so that repeats are known.",
        )
    return rows, units, period


def _days_built(
    fields: Fields,
    claims: Units,
    sales: Sales,
    usual_delay: float | None,
    start: Floats,
    stop: Floats,
) -> Floats:
    """Where a claim does not say, its unit comes from the period that a usual delay points to."""
    delays = (claims.sold - claims.built)[claims.count > 0]
    if usual_delay is None and np.isnan(delays).all():
        raise InputError(
            f"{sales.source.name} counts units as they were built, but {fields.table.name} does "
            f"not say when its units were. Name that column with {option('built_on', 'NAME')}, or "
            "give the time to sale as sale_delay= (--sale-delay), which may be 0."
        )
    guess = claims.sold - np.rint(np.nanmedian(delays) if usual_delay is None else usual_delay)
    period = np.maximum(np.searchsorted(start, guess, "right") - 1, 0)
    guess = np.minimum(np.clip(guess, start[period], stop[period] - 1), claims.sold)
    return np.where(np.isnan(claims.built), guess, claims.built)


def warn_of_missing_claims(name: str, claims: Units, survivors: Units, as_of: float) -> None:
    """Whether the claims start later than the sales, or stop before as_of, by more than chance."""
    by_building = bool(np.isnan(survivors.sold).any())
    began, others = ((u.built if by_building else u.sold) for u in (claims, survivors))
    rows = (claims.count > 0) & ~np.isnan(began)
    if not rows.any():
        return
    filed, count = np.fmax(claims.ended, claims.reported)[rows], claims.count[rows]
    days, index = np.unique(np.concatenate([began[rows], others]), return_inverse=True)
    started = np.cumsum([0, *np.bincount(index, np.concatenate([count, survivors.count]))])

    def could_claim_by(day: float) -> Floats:
        """For each claim, the units that were old enough for one like it."""
        return started[np.searchsorted(days, day - (filed - began[rows]), "right")]

    first, last = filed.min(), filed.max()
    before, watched = could_claim_by(first - 1), could_claim_by(last)
    gaps = {
        f"before {as_date(first)}": (
            before,
            "If earlier ones were left out, so must their sales be",
        ),
        f"after {as_date(last)}": (
            could_claim_by(as_of) - watched,
            "If the file is older than as_of, give its own date",
        ),
    }
    for when, (exposed, remedy) in gaps.items():
        missed = (count * exposed / (watched - before)).sum()
        if missed > max(_MISSED_CLAIMS, _MISSED_SHARE * count.sum()) and count.sum() > 30:
            warn_data(
                f"{name} has no claims {when}, where the rest lead one to expect about "
                f"{missed:,.0f}. {remedy}, or the claim rate will be too low."
            )
