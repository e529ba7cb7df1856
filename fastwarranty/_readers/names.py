"""The names by which columns are known, and the search for a header row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

HEADER_SEARCH = 100  # rows

_TIME_UNITS = "hours|hrs|h|days|weeks|months|years|yrs|minutes|seconds"
_USAGE_UNITS = "miles|mi|kms?|kilomet(?:er|re)s|(?:kilo|mega)?cycles|copies|starts"
_UNIT = rf"(?:(?:in )?(?:\d+ ?)?(?:{_TIME_UNITS}|{_USAGE_UNITS}))"
_EVENT = r"(?: (?:to|at) (?:failure|fail|event|claim|end)| in service| of service| run)?"
_BOUND = rf"(?:(?:age|time) )?(?:{{}})(?: (?:bound|limit|time|age))?(?: {_UNIT})?"
_FLAG = r"(?:(?:is|has|was|unit|right) )?(?:{})(?: (?:flag|indicator|status|code|f (?:or )?s))?"
_DATED = r"(?:(?:{0}) (?:date|on|at)|date (?:of |in )?(?:{0}))"
_SURVIVED = "censor(?:ed|ing)?|cens|suspended|suspension|survived|survivor|running|working|alive"

_BUILT = "buil[dt]|prod(?:uced|uction)?|made|manufactur(?:ed?|ing)|mfg|assembl(?:y|ed)"
_UNITS_THAT = (
    r"(?:(?:units?|quantity|qty|number|no|total) )?(?:{})(?: (?:units|quantity|qty|volume))?"
)
_AN_AGE = (
    rf"(?:(?:age|time|{_TIME_UNITS}) (?:at |of |on )?)?(?:{{}})(?: (?:age|time|at))?(?: {_UNIT})?"
)

# A name must match whole, so that "repair time" or "model year" is never taken for the age.
_PATTERNS = {
    "age": rf"(?:(?:failure|operating|service|running|state end) )?"
    rf"(?:age|time|life ?time|life|duration|ttf|mis|t|{_TIME_UNITS}){_EVENT}(?: {_UNIT})?",
    "usage": rf"(?:failure )?(?:usage|mileage|odometer(?: reading)?|odo|distance|{_USAGE_UNITS})"
    rf"{_EVENT}(?: {_UNIT})?",
    "status": _FLAG.format(f"status|state|fail(?:ed|ure)?|event|replaced|outcome|{_SURVIVED}")
    + "|f (?:or )?s",
    "count": r"(?:unit )?counts?|n|quantity|qty|freq(?:uency)?|number in state"
    "|(?:(?:number|num|no|n) (?:of )?)?units",
    "lower": _BOUND.format("lower|left|from|start|last inspected"),
    "upper": _BOUND.format("upper|right|to|end"),
    "removed": r"(?:(?:number|units|n) )?(?:removed|removals|withdrawn|withdrawals)|r",
    "unobserved": "unobserved|unseen",
    "shipped": r"(?:(?:units|quantity|qty|number) )?(?:shipped|sold)|shipments|sales",
    "in_service": _DATED.format(
        "in ?service|service|start|sale|sold|purchased?|install(?:ed|ation)?|deliver(?:y|ed)"
        "|regist(?:ration|ered)|ship(?:ped)?|commission(?:ed|ing)"
    )
    + "|in ?service(?: since)?|installed",
    "failed_on": _DATED.format("fail(?:ed|ure)?|claim|repair|return(?:ed)?|replace(?:d|ment)|end"),
}
# A table can be read without these, so a wrong guess at one is no error.
OPTIONAL = {
    "serial": r"(?:unit |product )?serial(?: (?:number|num|no|nr))?|s ?n|vin|imei"
    r"|chassis(?: (?:number|no))?|(?:unit|vehicle) id",
    "built_on": _DATED.format(_BUILT) + "|built|manufactured|produced",
    "reported_on": _DATED.format("report(?:ed)?|received|notifi(?:ed|cation)|submi(?:tted|ssion)")
    + "|(?:claim )?(?:reported|received)",
    "entry": _AN_AGE.format(
        "(?:late |delayed |study )?entry|entered|left trunc(?:ation|ated)?|truncation"
        "|(?:watched|observed) from|first (?:seen|observed)"
    ),
    "mode": r"(?:fail(?:ure)? )?(?:mode|cause)(?: of failure)?",
    "seen_until": _AN_AGE.format("seen until|right trunc(?:ation|ated)?"),
}
_SALES_PATTERNS = {
    "period": rf"(?:(?:sales?|ship(?:ment|ping)?|calendar|year|{_BUILT}) )?"
    rf"(?:month|week|wk|quarter|qtr|period)(?: (?:of )?(?:sale|sold|{_BUILT}|end(?:ing)?"
    "|start(?:ing)?|beginning|commencing|no|number))?|date|day",
    "year": r"(?:(?:sales?|calendar) )?year",
    "in_service": _PATTERNS["in_service"] + "|sales date",
    "built_on": _DATED.format(_BUILT),
    "sold": _UNITS_THAT.format("sold|sales|delivered|deliveries|registered|registrations"),
    "built": _UNITS_THAT.format(f"{_BUILT}|output"),
    "shipped": _UNITS_THAT.format("shipped|shipments|volume") + "|" + _PATTERNS["count"],
    "serial": OPTIONAL["serial"],
    "failed_on": _PATTERNS["failed_on"].replace("|end", ""),
}


@dataclass(frozen=True)
class Request:
    """What the caller said about a table."""

    asked: dict[str, str]  # columns, by role
    skipped: frozenset[str]  # roles not to look for
    layout: str | None
    hoped: dict[str, str]  # columns to use if they are there

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        plain = [words(name) for name in header]
        found = {}
        for role, wanted in (self.hoped | self.asked).items():
            key = words(wanted).replace(" ", "")
            found[role] = [i for i, name in enumerate(header) if name == wanted] or [
                i for i, name in enumerate(plain) if key and name.replace(" ", "") == key
            ]
        taken = {i for positions in found.values() for i in positions}
        patterns = _SALES_PATTERNS if self.layout == "sales" else _PATTERNS | OPTIONAL
        worded = [(i, x) for i, x in enumerate(plain) if x.strip("0123456789 ") and i not in taken]
        for role in patterns.keys() - self.asked.keys() - self.skipped if worded else ():
            found[role] = found.get(role) or [
                i for i, x in worded if re.fullmatch(patterns[role], x)
            ]
        return {role: positions for role, positions in found.items() if positions}


def option(name: str, value: str) -> str:
    """An option as Python and the command line spell it."""
    return f'{name}="{value}" (--{name.replace("_", "-")} {value})'


def skipping(role: str) -> str:
    return f"{role}=False (--{role.replace('_', '-')} none)"


def words(text: str) -> str:
    """A name or a keyword without its case, accents' encoding, spacing or punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def means_survival(name: str) -> bool:
    return re.search(rf"\b(?:{_SURVIVED})\b", words(name)) is not None


