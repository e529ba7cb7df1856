"""Warranty terms, and the market that they are offered in."""

from .market import PER_AXIS_FIELDS, Market, check_market, filled_in, on_axis
from .warranty import Axes, Own, Warranty, Warranty2D, join_warranty, single_terms, split_warranty

__all__ = [
    "PER_AXIS_FIELDS",
    "Axes",
    "Market",
    "Own",
    "Warranty",
    "Warranty2D",
    "check_market",
    "filled_in",
    "join_warranty",
    "on_axis",
    "single_terms",
    "split_warranty",
]
