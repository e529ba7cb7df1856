"""Failure data on one axis and on two. Both are immutable, and checked when made."""

from .._checks import shown
from .._errors import InputError
from .base import Data, Source
from .life import LifeData
from .usage import FAILED, NO_CLAIM, RUNNING, STATUSES, SURVIVORS, UsageData

__all__ = [
    "FAILED",
    "NO_CLAIM",
    "RUNNING",
    "STATUSES",
    "SURVIVORS",
    "Data",
    "LifeData",
    "Source",
    "UsageData",
    "check_data",
]


def check_data(data: object, axes: int, user: str) -> LifeData | UsageData:
    if not isinstance(data, LifeData | UsageData):
        raise InputError(f"data is {shown(data)}. Give LifeData, UsageData or a result of read.")
    if data._axes != axes:
        remedy = "LifeData on one of them" if axes == 1 else "UsageData, with age and usage"
        has = "one axis, but the data have two" if axes == 1 else "two axes, but the data have one"
        raise InputError(f"{user} has {has}. Give {remedy}, or choose another family.")
    return data
