"""Makes an experience from lifetimes: bounds on one axis, or age and usage together."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arguments import Flags, Floats, choice, floats, require, shown
from .._support.errors import InputError
from .dated_units import FAILED, NO_CLAIM, RUNNING, STATUSES
from .experience import Columns, Experience
from .validation import alongside, check_count, check_times, place_zeros

SURVIVORS = ("steady", "independent")


def make_bounds(
    lower: Floats,
    upper: Floats,
    count: ArrayLike | None,
    entry: ArrayLike | None,
    seen_until: ArrayLike | None,
    mode: Any = None,
) -> Experience:
    weights = check_count(count, lower)
    if (zero := upper == 0).any():
        seen = np.concatenate([lower[weights > 0], upper[weights > 0]])
        upper = place_zeros("age", upper, weights, seen)
        lower = np.where(zero, upper, lower)
    window, start = {}, np.zeros(())
    if entry is not None:
        start = window["entry"] = _check_entry(entry, lower, upper)
        lower = np.maximum(lower, start)
    if seen_until is not None:
        window["seen_until"] = _check_seen_until(seen_until, start, lower, upper, zero)
        upper = np.minimum(upper, window["seen_until"])
        lower = np.where(zero, upper, lower)
    labels = {}
    if mode is not None:
        labels["mode"], window["mode"] = _check_mode(mode, upper)
    failed = upper < np.inf
    status = np.multiply(RUNNING, ~failed, dtype=np.int8)  # FAILED is 0
    columns: Columns = {"count": weights, "age": lower, "status": status, **window}
    if (failed & (lower < upper)).any():
        columns |= {"lower": lower, "age": np.where(failed, upper, lower)}
    return Experience(labels=labels).with_rows(columns)


def _check_entry(entry: ArrayLike, lower: Floats, upper: Floats) -> Floats:
    start = alongside("entry", floats("entry", entry), lower)
    require((start >= 0) & (start < np.inf), "entry", start, "Give a finite age from 0.")
    in_time = np.where((lower < upper) & (upper < np.inf), start < upper, start <= lower)
    remedy = "That is after the row's own time. Give the age from which the unit was watched."
    require(in_time, "entry", start, remedy)
    return start


def _check_seen_until(
    seen_until: ArrayLike, entry: Floats, lower: Floats, upper: Floats, at_zero: Flags
) -> Floats:
    end = alongside("seen_until", floats("seen_until", seen_until), lower)
    require(end > entry, "seen_until", end, "Give an age above 0 and the row's entry, or inf.")
    remedy = "That row is a survivor, so it did not have to fail to be in the data. Give it inf."
    require((upper < np.inf) | (end == np.inf), "seen_until", end, remedy)
    remedy = "That is before the row's failure. Give the age by which it had to fail to be seen."
    require(
        np.where(lower == upper, end >= lower, end > lower) | at_zero, "seen_until", end, remedy
    )
    return end


def _check_mode(mode: Any, upper: Floats) -> tuple[tuple[str, ...], Floats]:
    """The labels, and each row's number among them: -1 for a survivor or an unknown mode."""
    try:
        cells = alongside("mode", np.array(mode, object), upper).tolist()
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"mode is {shown(mode)}. Give one label for each row.") from None
    texts = ["" if c is None or str(c) in ("nan", "<NA>") else str(c).strip() for c in cells]
    labels, index = np.unique(["", *np.where(upper < np.inf, texts, "")], return_inverse=True)
    return tuple(labels[1:].tolist()), index[1:].astype(float) - 1


def make_pairs(
    age: ArrayLike,
    usage: ArrayLike,
    status: ArrayLike | None,
    count: ArrayLike | None,
    survivors: str,
) -> Experience:
    ages = check_times("age", age, unknown=True)
    usages = alongside("usage", check_times("usage", usage, unknown=True), ages)
    remedy = "So is its usage. Give at least one of them, or leave the row out."
    require(~(np.isnan(ages) & np.isnan(usages)), "age", ages, remedy)
    codes = alongside("status", _status_codes(True if status is None else status), ages)
    weights = check_count(count, ages)
    failures, rows = weights * (codes == FAILED), slice(None) if weights.all() else weights > 0
    steady = choice("survivors", survivors, SURVIVORS) == "steady"
    age = place_zeros("age", ages, failures, ages[rows])
    usage = place_zeros("usage", usages, failures, usages[rows])
    columns = {"count": weights, "age": age, "usage": usage, "status": codes}
    return Experience(steady=steady).with_rows(columns)


def _status_codes(status: Any) -> NDArray[np.int8]:
    try:
        values = np.asarray(status)
    except ValueError:
        values = floats("status", status)
    if values.dtype.kind in "biuf":
        codes = np.int8(RUNNING + 1) * (values == 0) + np.int8(FAILED + 1) * (values == 1) - 1
    else:
        values = values.astype(str)
        words = [values == word for word in (*STATUSES, "True", "False")]
        codes = np.select(words, [FAILED, RUNNING, NO_CLAIM, FAILED, RUNNING], -1)
    remedy = "Give true (failed) or false, or 'failed', 'running' or 'no-claim'."
    require(codes >= 0, "status", values, remedy)
    return codes.astype(np.int8)
