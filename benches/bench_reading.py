"""A million dated rows. The peers only parse them; we also check them and make data of them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from tables import OURS

import fastwarranty as fw

ROWS, AS_OF = 1_000_000, np.datetime64("2024-12-31")
DATES = ["Sale date", "Claim date"]


def miles_of_claims(random):
    """Serials are text, in no order."""
    sold, days = AS_OF - random.integers(2, 1400, ROWS), random.integers(1, 9000, ROWS)
    failed, miles = sold + days <= AS_OF, days * random.integers(5, 90, ROWS)
    serials = np.char.add("SN", random.permutation(10 * ROWS)[:ROWS].astype(str))
    return serials, sold, days, failed, np.where(failed, miles.astype(str), "")


def miles_of_all(random):
    """No two rows are alike, so none is merged."""
    sold, days = AS_OF - random.integers(400, 1400, ROWS), random.integers(1, 400, ROWS)
    return np.arange(ROWS), sold, days, random.random(ROWS) < 0.2, random.integers(9, 90_000, ROWS)


SHAPES = {"miles on claims": miles_of_claims, "miles on all": miles_of_all}


@pytest.fixture(scope="module", params=SHAPES)
def file(request, tmp_path_factory):
    serials, sold, days, failed, miles = SHAPES[request.param](np.random.default_rng(1))
    dates = sold.astype(str), np.where(failed, (sold + days).astype(str), "")
    columns = {"Serial": serials, **dict(zip(DATES, dates, strict=True)), "Miles": miles}
    path = tmp_path_factory.mktemp("reading") / f"{request.param}.csv"
    pl.DataFrame(columns).write_csv(path, quote_style="never")
    return path


def row_of(file):
    return f"reading a million dated rows, {file.stem}"


@pytest.mark.guarded
def test_ours(measure, file):
    measure(row_of(file), OURS, lambda: fw.read(file, as_of=str(AS_OF)))


def test_pandas(measure, file):
    table = measure(row_of(file), "pandas", lambda: pd.read_csv(file, parse_dates=DATES))
    data, days = fw.read(file, as_of=str(AS_OF)), (table[DATES[1]] - table[DATES[0]]).dt.days
    assert (data.units, data.failures) == (len(table), days.count())
    assert (data.age * data.count)[data.status == "failed"].sum() == days.sum()


def test_polars(measure, file):
    table = measure(row_of(file), "Polars", lambda: pl.read_csv(file, try_parse_dates=True))
    assert [table[name].dtype for name in DATES] == [pl.Date] * 2
