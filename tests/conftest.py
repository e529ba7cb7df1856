import importlib
import json
import os
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import fastwarranty as fw
from fastwarranty._kernels import runtime

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")
os.environ.setdefault("MPLBACKEND", "agg")
os.environ["FASTWARRANTY_TRACEBACK"] = "1"

HERE = Path(__file__).parent


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """ArviZ writes a file on its first import of the day, which workers would race for."""
    with suppress(ImportError), warnings.catch_warnings(action="ignore"):
        importlib.import_module("arviz")


@pytest.fixture(params=runtime.supported())
def isa(request):
    """Runs a test on every instruction set that this processor has."""
    before = runtime.instruction_set()
    runtime.select(request.param)
    yield request.param
    runtime.select(before)


@pytest.fixture(scope="session")
def reference():
    return lambda name: json.loads((HERE / "reference" / name).read_text())


@pytest.fixture(scope="session")
def outside():
    """A file of other people's data, which the project may not redistribute."""
    folder = Path(os.environ.get("FASTWARRANTY_DATA", HERE.parent.parent / "shared" / "data"))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is outside data: set FASTWARRANTY_DATA to its folder")
        return folder / name

    return find


@pytest.fixture(scope="session")
def fleet():
    """150 simulated units, each watched to an age of its own."""
    age, usage = fw.MEWeibull(5, 2, 100, 1.5, 0.4).rvs(150, seed=1)
    watched = np.random.default_rng(1).uniform(2, 9, 150)
    failed = age < watched
    return fw.UsageData(np.minimum(age, watched), np.where(failed, usage, np.nan), failed)


@pytest.fixture(scope="session")
def two_axes(fleet):
    return fw.fit(fw.MEWeibull, fleet, draws=2048, seed=1)


@pytest.fixture(scope="session")
def ages(fleet):
    return fw.LifeData(fleet.age, fleet.status == "failed")


@pytest.fixture(scope="session")
def one_axis(ages):
    return fw.fit(fw.Weibull, ages, draws=2048, seed=1)


@pytest.fixture(scope="session")
def paper_sample():
    times = [1.183377, 1.423381, 1.552466, 1.69869, 1.831647, 2.38722]
    return fw.LifeData.progressive(times, [2, 2, 0, 0, 1, 1], unobserved=3)
