"""Ordinary exports are read rightly, or the reader says what is wrong and how to mend it."""

import json
import re
from pathlib import Path

import pytest
from readings import assert_it_repeats, told

CASES = Path(__file__).parents[1] / "cases"
EXPORTS = {
    case["file"]: (CASES / folder, case)
    for folder in ("files", "exports")
    for case in json.loads((CASES / folder / "expected.json").read_text())
}


def case_of(name):
    folder, case = EXPORTS[name]
    options = dict(case.get("options", {}))
    options |= {"sales": folder / options["sales"]} if options.get("sales") else {}
    return folder / name, options, case


@pytest.mark.parametrize("name", EXPORTS)
def test_each_is_read_or_told_of(name):
    path, options, case = case_of(name)
    first, is_read = told(path, **options), False
    if first.data is not None:
        data = first.rows
        found = {"units": data.units, "failures": data.failures, "axes": data.axes}
        found["survivor_ages"] = first.survivor_ages
        found["inexact"] = (
            data.axes == 1 and data.count[data.failed & (data.lower < data.upper)].sum()
        )
        is_read = "units" in case and all(case.get(key, x) == x for key, x in found.items())
        assert_it_repeats(first, path, **options)
    text = first.text.replace(str(path.parent), "").replace(name, "").lower()
    is_told = "mention" in case and case["mention"].lower() in text
    assert {"read": is_read, "tell": is_told, "either": is_read or is_told}[case["rule"]]


@pytest.mark.parametrize(
    ("name", "condition", "tally", "more"),
    [
        ("claims_turned_down.csv", "If only those", (1200, 4), {"spent": 605}),
        ("own_cover_ends.csv", "If it is when", (5, 2), {"survivor_ages": [365, 772]}),
        ("one_line_of_several.csv", "If the claims are of", (220, 4), {}),
        ("labour_beside_cost.csv", "If it is part of", (1170, 4), {"spent": 508.25}),
        ("pasted_twice.csv", "If they were pasted", (1170, 4), {"spent": 443.75}),
        ("whole_pesos.csv", "Otherwise", (1170, 4), {"spent": 295_230}),
        ("currency_column.csv", "to do without", (1170, 4), {}),
        ("two_dollars.csv", "To do without", (1170, 4), {}),
        ("thousands_dot.csv", "If '.' marks", (3, 2), {}),
        ("column_status_is_paid.csv", "If only those", (3, 1), {"survivor_ages": [513, 532]}),
        ("outcome_plus_minus_one.csv", "If this reading", (5, 4), {}),
        ("claims_in_ages.csv", "If this reading", (5, 5), {}),
        ("age_beside_missing_dates.csv", "If 'dis' is", (6, 4), {"survivor_ages": [500, 560]}),
    ],
)
def test_doing_what_it_says_gives_the_right_data(name, condition, tally, more):
    path, options, _ = case_of(name)
    mended = told(path, **options | told(path, **options).remedy(condition))
    assert (mended.tally, mended.text) == (tally, "")
    assert {name: getattr(mended, name) for name in more} == more


@pytest.mark.parametrize("name", EXPORTS)
def test_no_option_that_is_offered_is_refused(name):
    path, options, _ = case_of(name)
    first = told(path, **options)
    for start in re.finditer(r"(?:[Gg]ive|Otherwise|right,) (?=\w+=)", first.text):
        remedy = first._replace(text=first.text[start.end() :]).remedy("")
        if not {"FILE", "NAME"} & set(map(str, remedy.values())):
            mended = told(path, **options | remedy)
            assert mended.data is not None or "needs as_of" in mended.text, (remedy, mended.text)
