"""Which columns play each role, by their names and their values together.

The usual names come first, unless their values belie them. Hints then fill only the roles that are
still open, and values alone come last.
"""

import re

import numpy as np

from .._support.arguments import shown
from .candidates import Candidates
from .cells import is_missing
from .charts import find_chart
from .hints import hints
from .names import option, skipping, words
from .statuses import is_event_word, is_flag, is_status_word, says_who_failed, status_kinds
from .value_profiles import Look, number_in

# What each role's column is instead, if it holds dates.
_AS_DATES = {"lower": "in_service", "shipped": "in_service", "age": None, "usage": None}
_AS_DATES |= dict.fromkeys(["upper", "status", "removed"], "failed_on")
_NUMERIC = ("age", "usage", "count", "lower", "upper", "shipped", "removed")


def settle(found: Candidates) -> None:
    _vet_dates(found)
    _vet_the_rest(found)
    _vet_costs(found)
    if "age" in found.asked and "usage" not in found.asked:
        found.pop("usage", None)
    implied = found.request.layout
    if implied in (None, "nevada") and find_chart(found):
        return
    if implied in (None, "dates", "claims"):
        _find_dates(found)
    if not implied:
        _find_ages(found)
    if implied != "claims" and "usage" in found and not found.has("age", "in_service", "lower"):
        found.recast("usage", "age")  # the only axis, whatever it measures
    if not implied:
        _find_the_only_measure(found)
        _find_tallies(found)
    if not found.has("failures", "removed"):
        _find_status(found)
        _find_units(found)
        _find_count(found)


def _vet_dates(found: Candidates) -> None:
    for role, instead in _AS_DATES.items():
        dates = [] if role in found.asked else found.those(role, lambda look: look.is_dates)
        if role == "status" and "in_service" in found and "failed_on" not in found:
            dates = found.those(role, lambda look: look.may_be_dates or not look.values)
        if dates:
            found.keep(role, [i for i in found[role] if i not in dates])
            found.asked.discard(role)
            if instead:
                found.offer(instead, dates)


def _vet_the_rest(found: Candidates) -> None:
    """A sole candidate stays even if it is unfit, so that its first bad cell gets named."""
    for role in [role for role in found if role not in found.asked]:
        if role == "status":
            likely = found.those(role, _holds_a_status)
            is_spare = words(found.header[found[role][0]]) == "state"  # such as Texas
            is_spare &= not found.request.has_marker
        elif role in _NUMERIC:
            likely = found.those(role, lambda look: look.is_numbers or look.is_broken)
            is_spare = role in ("age", "lower", "upper", "removed")
            is_spare &= found.has("in_service", "shipped")
        else:
            likely, is_spare = found.those(role, lambda look: bool(look.values)), False
        if likely or is_spare:
            found.keep(role, likely)


def _vet_costs(found: Candidates) -> None:
    if "cost" not in found.asked:
        amounts = found.those("cost", lambda look: not (look.is_flag or look.is_dates))
        amounts = [i for i in amounts if re.search(r"\d", "".join(found.sheet.look(i).values[:20]))]
        found.keep("cost", found.hinting(amounts, "derived") or amounts)


def _holds_a_status(look: Look) -> bool:
    return any(is_flag(text) or is_status_word(text) for text in look.values[:20])


def _find_dates(found: Candidates) -> None:
    is_certain = bool(found.request.layout) or "in_service" in found
    if not is_certain and (found.has("age", "usage") or found.keys() >= {"lower", "upper"}):
        return
    for role in ("failed_on", "in_service"):
        dates = found.hinting(found.spare(lambda look: look.is_dates, role), "other date", False)
        found.offer(
            role, dates if is_certain or role == "failed_on" or "failed_on" in found else []
        )


def _find_ages(found: Candidates) -> None:
    ends = {
        role: found.get(role) or found.spare(lambda look: look.is_numbers or not look.values, role)
        for role in ("lower", "upper")
        if role not in found.request.skipped
    }
    lower, upper = ends.get("lower", []), ends.get("upper", [])
    if "age" in found:  # beside the time of an earlier inspection, it is an upper bound
        is_bound = "lower" in found.asked or (found.hinting(lower, "inspected") and not found.asked)
        if is_bound and not found.has("upper", "usage"):
            found["lower"] = lower
            found.recast("age", "upper")
    elif "in_service" not in found:
        if (
            lower
            and not upper
            and [words(found.header[i]) for i in found.get("removed", [])] == ["r"]
        ):
            upper = found.pop("removed")
        if lower and upper and lower != upper:
            found.update(lower=lower, upper=upper)
        else:
            spans = found.spare(lambda look: look.is_measure, "span")
            found.offer("age", found.hinting(spans, "other span", False))


