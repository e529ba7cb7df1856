"""What was seen. It is immutable, and checked when made."""

from .datasets import (
    AnyData,
    LifeData,
    RepairData,
    UsageData,
    as_data,
    experience_for,
    experience_of,
)
from .dated_units import FAILED, NO_CLAIM, RUNNING, STATUSES
from .experience import Experience, Source
from .insured_units import InForce, UnitStates, states_of
from .lifetimes import SURVIVORS
