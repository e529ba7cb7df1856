"""The lines of the roll-forward and the back-tests by date, against simulated companies' futures.

python benches/roll_forwards.py [SEEDS [FIRST SEED]]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from tables import markdown

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from companies import TRAITS, simulate

LINES, REPAIRED = ("issued", "ibnr", "per_unit"), fw.repaired(fw.Weibull)


def trial(name, seed):
    """The lines, their truths, and how often the back-tests of claims and of money held."""
    longer = simulate(replace(TRAITS[name], months=49), seed)
    company, ever = longer.until(47), longer.ever
    with warnings.catch_warnings(action="ignore"):
        data = fw.read(company.claims, **company.options)
        books = fw.reserve(REPAIRED, data, seed=seed, draws=1024)
        tests = fw.backtest(REPAIRED, data, "quarters", seed=seed)
    later, next_month = company.to_come, longer.sales[longer.sales["Month"] == "2025-01"]
    truths = [
        company.ever["Amount"][company.ever["In service"] >= "2024-01-01"].sum(),
        later["Amount"][later["Failed on"] <= company.as_of].sum(),
        ever["Amount"][ever["In service"] > company.as_of].sum() / next_month["Sold"].sum(),
    ]
    limits = np.array([[x.interval(), x.paid_interval()] for x in tests])
    came = np.array([[x.observed, x.paid] for x in tests])
    held = ((limits[..., 0] <= came) & (came <= limits[..., 1])).mean(axis=0)
    return [*(getattr(books, line) for line in LINES), *truths, *held]


def main(count=60, first=5000):
    seeds, rows = range(int(first), int(first) + int(count)), []
    with ProcessPoolExecutor() as pool:
        for name in ("none", "parts", "all"):
            found = np.array(list(pool.map(partial(trial, name), seeds)))
            ours, truths, held = np.split(found, [3, 6], axis=1)
            errors = (ours - truths) / truths.mean(axis=0)
            spreads = zip(errors.mean(axis=0), errors.std(axis=0) / len(seeds) ** 0.5, strict=True)
            biases = [f"{bias:+.1%} ± {error:.1%}" for bias, error in spreads]
            rows.append([name, *biases, *(f"{share:.0%}" for share in held.mean(axis=0))])
    header = ["traits", *LINES, "claims held", "money held"]
    print(*markdown(f"Bias over {count} companies, and its standard error", header, rows), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
