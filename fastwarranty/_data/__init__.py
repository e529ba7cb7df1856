"""Failure data on one axis and on two. Both are immutable, and checked when made."""

from .bounds import Bounds
from .datasets import AnyRows, LifeData, RepairData, UsageData, as_data, check_data, rows_of
from .experience import Source
from .pairs import FAILED, NO_CLAIM, RUNNING, STATUSES, SURVIVORS, Pairs

__all__ = [
    "FAILED",
    "NO_CLAIM",
    "RUNNING",
    "STATUSES",
    "SURVIVORS",
    "AnyRows",
    "Bounds",
    "LifeData",
    "Pairs",
    "RepairData",
    "Source",
    "UsageData",
    "as_data",
    "check_data",
    "rows_of",
]
