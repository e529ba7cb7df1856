"""The one error and the one warning that users handle."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_PREFIX = ContextVar("prefix", default="")


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""

    __module__ = "fastwarranty"


class FastwarrantyWarning(UserWarning):
    """A result that deserves doubt."""

    __module__ = "fastwarranty"


def warn(message: str) -> None:
    """Warns at the caller's own line, however deep in the package the doubt arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, "<string>")):
        frame, level = frame.f_back, level + 1
    warnings.warn(_PREFIX.get() + message, FastwarrantyWarning, stacklevel=level)


@contextmanager
def prefixed(text: str) -> Iterator[None]:
    """Starts each warning with this text."""
    token = _PREFIX.set(text)
    try:
        yield
    finally:
        _PREFIX.reset(token)


def missing_extra(extra: str, package: str, purpose: str) -> InputError:
    return InputError(
        f"{purpose} needs the package {package} (fastwarranty's '{extra}' extra). "
        f"Install it with: pip install {package}"
    )
