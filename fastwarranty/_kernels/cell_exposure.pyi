from .._support.arguments import Floats, Index

def exposures(
    spells: Floats,
    places: Index,
    curves: Floats,
    step: float,
    edges: Floats,
    periods: Index,
    reported: Floats,
    cohorts: int,
    ages: int,
) -> Floats: ...
