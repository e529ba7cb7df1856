"""The one error and the warnings that users handle."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Self

from .progress import line_cleared

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""

    __module__ = "fastwarranty"


class FastwarrantyWarning(UserWarning):
    """A result that deserves doubt. Each is also one of the four kinds that derive from it."""

    __module__ = "fastwarranty"


class DataWarning(FastwarrantyWarning):
    """A table or an argument may not mean what it was taken to mean."""

    __module__ = "fastwarranty"


class FitWarning(FastwarrantyWarning):
    """The life does not fit the data, or the data and the draws do not settle it."""

    __module__ = "fastwarranty"


class ExtrapolationWarning(FastwarrantyWarning):
    """An answer lies far beyond the data, and so rests on the family and the priors."""

    __module__ = "fastwarranty"


class AccuracyWarning(FastwarrantyWarning):
    """A number has more numerical or Monte Carlo error than is usual."""

    __module__ = "fastwarranty"


CATEGORIES = {
    c.__name__: c for c in (DataWarning, FitWarning, ExtrapolationWarning, AccuracyWarning)
}


class Doubt(str):
    """A warning's text, which knows its `category`."""

    category: type[FastwarrantyWarning]

    def __new__(cls, category: type[FastwarrantyWarning], text: str) -> Self:
        doubt = super().__new__(cls, text)
        doubt.category = category
        return doubt

    def __reduce__(self) -> tuple[Any, ...]:
        return Doubt, (self.category, str(self))


# Each keeps the warnings given within it, and may hold them back from those outside.
_KEEPERS = ContextVar[tuple[tuple[list[Doubt], bool], ...]]("keepers", default=())


def warn(category: type[FastwarrantyWarning], text: str) -> None:
    """Warns at the caller's own line, however deep in the package the doubt arose."""
    for kept, holds_back in _KEEPERS.get():
        kept.append(text if isinstance(text, Doubt) else Doubt(category, text))
        if holds_back:
            return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, "<string>")):
        frame, level = frame.f_back, level + 1
    with line_cleared():
        warnings.warn(str(text), category, stacklevel=level)


warn_data, warn_fit = partial(warn, DataWarning), partial(warn, FitWarning)
warn_extrapolation = partial(warn, ExtrapolationWarning)
warn_accuracy = partial(warn, AccuracyWarning)


@contextmanager
def keeping_warnings(holds_back: bool = False) -> Iterator[list[Doubt]]:
    """Unlike warnings.catch_warnings, this leaves other threads' alone."""
    kept: list[Doubt] = []
    token = _KEEPERS.set(((kept, holds_back), *_KEEPERS.get()))
    try:
        yield kept
    finally:
        _KEEPERS.reset(token)


def missing_extra(extra: str, package: str, purpose: str) -> InputError:
    return InputError(
        f"{purpose} needs the package {package} (fastwarranty's '{extra}' extra). "
        f"Install it with: pip install {package}"
    )
