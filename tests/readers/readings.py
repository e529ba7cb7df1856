"""Reads a table as a user would: noting what is said, and doing what it says."""

import io
import math
import re
import warnings
from typing import NamedTuple

import numpy as np

import fastwarranty as fw
from fastwarranty._data import experience_of


class Told(NamedTuple):
    data: object  # None if it was refused
    text: str

    @property
    def rows(self):
        return experience_of(self.data)

    @property
    def tally(self):
        """Units, and all their claims."""
        assert self.data is not None, self.text
        return self.rows.units, self.rows.failures + self.rows.repeats

    @property
    def survivor_ages(self):
        return sorted(set(self.rows.lower[~self.rows.failed].tolist()))

    @property
    def spent(self):
        return round(float(self.rows.costs.amounts @ self.rows.costs.counts), 2)

    def remedy(self, condition):
        """The options that follow these words."""
        arguments = re.search(r"(\w+=.*?) \(--", self.text[self.text.index(condition) :])[1]
        return eval(f"dict({arguments})", {"math": math})


def opened(source):
    """Text stands for a file, with its lines parted by slashes."""
    is_text = isinstance(source, str) and " / " in source
    return io.StringIO(source.replace(" / ", "\n").rstrip(" ") + "\n") if is_text else source


def told(source, **options):
    options = {name: opened(x) if name == "sales" else x for name, x in options.items()}
    with warnings.catch_warnings(record=True, action="always") as doubts:
        try:
            data, said = fw.read(opened(source), **options), []
        except fw.InputError as error:
            data, said = None, [str(error)]
    assert all(issubclass(doubt.category, fw.DataWarning) for doubt in doubts), doubts
    return Told(data, " ".join(said + [str(doubt.message) for doubt in doubts]))


def assert_it_repeats(first, source, **options):
    """The options that it gives make the same data, with no guess."""
    sales = {"sales": options["sales"]} if options.get("sales") else {}
    again = told(source, **first.data.source.options | sales)
    assert again.data is not None, again.text
    assert "this warning" not in again.text
    np.testing.assert_equal(again.rows.columns, first.rows.columns)
    assert (again.tally, again.rows.cover) == (first.tally, first.rows.cover)
    assert (again.rows.costs and again.spent) == (first.rows.costs and first.spent)
