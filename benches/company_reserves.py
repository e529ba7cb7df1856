"""The closing reserves of simulated companies, against what they later paid.

python benches/company_reserves.py [SEEDS [FIRST SEED [TRAIT...]]]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from tables import markdown

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from companies import TRAITS, simulate


def trial(name, seed):
    """Rows of error, held and width: for the company, and then for each line."""
    company = simulate(TRAITS[name], seed)
    with warnings.catch_warnings(action="ignore"):
        data = fw.read(company.claims, **company.options)
        # Before the first sale, so that only the closing is estimated.
        books = fw.reserve(fw.repaired(fw.Weibull), data, since="2020-01-01", seed=seed, draws=1024)
    later, rows = company.to_come, []
    for line, result in {None: books, **books.by_group}.items():
        paid = later["Amount"][later["Model"] == line].sum() if line else later["Amount"].sum()
        low, high = result.quantile([0.05, 0.95])
        rows.append([result.closing / paid - 1, low <= paid <= high, (high - low) / result.closing])
    return rows


def summary(name, rows):
    error, held, width = np.transpose(rows)
    spreads = np.median(np.abs(error)), held.mean(), np.median(width)
    return [name, f"{error.mean():+.1%}", f"{spreads[0]:.1%}", *(f"{x:.0%}" for x in spreads[1:])]


def main(seeds=40, first=1000, *names):
    seeds, table, every = range(int(first), int(first) + int(seeds)), [], []
    with ProcessPoolExecutor() as pool:
        for name in names or TRAITS:
            found = list(pool.map(partial(trial, name), seeds))
            every += [rows[0] for rows in found]
            table.append(summary(name, every[-len(seeds) :]))
            if lines := [row for rows in found for row in rows[1:]]:
                table.append(summary("one line of those", lines))
    header = ["trait", "bias", "median error", "90% held", "width"]
    table.append(summary("all the companies", every))
    print(*markdown(f"{len(seeds)} companies of each trait", header, table), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
