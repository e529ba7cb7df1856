"""The kernels alone, small calls, importing and reading."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from tables import LARGER, OURS
from workloads import MODEL, TERMS, censored, draws, points

import fastwarranty as fw
from fastwarranty._data import experience_of
from fastwarranty._inference.evidence import Evidence
from fastwarranty._inference.problem import Problem
from fastwarranty._kernels import refunds, runtime, tiles
from fastwarranty._kernels.draws import Draws
from fastwarranty._models import family_of


@pytest.mark.parametrize("name", ["exp", "log", "expm1", "log1p"])
def test_elementary(measure, name):
    x = np.linspace(0.1, 3, 32_768)
    measure(name, OURS, lambda: [runtime.apply(name, x).size for _ in range(50)], 50 * x.size)


def test_likelihood_term(measure):
    problem = Problem(
        family_of(fw.MEWeibull), Evidence(experience_of(fw.UsageData(*points(2000)))), {}, None
    )
    z = np.tile(np.log(draws()[:, :256]), 2)
    measure("likelihood term", OURS, lambda: problem.target.log_density(z), 2000 * 512)


def test_table_node(measure):
    mixture = Draws(family_of(fw.MEWeibull).process, draws())
    measure(
        "table node",
        OURS,
        lambda: tiles.interpolate(mixture, ((20, 40), (1e5, 2e5)), (16, 16)),
        4096 * 256,
    )


def test_simulated_claim(measure):
    runs, band = (
        Draws(family_of(fw.MEWeibull).process, draws()[:, :8]),
        (np.zeros(8), np.full(8, 0.1)),
    )
    counts = np.full(8, 100_000)
    measure(
        "simulated claim",
        OURS,
        lambda: refunds.summed(runs, TERMS, 0, *band, refunds.AS_FIRST, counts, 1, 0),
        800_000,
    )


SMALL_CALLS = {
    "scalar density": lambda: MODEL.pdf(40.0, 1e5),
    "scalar expected_excess": lambda: fw.contracts.expected_excess(3.0, 0.8, 1, 100),
    "making a Warranty": lambda: fw.Warranty(12, 36),
}


@pytest.mark.guarded
@pytest.mark.parametrize("path", SMALL_CALLS)
def test_small_calls(measure, path):
    call = SMALL_CALLS[path]
    measure(path, OURS, lambda: [call() for _ in range(2000)], 2000)


PEERS_IMPORTS = ["import numpy", "import scipy.optimize"]
OUR_STARTS = ["import fastwarranty", "from fastwarranty import *", "fastwarranty design --example"]


@pytest.mark.parametrize(
    "line", PEERS_IMPORTS + [pytest.param(line, marks=pytest.mark.guarded) for line in OUR_STARTS]
)
def test_whole_process(measure, line):
    who, bare = OURS if line in OUR_STARTS else "Python", partial(run_process, PEERS_IMPORTS[0])
    measure(line, who, partial(run_process, line), yardstick=bare)


def run_process(line):
    market = ["--price", "250", "--profit", "75", "--threads", "1"]
    arguments = ["-c", line] if "import" in line else ["-m", *line.split(), *market]
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, *arguments], env=cached, check=True, capture_output=True)


@pytest.mark.parametrize(("suffix", "rows"), [("", 100_000), (LARGER, 1_000_000)])
def test_reading(measure, tmp_path, suffix, rows):
    file, (time, failed) = tmp_path / "claims.csv", censored(rows)
    lines = (
        f"U{k},{t + 0.1:.1f},{int(f)}\n" for k, (t, f) in enumerate(zip(time, failed, strict=True))
    )
    file.write_text("serial,months,failed\n" + "".join(lines))
    measure(
        "reading and fitting 100,000 rows" + suffix,
        OURS,
        lambda: fw.fit(fw.Weibull, fw.read(file), seed=1),
        memory=True,
    )
