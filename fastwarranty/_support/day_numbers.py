"""Day numbers, as `datetime.date.toordinal` counts them, and months since the start of 1970."""

import datetime

import numpy as np

from .arguments import Floats, Index

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MONTHS = "January February March April May June July August September October November December"
MONTH_NAMES = _MONTHS.split()
YEAR = 365.25  # days
DAYS = {"days": 1.0, "weeks": 7.0, "months": YEAR / 12, "years": YEAR}
_UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()


def months_of(days: Floats) -> Index:
    dates = (np.nan_to_num(days, nan=_UNIX_EPOCH) - _UNIX_EPOCH).astype(int).astype("datetime64[D]")
    return dates.astype("datetime64[M]").astype(int)


def first_of(months: Index) -> Floats:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(float) + _UNIX_EPOCH


def period_name(month: int, months: int) -> str:
    """Of the period of so many months that starts with this one."""
    year, month = divmod(month, 12)
    spelling = {3: "{0}-Q{2}", 12: "{0}"}.get(months, "{0}-{1:02}")
    return spelling.format(1970 + year, month + 1, month // 3 + 1)


def period_ends(last: float, months: int, count: int) -> Floats:
    """Of so many periods, counted back from this day. A month's end leads to months' ends."""
    month = months_of(np.array(last)) - months * np.arange(count)[::-1]
    first, ends = first_of(month), first_of(month + 1) - 1
    return ends if ends[-1] == last else np.minimum(first + last - first[-1], ends)


def calendar_periods(first: float, last: float, months: int) -> tuple[list[str], Index]:
    """Those that hold these days: their names, and their first days with one more."""
    low, high = months_of(np.array([first, last])) // months
    starts = np.arange(low, high + 2) * months
    return [period_name(int(month), months) for month in starts[:-1]], first_of(starts).astype(int)