def is_unit(text: str) -> bool:
    return re.fullmatch(rf"{_UNIT}|units?|pcs|date|text", words(text)) is not None


def is_total(text: str) -> bool:
    return re.fullmatch(r"(?:grand |sub ?)?totals?|sum", words(text)) is not None


def means_production(name: str) -> bool:
    return re.search(rf"\b(?:{_BUILT})\b", words(name)) is not None


def _header_score(row: Sequence[str], request: Request) -> tuple[int, int, int]:
    """How much a row looks like the header: names asked for, names known, and width."""
    found = request.candidates(row[:2000]).keys()
    named = sum(bool(cell.strip()) for cell in row)
    if request.layout == "sales":
        known = len(found) * (named > 1)  # a lone "Sales" is a title
    else:
        telling = found - OPTIONAL.keys()
        known = len(telling) if telling - {"status", "count"} else 0
    return len(found & request.asked.keys()), known, named


def find_header(rows: Sequence[Sequence[str]], request: Request) -> tuple[tuple[int, ...], int]:
    """The best row's score and index. Of equals, the one above a row with digits wins."""
    best: tuple[tuple[int, ...], int] = ((0,), 0)
    for i, row in enumerate(rows[:HEADER_SEARCH]):
        asked_for, known, named = _header_score(row, request)
        has_data = any(char.isdigit() for below in rows[i + 1 : i + 2] for char in "".join(below))
        score = (asked_for, known, named, has_data and known > 0)
        if score > best[0]:
            best = score, i
    return best
