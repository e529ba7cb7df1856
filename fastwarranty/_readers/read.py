"""`read`: from a file, standard input or a frame to data."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from .._data import SURVIVORS, Experience, LifeData, UsageData, as_data
from .._models import Life
from .._support.arguments import choice, instance
from .._support.day_numbers import DAYS
from .._support.errors import Doubt, InputError, warn
from .._support.progress import as_stage
from .._support.stack_guard import on_ample_stack
from .attempt import Outcome, Reading, outcome_of
from .date_spellings import ORDERS
from .duplicates import CHOICES
from .periods import PERIODS
from .remedies import Guess, Settings, merged, spelled
from .repeatable import repeating
from .sources import Opened, open_sales
from .trials import tried_guess, tried_refusal

Role = str | Literal[False] | None
Cover = float | str | tuple[float | str, float | str] | Sequence[float | str]

_CHOICES = {
    "survivors": SURVIVORS,
    "decimal": (".", ","),
    "date_order": ORDERS,
    "unit": DAYS,
    "sales_period": PERIODS,
    "duplicates": CHOICES,
}
_ROWS_TRIED, _SALES_TRIED = 2000, 50_000  # to try a warning's remedies


@on_ample_stack
@as_stage("reading")
def read(
    path_or_frame: Any,
    age: Role = None,
    usage: Role = None,
    status: Role = None,
    count: Role = None,
    *,
    lower: Role = None,
    upper: Role = None,
    removed: Role = None,
    shipped: Role = None,
    in_service: Role = None,
    failed_on: Role = None,
    unobserved: int | None = None,
    ages: str | None = None,
    as_of: str | datetime.date | None = None,
    unit: str | None = None,
    failed_value: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: bool = False,
    entry: Role = None,
    seen_until: Role = None,
    serial: Role = None,
    built_on: Role = None,
    reported_on: Role = None,
    survivors: str = "steady",
    cover: Cover | Mapping[Any, float | tuple[float, float]] | None = None,
    sales: Any = None,
    sales_sheet: str | None = None,
    sales_date: str | None = None,
    sales_period: str | None = None,
    report_lag: Life | float | None = None,
    sale_delay: Life | float | None = None,
    mode: Role | Sequence[str] = None,
    ignore: str | Sequence[str] = (),
    cumulative: bool | None = None,
    cost: Role | Sequence[str] = None,
    by: str | Sequence[str] | None = None,
    part: str | None = None,
    covariates: str | Sequence[str] | None = None,
    departed: bool | None = None,
    paid_on: Role = None,
    recovered: Role = None,
    where: Mapping[str, Any] | None = None,
    duplicates: str | None = None,
    strict: bool = False,
) -> LifeData | UsageData:
    """Data from text, a workbook, Parquet, "-" (standard input), an open file or a frame.

    The options up to `failed_on`, from `entry` to `reported_on`, `mode` and `cost` name columns.
    Obvious names need none, and False says that there is none; naming `age` without `usage` reads
    one axis. `cost` may list columns to add up, and `mode` a flag for each cause. A column that is
    not used is warned of, unless it is plainly harmless or in `ignore`. Where serials repeat, the
    result is also a `RepairData`.

    `where` maps columns to the value, or values, of the rows to read. `duplicates` is "keep" or
    "drop". With `strict`, a column that is neither named nor ignored is an error, and so is any
    guess; the result's `.source.options` repeat a reading in that way.

    With `sales` (a file, a frame or a sheet), the table holds only claims, and the other units are
    survivors. `cover` is the age, or (age, usage), inside which claims are made. `report_lag` and
    `sale_delay` are estimated from the dates unless given. See docs/claims.md for these, and
    docs/input.md for the rest. Identical rows are merged, and the result's `.source` says how the
    table was understood.

    `by` names the columns of the product line, `covariates` others that bear on the rate of claims,
    and `part` that of the part claimed for. All but the last must be in the sales too. `cover` may
    name a column on each axis, or map each line to its cover. `departed` says whether a unit whose
    record ends before `as_of` has left the field. See docs/company.md.

    `paid_on` names the dates of payment, which are empty for a claim that is still owed, and
    `recovered` what suppliers gave back. Both are for `reserve`, and are used only if named.
    """
    settings = dict(locals())
    del settings["path_or_frame"], settings["progress"]
    joins = sales is not False and (sales is not None or sales_sheet is not None)
    settings["sales"] = False if sales is False else None
    _check(settings, joins)
    Reading(settings, joins)  # which checks the rest before any file is opened
    source = Opened(path_or_frame, encoding)
    sources = source, open_sales(source, sales) if joins else None
    outcome = _attempt(*sources, settings, {})
    data, guesses = outcome.result, outcome.guesses
    if isinstance(data, InputError):
        for doubt in (x for x in outcome.doubts if not isinstance(x, Guess)):
            warn(doubt.category, doubt)
        raise tried_refusal(data, partial(_attempt, *sources, settings))
    doubts = _with_tried_remedies(outcome, *sources, settings)
    if strict and guesses:
        raise _strict_refusal([x for x in doubts if isinstance(x, Guess)])
    for doubt in (x for x in doubts if not (isinstance(x, Guess) and x.is_quiet)):
        warn(doubt.category, doubt)
    assert data.source
    usual = {"survivors": None} if survivors == "steady" else {}
    options = repeating(settings | usual, guesses)
    return as_data(data.replace(source=replace(data.source, options=options)))


def _check(settings: Settings, joins: bool) -> None:
    for name, allowed in _CHOICES.items():
        if settings[name] is not None or name == "survivors":
            choice(name, settings[name], allowed)
    for name in ("encoding", "sheet", "sales_sheet"):
        instance(name, "" if settings[name] is None else settings[name], str, "a name")
    for name in ("cumulative", "departed", "strict"):
        instance(name, False if settings[name] is None else settings[name], bool, "True or False")
    if not joins and (settings["sales_date"] or settings["sales_period"]):
        raise InputError("sales_date and sales_period describe a table of sales. Give sales too.")


def _attempt(source: Opened, sales: Opened | None, settings: Settings, more: Settings) -> Outcome:
    settings = merged(settings, more)
    return outcome_of(lambda: Reading(settings, sales is not None).data(source, sales))


def _with_tried_remedies(
    outcome: Outcome, source: Opened, sales: Opened | None, settings: Settings
) -> list[Doubt]:
    """On a large table they are tried on its first rows, if those can be read alone."""
    doubts = list(dict.fromkeys(outcome.doubts))
    if not any(point.remedies for guess in outcome.guesses for point in guess.points):
        return doubts
    trial = partial(_attempt, source.cut(_ROWS_TRIED), sales, settings)
    is_large = source.rows > _ROWS_TRIED
    if (sales and sales.rows > _SALES_TRIED) or (
        is_large and not isinstance(trial({}).result, Experience)
    ):
        return doubts
    return [tried_guess(x, trial) if isinstance(x, Guess) else x for x in doubts]


def _strict_refusal(guesses: list[Guess]) -> InputError:
    faults = [" ".join(map(str, guess.points)) for guess in guesses]
    confirming = repeating({}, guesses)
    ending = "Mend the table, or read it without strict."
    if confirming.pop("strict"):
        ending = f"To confirm this reading, give {spelled(confirming)}."
    return InputError(f"strict allows no guess. {' '.join(faults)} {ending}")
