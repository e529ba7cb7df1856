"""What the package does to, and offers, the process that imports it."""

import math
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import oracles
import pytest

import fastwarranty as fw
from fastwarranty._kernels import runtime


def python(code, cwd=None, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


def test_importing_is_light_and_leaves_subnormals_alone():
    result = python(
        "import sys; from fastwarranty import *; tiny = float('5e-324');"
        "print(tiny + tiny > tiny, {'scipy', 'matplotlib', 'tqdm', 'pandas'} & set(sys.modules))"
    )
    assert result.stdout == "True set()\n"


@pytest.mark.parametrize("name", ["Pricer", "Posterior", "LifeData", "priors", "read", "contracts"])
def test_any_name_can_be_the_first_used(name):
    code = (
        f"import sys; from fastwarranty import {name}; print('fastwarranty.plots' in sys.modules)"
    )
    assert python(code).stdout == "False\n"


def test_the_package_lists_its_names_and_no_others():
    assert set(fw.__all__) <= set(dir(fw))
    assert not hasattr(fw, "fits")


def test_the_instruction_set_can_be_forced():
    code = "import fastwarranty; print(fastwarranty.instruction_set())"
    for name in runtime.supported():
        assert python(code, FASTWARRANTY_ISA=name).stdout.strip() == name
    assert python(code, FASTWARRANTY_ISA="").stdout.strip() == runtime.supported()[-1]
    assert "FASTWARRANTY_ISA is 'neon'" in python(code, FASTWARRANTY_ISA="neon").stderr


EXTENSION = """
from fastwarranty.cython_api cimport cdf, expected_excess, find_family, pdf

def run():
    cdef double[5] model = [5, 2, 100, 1.5, 0.4]
    cdef double age = 3, usage = 50, size = 3, p = 0.8, z = 1, n = 100, density, chance, excess
    cdef Py_ssize_t faults, refusals
    cdef int family
    with nogil:
        family = find_family(b"MEWeibull")
        faults = pdf(family, model, 1, &age, &usage, &density)
        faults += cdf(family, model, 1, &age, &usage, &chance)
        faults += expected_excess(1, &size, &p, &z, &n, True, &excess)
        refusals = cdf(family, model, 1, &age, NULL, &p) + cdf(99, model, 1, &age, &usage, &p)
    return density, chance, excess, faults, refusals

from libc.math cimport INFINITY
from fastwarranty.cython_api cimport Life, Plan, Quoter, Unit, Warranty

def prepared(Life life, Quoter quoter):
    cdef Unit[3] units = [Unit(8, 2, 0), Unit(30, 0, 0), Unit(-1, 0, 0)]
    cdef Plan plan = Plan(60, 24, 50, INFINITY)
    cdef Warranty terms = Warranty(12, 36, 0, 0)
    cdef double age = 30
    cdef double[8] out
    cdef Py_ssize_t refusals
    with nogil:
        life.pdf(1, &age, NULL, out)
        life.cdf(1, &age, NULL, out + 1)
        life.sf(1, &age, NULL, out + 2)
        life.claims(1, &age, NULL, out + 3)
        quoter.payout(1, &terms, out + 4)
        refusals = quoter.quote(3, units, &plan, 0, out + 5)
    return [*list(out)[:7], refusals]
"""
PREPARED = """
import caller, numpy as np, fastwarranty as fw
from fastwarranty.cython_api import Life, Quoter
draws = {"share": 0.8, "scale": 40, "shape": 1.4, "frailty": 0.7}
random = np.random.default_rng(1)
draws = {name: x * random.uniform(0.9, 1.1, 500) for name, x in draws.items()}
life = fw.Posterior.from_draws(fw.repaired(fw.defective(fw.Weibull)), draws)
pricer = fw.Pricer(life, 84, claim_cost=[100, 180, 300], discount=0.05, year=12)
print(*caller.prepared(Life(life), Quoter(pricer)))
quotes = pricer.quote(fw.Plan(60, 24, 50), fw.InForce([8, 30], repairs=[2, 0]))
curves = (f(30.0) for f in (life.pdf, life.cdf, life.sf, life.claims))
print(*curves, pricer.payout(fw.Warranty(12, 36)), *quotes.expected, 1)
"""


def test_an_extension_builds_against_the_package(tmp_path):
    (tmp_path / "caller.pyx").write_text(EXTENSION)
    build = [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "caller.pyx"]
    # An editable install is not on sys.path, where Cython looks for .pxd files.
    found = os.environ | {"PYTHONPATH": str(Path(fw.__file__).parent.parent)}
    subprocess.run(build, cwd=tmp_path, env=found, check=True, capture_output=True)
    values = list(
        map(float, python("import caller; print(*caller.run())", tmp_path).stdout.split())
    )
    logpdf, _, cdf = oracles.me_exact(fw.MEWeibull(5, 2, 100, 1.5, 0.4), 3, 50)
    assert values == pytest.approx([math.exp(logpdf), cdf, 0.262, 0, -2], rel=1e-12)
    compiled, ours = (
        list(map(float, x.split())) for x in python(PREPARED, tmp_path).stdout.splitlines()
    )
    assert compiled == pytest.approx(ours, rel=1e-12)


SETTING = """
import numpy as np, fastwarranty as fw
model = fw.MEWeibull(5, 2, 100, 1.5, 0.4)
age, usage = model.rvs(100_000, seed=1)
data = fw.UsageData(age, usage, age < 5)
draws = {name: getattr(model, name) * np.linspace(0.9, 1, 500_000) for name in model.__match_args__}
life = fw.Posterior.from_draws(fw.MEWeibull, draws)
terms = fw.Warranty2D(fw.Warranty(1, 3), fw.Warranty(20, 60))
try:
    print("ready", flush=True)
    while True:  # so that the signal finds work under way, however fast the machine
        {}
except KeyboardInterrupt:
    print("stopped", flush=True)
"""


@pytest.mark.parametrize(
    "work",
    [
        "fw.fit(fw.MEWeibull, data, draws=10**6)",
        "fw.fit(fw.MEWeibull, data, draws=10**6, threads=2)",
        "life.cdf(age, usage)",
        "life.age.ppf(age / 100)",
        "fw.compare(life, fw.Market(250, 75))",
        "fw.simulate(model, terms, 1, 10**12, threads=2)",
        "fw.forecast(life, data, 12)",
        "fw.contracts.expected_excess(np.full(10**7, 1e9), 0.5, 10**9 - 9, 10**9)",
        "fw.study(fw.Pareto(2), fw.Market(250, 75), removed=[1] * 9, samples=10**6, threads=2)",
    ],
)
def test_ctrl_c_stops_long_work(work):
    code = "import signal; signal.signal(2, signal.default_int_handler)" + SETTING.replace(
        "{}", work
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            # Most of these would run for hours if their kernels did not look for the signal.
            assert child.communicate(timeout=120)[0] == "stopped\n"
        finally:
            child.kill()


SMALL_STACK = """
import threading, warnings
import numpy as np, fastwarranty as fw

warnings.simplefilter("ignore")
terms = fw.Warranty2D(fw.Warranty(15, 45), fw.Warranty(4e4, 17e4))

def job():
    age, usage = fw.MEWeibull(85, 2.7, 276e3, 3.5, 0.3).rvs(3000, seed=1)
    seen = np.minimum(np.linspace(20, 140, age.size) / age, 1)
    data = fw.UsageData(age * seen, usage * seen, seen == 1)
    life = fw.fit([fw.MEWeibull, fw.by_usage_rate(fw.Weibull)], data, draws=512, seed=1, threads=2)
    print(
        life.cdf([30, 40], 1e5), life.rvs(seed=1), life.age.ppf(0.1),
        fw.optimize(life, fw.Market(250, 75)).utility,
        fw.simulate(life, terms, 1, 1000, 100, seed=1, threads=2).mean,
        fw.forecast(life, data, 12, 12, seed=1).expected,
        fw.mle(fw.MEWeibull, data).loglik,
        fw.contracts.expected_excess(np.arange(1.0, 900), 0.3, 100, 1000).sum(),
    )
    try:
        fw.fit(fw.Weibull, data)
    except fw.InputError:
        print("refused")

for size in (2**16, 2**23):
    threading.stack_size(size)
    thread = threading.Thread(target=job)
    thread.start()
    thread.join()
"""


def test_a_thread_with_a_64_kib_stack_gets_the_same_answers(isa):
    result = python(SMALL_STACK, FASTWARRANTY_ISA=isa)
    if "size not valid" in result.stderr:
        pytest.skip("this system has no stacks so small")
    lines = result.stdout.splitlines()
    assert (result.returncode, result.stderr) == (0, "")
    assert lines[:2] == lines[2:] == [lines[0], "refused"]


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    package = Path(fw.__file__).parent
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("*.so"))
    command = [sys.executable, "-S", "-c", "import fastwarranty"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "run 'pip install -e .'" in result.stderr.splitlines()[-1]
