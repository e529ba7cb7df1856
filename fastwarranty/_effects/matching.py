"""Which of a fit's lines, parts and covariates some data's are."""

from collections.abc import Iterator, Sequence

from .._data import Experience
from .._data.parts import of_part
from .._data.segments import Segments
from .._models import Life
from .._models.portfolio import Portfolio
from .._support.errors import InputError
from .._support.labels import listing, place_among, required_among


def lines_in(portfolio: Portfolio, names: Sequence[str]) -> list[str | None]:
    """As the fit spells them. Any other is a line that it has not seen."""
    known = portfolio.lines
    return [name if (k := place_among(known, name)) is None else known[k] for name in names] or [
        None
    ]


def check_lines(portfolio: Portfolio, segments: Segments) -> None:
    if portfolio.lines[1:] and not segments.group.names:
        raise InputError(
            f"The fit has the lines {listing(portfolio.lines)}, and these data have none. Name "
            "their column with by= (--by), or take one line's life with the fit's given()."
        )


def parts_in(portfolio: Portfolio, data: Experience) -> Iterator[tuple[Life, Experience]]:
    """Each of the fit's lives, with its own experience."""
    if not portfolio.parts:
        yield portfolio.main_life, data
        return
    if data.failures and not data.parts:
        raise InputError(
            f"The fit has the parts {listing(portfolio.parts)}, and these claims name none. Give "
            "their column with part= (--part), or take all together with the fit's given()."
        )
    for name in data.parts:
        required_among(portfolio.parts, name, "A part in the data")
    for name, life in portfolio.lives.items():
        place = place_among(data.parts, name)
        yield life, of_part(data, len(data.parts) if place is None else place)
