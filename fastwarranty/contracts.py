"""Compensation contracts: how much to promise for each failure beyond a tolerated number.

The model is that of Utkin, Coolen and Gurov (2015); docs/contracts.md describes it.
"""

from ._contracts.contract_bounds import Quote, Sweep, quote, smallest_tolerance, sweep
from ._contracts.contract_terms import AnyMean, Box, Contract, History, KnownRate, Triangle
from ._contracts.excess import expected_excess

__all__ = [
    "AnyMean",
    "Box",
    "Contract",
    "History",
    "KnownRate",
    "Quote",
    "Sweep",
    "Triangle",
    "expected_excess",
    "quote",
    "smallest_tolerance",
    "sweep",
]
