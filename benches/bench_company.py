"""A company's fit with effects: beside R's, and as its units and lines grow."""

import os
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables import LARGER, OURS

import fastwarranty as fw
from fastwarranty._data import experience_of
from fastwarranty._effects.claim_cells import CohortTable, grid_of, spells_and_claims
from fastwarranty._lags import in_service

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from companies import TRAITS, Part, simulate

REPAIRED, TWELVE = fw.repaired(fw.Weibull), TRAITS["twelve lines"]
PEERS = {"bam": "mgcv", "glmmTMB": "glmmTMB"}
WATCHING = {
    "monitor": lambda family, data, effects, seed: fw.monitor(data, family, seed=seed),
    "eight back-tests": partial(fw.backtest, cuts="quarters"),
}
pytestmark = pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")


@cache
def data_of(traits):
    company = simulate(traits, 1)
    with warnings.catch_warnings(action="ignore"):
        return fw.read(company.claims, **company.options)


def from_scratch(work, traits):
    data = data_of(traits)

    def run():
        in_service._KNOWN.clear()  # so that every round estimates the report lag
        return work(REPAIRED, data, effects="auto", seed=1)

    return run


@pytest.mark.guarded
def test_ours(measure):
    measure("fit with effects, 12 lines", OURS, from_scratch(fw.fit, TWELVE))


@pytest.mark.guarded
@pytest.mark.parametrize("lines", [1, 12])
@pytest.mark.parametrize("work", WATCHING)
def test_watching(measure, work, lines):
    size = "one line" if lines == 1 else "12 lines"
    measure(
        f"{work}, {size}",
        OURS,
        from_scratch(WATCHING[work], TWELVE if lines > 1 else TRAITS["all"]),
    )


@pytest.mark.guarded
def test_one_line(measure):
    measure("fit with effects, one line", OURS, from_scratch(fw.fit, TRAITS["all"]))


def cells_of(data):
    """Ours, with each one's exposure already cut down for the report lag."""
    served = in_service.in_service(experience_of(data))
    table = CohortTable(served.data, grid_of(served.data), served.lag)
    spells, claims = spells_and_claims(served.data, repeats=True)
    exposure, counts = table.exposures(spells, table.curve_ages[None]), table.counts(claims)
    cohort, age = np.nonzero(exposure > 1e-6)
    date = table.batch[cohort] + age
    columns = {"line": table.line[cohort], "sold": table.batch[cohort], "date": date, "age": age}
    columns |= {"quarter": age // 3, "log_age": np.log(np.maximum(age, 1 / 3))}
    columns |= {"cos": np.cos(np.pi * date / 6), "sin": np.sin(np.pi * date / 6)}
    own = {"ending": table.ending, "exposure": exposure, "claims": counts}
    return pd.DataFrame(columns | {name: x[cohort, age] for name, x in own.items()})


@pytest.mark.parametrize("peer", PEERS)
def test_r(measure, peer, request, tmp_path):
    """R stays open, so its start and its reading are not timed."""
    loading = ["Rscript", "-e", f"library({PEERS[peer]})"]
    if request.config.option.smoke or not shutil.which("Rscript") or subprocess.call(loading):
        pytest.skip(f"takes minutes, and needs R with {PEERS[peer]}")
    (cells := cells_of(data_of(TWELVE))).to_csv(path := tmp_path / "cells.csv")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    env = os.environ | {"CELLS": str(path)}
    with subprocess.Popen(["R", "--no-echo", "--vanilla"], env=env, **pipes) as r:
        r.stdin.write(Path(__file__).with_name("company_peers.R").read_text())

        def fit():
            print(f"{peer}()", file=r.stdin, flush=True)
            return np.array(r.stdout.readline().split(), float)

        expected = measure("fit with effects, 12 lines", peer, fit)
    seen = cells.groupby("line").claims.sum()
    assert np.all(np.abs(expected - seen) < 3 * seen**0.5)


RARER = (("", Part(0.009, 1.25, 100)),)
SIZES = {
    "roll-forward, 12 lines: more units": (TWELVE, replace(TWELVE, sold=5000, parts=RARER)),
    "roll-forward, 12 lines: more lines": (TWELVE, replace(TWELVE, lines=120)),
}


@pytest.mark.parametrize(
    "size", [pytest.param(0, marks=pytest.mark.guarded), pytest.param(1, id="larger")]
)
@pytest.mark.parametrize("path", SIZES)
def test_reserve(measure, path, size):
    measure(path + LARGER * size, OURS, from_scratch(fw.reserve, SIZES[path][size]), memory=True)
