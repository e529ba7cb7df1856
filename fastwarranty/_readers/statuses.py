"""The words and numbers that say whether a unit failed."""

import re

import numpy as np

from .._data import FAILED, NO_CLAIM, RUNNING
from .._support.arguments import Floats, shown
from .._support.errors import InputError
from .cells import MISSING, Column, as_text
from .months import unaccented
from .names import means_survival, words
from .remedies import Refusal, give, guess

# Beside the data's own codes: a failure some time before the row's age, or between its bounds.
LEFT, INTERVAL = -1, -2

_YES = {"1", "yes", "y", "true", "t", "ja", "j", "oui", "si", "wahr", "vrai", "sim", "tak"}
_NO = {"0", "no", "n", "false", "nein", "non", "nee", "falsch", "faux", "nao", "nie"}
_TICKS = frozenset("xsoda")  # a yes: si, oui, da, ano
_SPELLINGS = {
    FAILED: "f|failed|fail|failure|replaced|broken|exact|exact failure|uncensored|dead|died"
    "|defective"
    "|repair|repaired|replacement|claimed|returned|ausfall|ausgefallen|defekt|panne|defaillant|fallo|guasto",
    RUNNING: "s|suspended|suspension|suspend|censored|censor|right censored|right|running|survived"
    "|survivor|working|ok|in service|alive|operating|not failed|unfailed|no failure|intakt|zensiert"
    "|end|end of observation|in betrieb|i o|censure|censurado|en service",
    NO_CLAIM: "no claim|noclaim",
    LEFT: "left|left censored",
    INTERVAL: "interval|interval censored",
}
_WORDS = {word: code for code, spellings in _SPELLINGS.items() for word in spellings.split("|")}
_LETTERS = {"c": RUNNING, "r": RUNNING, "l": LEFT, "i": INTERVAL}


def is_flag(cell: str) -> bool:
    return _key(cell) in _YES | _NO | {"x"}


def tick_in(cells: list[str]) -> str | None:
    """A letter that means yes, as the others are all noes."""
    keys = set(map(_key, cells))
    ticks = keys - _NO - {""} if keys & _NO or keys == {"x", ""} else set()
    return ticks.pop() if len(ticks) == 1 and ticks <= _TICKS and "0" not in keys else None


def is_yes(cell: str) -> bool:
    return _key(cell) in _YES | {"x"}


def says_failed(cell: str) -> bool:
    return is_yes(cell) or _WORDS.get(_key(cell)) == FAILED


def is_status_word(cell: str) -> bool:
    return _key(cell) in _WORDS or _key(cell) == "c"


def is_event_word(cell: str) -> bool:
    """Whether it belongs to a table in which a unit has many rows."""
    return _key(cell) in ("end", "end of observation")


def says_who_failed(cells: list[str]) -> bool:
    """Whether these words tell failures from survivors under any heading, as sides would not."""
    keys = set(map(_key, cells))
    return all(map(is_status_word, cells)) and len(keys) > 1 and FAILED in map(_WORDS.get, keys)


def status_kinds(cells: list[str]) -> np.ndarray:
    """A number for each, which all the spellings of one status share."""
    meanings = [str(_WORDS.get(key, _meaning(key))) for key in map(_key, cells)]
    return np.unique(meanings, return_inverse=True)[1]


def _key(cell: str) -> str:
    text = re.sub(r"^(?:\((\d+)\)|(\d+)-|[\u2212\u2013](\d+))$", r"-\1\2\3", cell.strip())
    if re.fullmatch(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?", text):
        return f"{float(text.replace(',', '.')) + 0:.15g}"
    return "" if text.lower() in MISSING else unaccented(words(text)) or text


def _meaning(key: str) -> str:
    return "1" if key in _YES else "0" if key in _NO else key


def parse_statuses(column: Column, failed_value: object) -> Floats:
    """Status codes. `failed_value` is the cell that marks a failure, if the user named one."""
    keys = set(map(_key, column.distinct))
    if failed_value is not None:
        return _by_marker(column, keys, _meaning(_key(as_text(failed_value))))
    # A letter means something only in company: C could as well be a claim, and R a repair. Beside
    # a no, S is no suspension but a Spanish yes.
    letters = _LETTERS if {"l", "r"} <= keys else {"c": RUNNING} if "f" in keys else {}
    tick = tick_in(column.distinct)
    spellings = {_meaning(_key(cell)): cell.strip() for cell in column.distinct if _key(cell)}
    markers = [x for key, x in spellings.items() if _WORDS.get(key, FAILED) == FAILED]
    naming = [give(f"if {shown(x)} marks a failure", failed_value=x) for x in markers]

    def convert(cell: str) -> float:
        key = _key(cell)
        key = "1" if key == tick else "0" if tick == "x" and not key else key
        if key in _YES | _NO or (key == "f" and "t" in keys):
            if means_survival(column.name):
                raise Refusal(
                    "is ambiguous: under that name, 1 or yes usually means that the unit did not "
                    "fail.",
                    give("if it does here", failed_value="0"),
                    give("if it marks a failure", failed_value=spellings.get(tick or "1", "1")),
                )
            return FAILED if key in _YES else RUNNING
        if (code := _WORDS.get(key, letters.get(key))) is not None:
            return code
        if not key:
            ending = "if empty cells mark survivors"
            remedies = [give(ending, failed_value=x) for x in markers if _meaning(_key(x)) != "0"]
            raise Refusal("is no status. Fill it in.", *remedies[:2])
        raise Refusal(
            "is not a status such as 1/0, yes/no, F/S or failed/suspended. Correct it.",
            *(naming if len(markers) < 3 else [give("if the column is no status", status=False)]),
        )

    return column.each(convert)


def _by_marker(column: Column, keys: set[str], marker: str) -> Floats:
    meanings = set(map(_meaning, keys))
    if marker not in meanings and marker not in ("0", "1") and len(column):
        raise InputError(
            f"failed_value is {shown(marker)}, which the column {shown(column.name)} never holds. "
            f"Choose from {shown(sorted(keys))}."
        )
    # One other value may mark survivors; a second could as well be a typing error.
    others = {"0": ["1"], "1": ["0"]}.get(marker, []) if meanings >= {"0", "1"} else []
    are_survivors_named = any(_WORDS.get(key) == RUNNING for key in keys)

    def convert(cell: str) -> float:
        key = _meaning(_key(cell))
        if key == marker:  # "left" may be a code of the caller's own, but not beside "right"
            return LEFT if key == "left" and "right" in keys else FAILED
        if _WORDS.get(key, FAILED) != FAILED:
            return _WORDS[key]
        if key and not others and key not in ("0", "1") and are_survivors_named:
            guess(
                f"In the column {shown(column.name)}, {shown(cell)} is taken for a survivor, but "
                "other rows have a word for that. If it means something else, leave them out."
            )
        others.append(key)
        if key != others[0]:
            raise ValueError(
                f"is a third status, beside {shown(marker)} and {shown(others[0])}. Recode the "
                "column as failed or running."
            )
        return RUNNING

    return column.each(convert)
