"""A book's results by line and by part, and its findings."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._projection.book import Book
from .._projection.portfolio_book import PortfolioBook
from .._support.stack_guard import on_ample_stack

T = TypeVar("T")


def split(book: Book, result: Callable[[int], T]) -> dict[str, dict[str, T]]:
    """`result` takes a row of the book's."""
    first = 1 + len(book.groups)
    return {
        "by_group": {name: result(row) for row, name in enumerate(book.groups, 1)},
        "by_part": {name: result(row) for row, name in enumerate(book.parts, first)},
    }


class Findings:
    """Each costs a projection, so they are worked out when they are first read or pickled."""

    def __init__(self, book: PortfolioBook | dict[str, float]) -> None:
        self._found = book

    @on_ample_stack
    def amounts(self) -> dict[str, float]:
        if not isinstance(found := self._found, dict):
            found = self._found = found.findings()
        return dict(found)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Findings) and self.amounts() == other.amounts()

    def __reduce__(self) -> tuple[Any, ...]:
        return Findings, (self.amounts(),)


def findings_of(book: Book) -> Findings | None:
    return Findings(book) if isinstance(book, PortfolioBook) else None
