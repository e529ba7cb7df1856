import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracles
import pytest
from scipy import special

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D

TERMS = Warranty2D(Warranty(1, 3), Warranty(20, 60))


@pytest.fixture(scope="module")
def pricer(two_axes):
    return fw.Pricer(two_axes, up_to=(6, 150))


def test_one_axis_against_the_incomplete_gamma_function(isa):
    free, until = np.sort(np.random.default_rng(1).uniform(0, 20, (2, 500)), axis=0)
    free[:50] = 0
    integral = [
        3 * special.gamma(1 + 1 / 0.7) * special.gammainc(1 / 0.7, (t / 3) ** 0.7)
        for t in (free, until)
    ]
    quotes = fw.Pricer(fw.Weibull(3, 0.7), up_to=20).payout(Warranty(free, until))
    np.testing.assert_allclose(quotes, 1 - (integral[1] - integral[0]) / (until - free), 0, 1e-10)


def test_two_axes_against_graded_quadrature(isa):
    p, random = [5, 0.8, 100, 3, 0.1], np.random.default_rng(1)
    pricer = fw.Pricer(fw.MEWeibull(*p), up_to=Warranty2D(Warranty(30), Warranty(0, 200)))
    for _ in range(6):
        ages, usages = np.sort(random.random((2, 2)) ** 3) * [[30], [200]]
        quote = pricer.payout(Warranty2D(Warranty(*ages), Warranty(*usages)))
        assert quote == pytest.approx(oracles.me_mean_cdf(p, ages, usages), abs=1e-7)


def test_arrays_broadcast_and_agree_with_single_quotes(two_axes, pricer):
    age, usage = np.linspace(0, 6, 31), np.linspace(0, 150, 23)[:, None]
    quotes = pricer.payout(Warranty2D(Warranty(age), Warranty(usage)))
    np.testing.assert_allclose(quotes, two_axes.cdf(age, usage), 0, 1e-7)
    assert quotes[5, 7] == pricer.payout(Warranty2D(Warranty(age[7]), Warranty(usage[5, 0])))
    assert pricer.payout(Warranty2D(Warranty([]), Warranty(3))).shape == (0,)


def test_terms_beyond_its_range_are_refused(pricer):
    with pytest.raises(fw.InputError, match="usage limit is 151.0.*up to 150.*larger up_to"):
        pricer.payout(Warranty2D(Warranty(1), Warranty(3, 151)))
    with pytest.raises(fw.InputError, match=r"age limit\[1\] is 7"):
        pricer.payout(Warranty2D(Warranty([1, 7]), Warranty(3)))


def quote_into(queue, pricer):
    queue.put(pricer.payout(TERMS))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_is_immutable_and_can_be_shared(pricer):
    expected = pricer.payout(TERMS)
    with pytest.raises(AttributeError):
        pricer.up_to = (9, 999)
    assert pickle.loads(pickle.dumps(pricer)).payout(TERMS) == expected
    many = Warranty2D(Warranty(np.ones(20_000), 3), TERMS.usage)
    with ThreadPoolExecutor(4) as pool:
        assert np.unique(list(pool.map(pricer.payout, [many] * 8))).tolist() == [expected]
    fork = multiprocessing.get_context("fork")
    queue = fork.Queue()
    child = fork.Process(target=quote_into, args=(queue, pricer))
    child.start()
    assert queue.get(timeout=30) == expected
    child.join()


def test_quoting_keeps_no_memory(pricer):
    tracemalloc.start()
    for k in range(20_000):
        pricer.payout(Warranty2D(Warranty(k / 1e4, 3), TERMS.usage))
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 20_000
