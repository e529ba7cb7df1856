"""A million dated rows. The peers only parse them; we also check them and make data of them."""

import numpy as np
import pandas as pd
import pytest
from tables import OURS

import fastwarranty as fw

PATH, ROWS, AS_OF = "reading a million dated rows", 1_000_000, np.datetime64("2024-12-31")
DATES = ["Sale date", "Claim date"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    random = np.random.default_rng(1)
    sold, days = AS_OF - random.integers(2, 1400, ROWS), random.integers(1, 9000, ROWS)
    failed = sold + days <= AS_OF
    columns = {
        "Serial": np.char.add("SN", random.permutation(10 * ROWS)[:ROWS].astype(str)),
        "Sale date": sold.astype(str),
        "Claim date": np.where(failed, (sold + days).astype(str), ""),
        "Miles": np.where(failed, (days * random.integers(5, 90, ROWS)).astype(str), ""),
    }
    path = tmp_path_factory.mktemp("reading") / "units.csv"
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.mark.guarded
def test_ours(measure, file):
    measure(PATH, OURS, lambda: fw.read(file, as_of=str(AS_OF)))


def test_pandas(measure, file):
    table = measure(PATH, "pandas", lambda: pd.read_csv(file, parse_dates=DATES))
    data, days = fw.read(file, as_of=str(AS_OF)), (table[DATES[1]] - table[DATES[0]]).dt.days
    assert (data.units, data.failures) == (len(table), days.count())
    assert (data.age * data.count)[data.status == "failed"].sum() == days.sum()
