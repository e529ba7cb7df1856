"""Warranty terms, and the market that they are offered in."""

from .constraints import Limits, check_limits, no_limits
from .cover import Cover
from .demand import Demand, responses, todays_terms
from .market import PER_AXIS_FIELDS, Market, MaybePerAxis, check_market, filled_in, on_axis
from .plan import Plan, cover_of
from .warranty import Axes, Own, Warranty, Warranty2D, join_warranty, single_terms, split_warranty