def _find_the_only_measure(found: Candidates) -> None:
    header, name = found.header, found.sheet.name
    if found.has("lower", "upper", "in_service", "shipped") or not found.is_open("age"):
        return
    is_bare = header[0] == "column 1"
    measures = found.spare(lambda look: look.is_measure or (len(header) == 1 and look.is_numbers))
    measures = measures if is_bare else found.hinting(measures, "beside", False)
    measures = found.hinting(found.hinting(measures, "failures", False), "count", False)
    if len(measures) != 1 or found.spare(lambda look: look.is_dates):
        return
    found["age"], column = measures, header[measures[0]]
    if is_bare:
        flags = found.spare(lambda look: look.is_flag) if len(header) == 2 else []
        found.offer("status", flags)
        marks = (
            f", and 1 in {header[flags[0]]} for a failure" if flags and "status" in found else ""
        )
        found.doubts.append(
            f"{name} has no header, so {column} is taken for the ages{marks}. Add a header, or "
            f"give {option('age', column)}, to end this warning."
        )
    elif not hints(column, "usage"):
        found.doubts.append(
            f"{shown(column)} is the only measure in {name}, and is taken for the ages. "
            f"{option('age', column)} ends this warning."
        )


def _find_tallies(found: Candidates) -> None:
    """Columns that count failures and the rest, where others would say which a row is."""
    look, request = found.sheet.look, found.request
    has_times = "age" in found or found.keys() >= {"lower", "upper"}
    if not has_times or found.has("usage", "serial") or request.has_marker:
        return
    named = [i for role in ("status", "removed", "count") for i in found.get(role, [])]
    whole = found.spare(lambda look: look.is_whole) + [i for i in named if look(i).is_whole]
    failures = found.hinting(whole, "failures")
    if len(failures) != 1 or "status" in request.skipped:
        return
    rest = [i for i in whole if i not in failures]
    roles = ("at_risk", "suspensions", "passed", "inspected")
    tallies = {role: at for role in roles if (at := found.hinting(rest, role))}
    is_status, numbers = failures == found.get("status"), look(failures[0]).numbers
    # A status may be coded from 0 to 3.
    if (
        not tallies
        and "count" in found
        and numbers is not None
        and numbers.max() > 1 + 2 * is_status
    ):
        tallies["inspected"] = found["count"]
    used = [i for at in (failures, *tallies.values()) for i in at]
    if set(named) - set(used) or not any(look(i).is_counts for i in used):
        return
    if tallies or not (is_status or found.hinting(failures, "repeatable")):
        found.keep("age", [] if found.keys() >= {"lower", "upper"} else found["age"])
        found.update(tallies, failures=failures)
        found.asked -= {"status", "count", "removed"}


def _find_status(found: Candidates) -> None:
    # A date of failure says by itself who failed. A date on which a row ends does not.
    is_told = found.hinting(found.get("failed_on", []), "failure") and "age" not in found
    if is_told or found.request.layout == "claims" or not found.is_open("status"):
        return
    found.offer("status", found.spare(lambda look: says_who_failed(look.values[:20])))
    found.offer("status", found.spare(lambda look: look.is_statuses, "status"))
    found.offer("status", found.spare(lambda look: look.is_flag and not look.is_constant, "flag"))
    for i in found.hinting(found.get("status", []), "plural") if "count" in found else []:
        found.doubts.append(
            f"In {found.sheet.name}, {shown(found.header[i])} is taken to say whether all the "
            f"units of a row failed; {option('status', found.header[i])} ends this warning. If it "
            f"counts failures among them, rename {shown(found.header[found['count'][0]])} to "
            "'inspected'."
        )


def _find_units(found: Candidates) -> None:
    """In a table of events, units recur, and each has one row that is no repair: its oldest."""
    if not (found.is_open("serial") and found.keys() >= {"age", "status"}):
        return
    age, status = (found.sheet.column(found[role][0]) for role in ("age", "status"))
    if not 0 < len(status.distinct) <= 20:
        return
    kinds, says_so = status_kinds(status.distinct), any(map(is_event_word, status.distinct))
    if not says_so and (kinds.max() != 1 or found.has("count")):
        return
    for i in found.spare(lambda look: look.repeats and (says_so or not look.has_gaps), "unit"):
        unit, kind = found.sheet.column(i).encoded[1], kinds[status.encoded[1]]
        ages = np.array([number_in(cell) or 0 for cell in age.distinct])[age.encoded[1]]
        oldest = np.zeros(unit.max() + 1)
        np.maximum.at(oldest, unit, ages)
        for is_end in (kind == 0, kind == 1):
            ends_once = np.bincount(unit, is_end) == 1
            ends_last = ages[is_end] == oldest[unit[is_end]]
            if says_so or (unit.max() > 1 and min(ends_once.mean(), ends_last.mean()) > 0.9):
                found["serial"] = [i]
                return


def _find_count(found: Candidates) -> None:
    if "serial" not in found:
        found.offer("count", found.spare(lambda look: look.is_whole and not look.has_gaps, "units"))
        return
    # A serial is one unit, so a quantity beside it may be of parts.
    if "count" in found.asked or not found.those("count", lambda look: look.is_counts):
        return
    count, serial = (found.sheet.column(found[role][0]) for role in ("count", "serial"))
    several = np.array([(number_in(cell) or 0) > 1 for cell in count.distinct])
    if all(map(is_missing, serial.take(np.flatnonzero(several[count.encoded[1]])[:1000]).distinct)):
        return
    reading = f"units. If it counts parts, give {skipping('count')}"
    if any(hints(name, "part") for name in found.header):
        reading = f"parts, and is not used. If it counts units, give {option('count', count.name)}"
        del found["count"]
    found.doubts.append(
        f"In {found.sheet.name}, rows with one serial have a {shown(count.name)} above 1, which is "
        f"taken to count {reading}."
    )
