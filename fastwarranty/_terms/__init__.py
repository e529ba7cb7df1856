"""Warranty terms, and the market that they are offered in."""

from .constraints import Limits, check_limits, no_limits
from .cover import Cover
from .demand import Demand, responses, todays_terms
from .market import PER_AXIS_FIELDS, Market, MaybePerAxis, check_market, filled_in, on_axis
from .warranty import Axes, Own, Warranty, Warranty2D, join_warranty, single_terms, split_warranty

__all__ = [
    "PER_AXIS_FIELDS",
    "Axes",
    "Cover",
    "Demand",
    "Limits",
    "Market",
    "MaybePerAxis",
    "Own",
    "Warranty",
    "Warranty2D",
    "check_limits",
    "check_market",
    "filled_in",
    "join_warranty",
    "no_limits",
    "on_axis",
    "responses",
    "single_terms",
    "split_warranty",
    "todays_terms",
]
