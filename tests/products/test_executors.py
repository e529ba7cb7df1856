import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import fastwarranty as fw
from fastwarranty._cli import main

TERMS = fw.Warranty2D(fw.Warranty(1, 3), fw.Warranty(20, 60))
JOB = {"price": 250, "units": 20_000, "runs": 3000, "seed": 5}
STUDY = {"removed": [1, 0, 2, 0], "unobserved": 2, "samples": 220, "seed": 5}


@pytest.fixture(scope="module")
def alone(two_axes):
    return fw.simulate(two_axes, TERMS, **JOB).totals


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as one,
    ):
        yield one


def test_threads_and_processes_give_the_same_bits(two_axes, alone):
    np.testing.assert_array_equal(fw.simulate(two_axes, TERMS, **JOB, threads=2).totals, alone)
    rows = fw.study(fw.Pareto(2), fw.Market(250, 75), **STUDY)
    assert fw.study(fw.Pareto(2), fw.Market(250, 75), **STUDY, threads=2) == rows
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(
            fw.simulate(two_axes, TERMS, **JOB, executor=pool).totals, alone
        )
        assert fw.study(fw.Pareto(2), fw.Market(250, 75), **STUDY, executor=pool) == rows


def test_an_average_of_composed_families_runs_on_dask(client, ages):
    job = fw.fit("auto", ages, draws=1024, seed=1), fw.Warranty(1, 4), 250, 1000
    totals = fw.simulate(*job, seed=1, executor=client.get_executor(pure=False)).totals
    np.testing.assert_array_equal(totals, fw.simulate(*job, seed=1).totals)
    model = fw.defective(fw.Weibull)(0.2, 5, 2)
    assert client.submit(model.cdf, 3.0).result() == model.cdf(3.0)


def test_the_commands_take_a_scheduler(client, two_axes, tmp_path, capsys):
    two_axes.save(tmp_path / "fit.json")
    price = [
        "price",
        str(tmp_path / "fit.json"),
        "--until",
        "3",
        "60",
        "--price",
        "9",
        "--units",
        "9000",
    ]
    for command in ([*price, "--runs", "2000"], ["study", "--paper", "--samples", "6"]):
        results = []
        for where in (["--threads", "1"], ["--scheduler", client.scheduler.address]):
            assert main([*command, *where, "--json"]) == 0
            results.append(json.loads(capsys.readouterr().out))
        assert results[0] == results[1]


def test_equal_jobs_share_no_futures(client, two_axes):
    keys = []

    class Watched(type(client.get_executor())):
        def _wrap_future(self, future):
            keys.append(future.key)
            return super()._wrap_future(future)

    for _ in range(2):
        fw.simulate(two_axes, TERMS, **JOB, executor=Watched(client))
    assert len(set(keys)) == len(keys) > 2


def test_a_scheduler_without_the_package_is_named(tmp_path):
    code = (
        "import sys; sys.modules['fastwarranty'] = None;"
        "from distributed.cli.dask_scheduler import main; main()"
    )
    options = ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    options.append(f"--scheduler-file={tmp_path / 'address'}")
    with subprocess.Popen(
        [sys.executable, "-c", code, *options], stderr=subprocess.DEVNULL
    ) as server:
        try:
            with (
                Client(scheduler_file=tmp_path / "address", set_as_default=False) as bare,
                pytest.raises(fw.InputError, match="on the scheduler as well"),
            ):
                fw.simulate(fw.Weibull(5, 2), fw.Warranty(1, 2), 1, 9, executor=bare.get_executor())
        finally:
            server.kill()


class LosingAWorker:
    """Dask's executor, but a worker is killed once results are in and more are under way."""

    def __init__(self, client):
        self.executor, self.futures = client.get_executor(), []
        self.victim = min(client.run(os.getpid).values())

    def submit(self, function, *arguments):
        self.futures.append(
            self.executor.submit(stall_on, self.victim, len(self.futures), function, *arguments)
        )
        if len(self.futures) == 10:
            self.futures[0].result(timeout=60)
            time.sleep(0.5)
            self.unfinished = sum(not future.done() for future in self.futures)
            os.kill(self.victim, signal.SIGKILL)
        return self.futures[-1]


def stall_on(victim, number, function, *arguments):
    if os.getpid() == victim and number > 1:
        time.sleep(60)
    return function(*arguments)


def test_a_book_of_plans_is_the_same_anywhere_even_after_losing_a_worker(client, two_axes):
    random = np.random.default_rng(1)
    age = random.uniform(0, 2, 3000)
    units = fw.InForce(age, np.where(age < 1, np.nan, 20 * age), count=random.integers(1, 4, 3000))
    plans = [fw.Plan((4, 70), 1, deductible=random.choice([0, 50], 3000)), TERMS]
    job = {"claim_cost": random.lognormal(5, 0.5, 300), "period": 1, "discount": 0.05, "year": 1}

    def book(**where):
        both = fw.simulate(two_axes, plans, units=units, runs=1500, seed=2, **job, **where)
        return [np.column_stack([each.totals, each.cash_flows]) for each in both]

    alone, executor = book(), LosingAWorker(client)
    np.testing.assert_array_equal(book(threads=2), alone)
    np.testing.assert_array_equal(book(executor=executor), alone)
    assert executor.unfinished > 0
    client.wait_for_workers(2)


def test_dask_gives_the_same_bits_after_losing_a_worker(client, two_axes, alone):
    executor = LosingAWorker(client)
    totals = fw.simulate(two_axes, TERMS, **JOB, executor=executor).totals
    assert executor.unfinished > 0
    assert executor.victim not in client.run(os.getpid).values()
    np.testing.assert_array_equal(totals, alone)
