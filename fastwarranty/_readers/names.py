"""The names by which columns are known."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from .months import unaccented

T = TypeVar("T")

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
    "built_on": _DATED.format(_BUILT)
    + f"|built|manufactured|produced|(?:{_BUILT}) month|month of (?:{_BUILT})",
    "reported_on": _DATED.format("report(?:ed)?|received|notifi(?:ed|cation)|submi(?:tted|ssion)")
    + "|(?:claim )?(?:reported|received)",
    "entry": _AN_AGE.format(
        "(?:late |delayed |study )?entry|entered|left trunc(?:ation|ated)?|truncation"
        "|(?:watched|observed) from|first (?:seen|observed)"
    ),
    "mode": r"(?:fail(?:ure)? )?(?:mode|cause)(?: of failure)?",
    "cost": r"(?:total )?(?:(?:claim|repair|warranty|paid) )?"
    r"(?:costs?|amount|paid|(?:gesamt)?(?:kosten|betrag)|co[uû]t|montant|importe)"
    r"(?: (?:total|paid|amount))?(?: (?:in )?(?:usd|eur|gbp|chf|cad|aud|jpy|cny|inr|sek))?",
    "seen_until": _AN_AGE.format("seen until|right trunc(?:ation|ated)?"),
}
# These change what a reserve means, so they are used only if named, and are otherwise warned of.
ON_REQUEST = {
    "paid_on": _DATED.format("paid|pay(?:ment)?|settle(?:d|ment)") + "|paid|settled",
    "recovered": r"(?:(?:supplier|vendor|amount) )?(?:recover(?:ed|y|ies)|charge ?backs?)"
    r"(?: (?:amount|from suppliers?))?",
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

# The layouts of a table of units to quote, and of one that is read only for its amounts.
IN_FORCE, AMOUNTS = "in force", "amounts"
_IN_FORCE_PATTERNS = {
    "age": rf"(?:(?:current|present|unit|vehicle|product) )?(?:age|mis|{_TIME_UNITS})"
    rf"(?: in service| of service| old| now| today)?(?: {_UNIT})?",
    "usage": rf"(?:(?:current|present) )?(?:{_PATTERNS['usage']})",
    "repairs": r"(?:(?:number|num|no|n) (?:of )?)?(?:(?:prior|past|previous) )?"
    r"(?:repairs|claims|replacements|(?:repair|claim) count)(?: so far| to date)?",
    "last_claim": _AN_AGE.format("(?:last|latest) (?:claim|repair|replacement)(?: date| on)?"),
    "count": _PATTERNS["count"],
    "starts": rf"starts(?: in| after)?(?: {_UNIT})?",
    "in_service": _PATTERNS["in_service"],
    "group": "group|(?:product )?line|model|product",
}
_BY_LAYOUT = {
    "sales": _SALES_PATTERNS,
    IN_FORCE: _IN_FORCE_PATTERNS,
    AMOUNTS: {role: (_PATTERNS | OPTIONAL)[role] for role in ("cost", "serial", "failed_on")},
}


@dataclass(frozen=True)
class Request:
    """What the caller said about a table."""

    asked: dict[str, str]  # columns, by role
    skipped: frozenset[str]  # roles not to look for
    layout: str | None
    hoped: dict[str, str]  # columns to use if they are there
    ignored: tuple[str, ...] = ()
    has_marker: bool = False  # whether the value that marks a failure was given
    traits: tuple[str, ...] = ()  # columns that are named for something other than a role

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        plain = [words(name) for name in header]
        found = {role: matching(header, name) for role, name in (self.hoped | self.asked).items()}
        taken = {i for positions in found.values() for i in positions} | self.left_out(header)
        patterns = _BY_LAYOUT.get(self.layout or "") or _PATTERNS | OPTIONAL
        worded = [(i, x) for i, x in enumerate(plain) if x.strip("0123456789 ") and i not in taken]
        for role in patterns.keys() - self.asked.keys() - self.skipped if worded else ():
            found[role] = found.get(role) or [
                i for i, x in worded if re.fullmatch(patterns[role], x)
            ]
        return {role: positions for role, positions in found.items() if positions}

    def left_out(self, header: Sequence[str]) -> set[int]:
        ignored = {i for text in self.ignored for i in pinned(header, text)[0]}
        return ignored | {i for name in self.traits for i in matching(header, name)}

    def may_guess(self, role: str) -> bool:
        return role not in self.asked and role not in self.skipped


def matching(header: Sequence[str], wanted: str) -> list[int]:
    """The columns of that very name, or else of that name in any case and spacing."""
    key = words(wanted).replace(" ", "")
    return [i for i, name in enumerate(header) if (name or f"column {i + 1}") == wanted] or [
        i for i, name in enumerate(header) if key and words(name).replace(" ", "") == key
    ]


def pinned(header: Sequence[str], text: str) -> tuple[list[int], str | None]:
    """The columns that an `ignore` names; and if it is COLUMN=VALUE, the value that they hold."""
    name, is_pinned, value = text.partition("=")
    if text in header or not is_pinned:
        return matching(header, text), None
    return matching(header, name), value


def numbered(role: str, names: Iterable[T]) -> dict[str, T]:
    """A role that several columns share, as role, role_2 and so on."""
    return {role + f"_{k + 1}" * (k > 0): name for k, name in enumerate(names)}


def unnumbered(role: str) -> str:
    return role.rstrip("0123456789").removesuffix("_")


def words(text: str) -> str:
    """A name or a keyword without its case, accents' encoding, spacing or punctuation."""
    return _words(text[:200])


@lru_cache(4096)
def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def means_survival(name: str) -> bool:
    others = r"censor\w*|censur\w*|zensi\w*|suspen\w*|survivors|ok|passed|active|intakt"
    return re.search(rf"\b(?:{_SURVIVED}|{others}|not? \w+|un\w+ed)\b", words(name)) is not None


def is_unit(text: str) -> bool:
    return re.fullmatch(rf"{_UNIT}|units?|pcs|date|text", words(text)) is not None


def is_total(text: str) -> bool:
    total = (
        r"(?:grand |sub ?|sous |gran )?(?:totals?|totale?n?|totaux|totaal)(?: general\w?"
        r"| complessivo)?"
        r"|sum|summa|suma|razem|(?:gesamt|zwischen|end)?(?:summe|ergebnis)|gesamt|insgesamt"
        r"|eindtotaal"
    )
    return re.fullmatch(total, unaccented(words(text))) is not None


def is_statistic(text: str) -> bool:
    plain = (
        r"average|avg|mean|median|min(?:imum)?|max(?:imum)?|count|st(?:an)?d\w* ?dev\w*"
        r"|mtbf|mttf|mittel\w*|durchschnitt\w*|moyenne|promedio|media|gemiddeld\w*|srednia"
    )
    return re.search(rf"\b(?:{plain})\b", unaccented(words(text))) is not None


def means_sale(name: str) -> bool:
    patterns = (_SALES_PATTERNS[role] for role in ("sold", "in_service"))
    return any(re.fullmatch(pattern, words(name)) for pattern in patterns)


def means_production(name: str) -> bool:
    return re.search(rf"\b(?:{_BUILT})\b", words(name)) is not None
