"""A book's results by line and by part, and its findings."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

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


class Deferred(Generic[T]):
    """A dict that costs a projection or more, and is worked out when first read or pickled."""

    def __init__(self, found: Callable[[], dict[str, T]] | dict[str, T]) -> None:
        self._found = found

    @on_ample_stack
    def get(self) -> dict[str, T]:
        if callable(found := self._found):
            found = self._found = found()
        return dict(found)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Deferred) and self.get() == other.get()

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self.get(),)


def findings_of(book: Book | None) -> Deferred[float]:
    return Deferred(book.findings if isinstance(book, PortfolioBook) else {})
