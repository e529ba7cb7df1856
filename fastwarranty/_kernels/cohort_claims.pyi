from .._support.arguments import Floats, Index

def with_effects(
    hazards: Floats,
    costs: Floats,
    ages: Index,
    discounts: Floats,
    vintages: Index,
    units: Floats,
    levels: Floats,
    covered: Floats,
    ending: Floats,
    calendar: Floats,
    by_age: Floats,
    rush: Floats,
    fails_once: bool,
) -> tuple[Floats, Floats]: ...
