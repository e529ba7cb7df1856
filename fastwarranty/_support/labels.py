"""The names of lines, parts and levels, as they compare."""

import unicodedata
from collections.abc import Sequence

from .arguments import shown
from .errors import InputError

_BETWEEN = " / "  # the values of several columns, in one name
_MOST_LISTED = 12


def label_of(value: object) -> str:
    """Empty where it is missing."""
    if isinstance(value, tuple | list):
        return _BETWEEN.join(map(label_of, value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or str(value) in ("nan", "<NA>") else str(value)


def label_key(text: str) -> str:
    """Spreadsheets drop a number's leading zeros."""
    key = " ".join(unicodedata.normalize("NFKC", text).split()).casefold()
    return key.lstrip("0").rjust(30, "0") if key.isdecimal() else key


def place_among(names: Sequence[str], value: object) -> int | None:
    keys, key = list(map(label_key, names)), label_key(label_of(value))
    return keys.index(key) if key in keys else None


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    return ", ".join(map(shown, names[:_MOST_LISTED])) + more


def required_among(names: Sequence[str], value: object, what: str) -> int:
    if (place := place_among(names, value)) is None:
        remedy = f"Choose from {listing(names)}" if names else "The fit has none: leave it out"
        raise InputError(f"{what} is {shown(value)}, which the fit does not know. {remedy}.")
    return place
