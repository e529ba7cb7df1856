"""The words and numbers that say whether a unit failed."""

import re

import numpy as np

from .._data import FAILED, NO_CLAIM, RUNNING
from .._support.checks import Floats, shown
from .._support.errors import InputError
from .names import means_survival, option, words
from .table import MISSING, Column, as_text

_YES, _NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false"}
_WORDS = {
    **dict.fromkeys(["f", "failed", "fail", "failure", "replaced", "broken"], FAILED),
    **dict.fromkeys(["s", "suspended", "suspension", "censored", "right censored"], RUNNING),
    **dict.fromkeys(["running", "survived", "survivor", "working", "ok", "in service"], RUNNING),
    **dict.fromkeys(["no claim", "noclaim"], NO_CLAIM),
}


def _key(cell: str) -> str:
    text = cell.strip()
    if re.fullmatch(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?", text):
        return f"{float(text.replace(',', '.')) + 0:.15g}"
    return "" if text.lower() in MISSING else words(text) or text


def _meaning(key: str) -> str:
    return "1" if key in _YES else "0" if key in _NO else key


def parse_statuses(column: Column, failed_value: object) -> Floats:
    """Status codes. `failed_value` is the cell that marks a failure, if the user named one."""
    cells = column.cells if isinstance(column.cells, list) else np.unique(column.cells).tolist()
    keys = {_key(as_text(cell)) for cell in set(cells)}
    if failed_value is not None:
        return _by_marker(column, keys, _meaning(_key(as_text(failed_value))))

    def convert(cell: str) -> float:
        key = _key(cell)
        if key in _YES | _NO or (key == "f" and "t" in keys):
            if means_survival(column.name):
                raise ValueError(
                    "is ambiguous: under that name, 1 or yes usually means that the unit did not "
                    f"fail. Say which value marks a failure: {option('failed_value', '0')} or 1."
                )
            return FAILED if key in _YES else RUNNING
        if key in _WORDS:
            return _WORDS[key]
        raise ValueError(
            "is not a status such as 1/0, yes/no, F/S or failed/suspended. Correct it, or name "
            f"the value that marks a failure with {option('failed_value', 'VALUE')}."
        )

    return column.each(convert)


def _by_marker(column: Column, keys: set[str], marker: str) -> Floats:
    meanings = set(map(_meaning, keys))
    if marker not in meanings and marker not in ("0", "1"):
        raise InputError(
            f"failed_value is {shown(marker)}, which the column {shown(column.name)} never holds. "
            f"Choose from {shown(sorted(keys))}."
        )
    # One other value may mark survivors; a second could as well be a typing error.
    others = {"0": ["1"], "1": ["0"]}.get(marker, []) if meanings >= {"0", "1"} else []

    def convert(cell: str) -> float:
        key = _meaning(_key(cell))
        if key == marker:
            return FAILED
        if _WORDS.get(key, FAILED) != FAILED:
            return _WORDS[key]
        others.append(key)
        if key != others[0]:
            raise ValueError(
                f"is a third status, beside {shown(marker)} and {shown(others[0])}. Recode the "
                "column as failed or running."
            )
        return RUNNING

    return column.each(convert)
