"""Whatever is passed, the answer is a result or an InputError."""

import contextlib
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastwarranty as fw
from fastwarranty import contracts, priors

MODEL, JOINT = fw.Weibull(5, 2), fw.MEWeibull(5, 2, 100, 1.5, 0.4)
DATA = fw.LifeData([1, 2, 3, 4, 5, 6], [1, 1, 0, 1, 1, 0])
MARKET, TERMS = fw.Market(250, 75), fw.Warranty(1, 2)
CLAIMS = {"built on": ["2024-01-05"], "sold on": ["2024-02-01"], "failed on": ["2024-03-01"]}
CASE = {
    "contract": contracts.Contract(9, 2, 1, 1),
    "history": contracts.History(1, 2),
    "prior": contracts.Box(1, 1),
}


def read_claims(**options):
    return fw.read(CLAIMS, as_of="2024-06-30", **options)


CALLS = {
    fw.Weibull: {"scale": 1, "shape": 1},
    fw.MEWeibull: dict(zip(JOINT.__match_args__, [5, 2, 100, 1.5, 0.4], strict=True)),
    JOINT.cdf: {"age": [1, 2], "usage": 3, "threads": 1},
    MODEL.ppf: {"q": 0.5},
    MODEL.rvs: {"size": 3, "seed": 1},
    fw.LifeData: {
        "time": [1, 2],
        "failed": [1, 0],
        "count": [1, 1],
        "entry": 0.5,
        "seen_until": [3, np.inf],
        "mode": ["a", None],
    },
    DATA.within: {"age": 3, "usage": np.inf},
    fw.UsageData([1, 2, 3], [4, 5, np.nan], [1, 0, 0]).within: {"age": 3, "usage": 4},
    fw.LifeData.intervals: {"lower": [1, 2], "upper": [2, 3], "count": 1, "entry": 1},
    fw.LifeData.progressive: {"time": [1, 2], "removed": [1, 0], "unobserved": 1},
    fw.LifeData.sample_progressive: {"life": MODEL, "removed": [1, 0], "unobserved": 1},
    fw.LifeData.nevada: {"shipped": [9, 9], "returns": [[1, 1], [0, 1]], "ages": "end"},
    fw.UsageData: {
        "age": [1, 2],
        "usage": [1, 2],
        "status": [True, False],
        "count": None,
        "survivors": "steady",
    },
    fw.read: dict.fromkeys(
        ["age", "unobserved", "ages", "as_of", "unit", "decimal", "failed_value", "sheet"]
    )
    | {"path_or_frame": {"time": [1, 2], "status": [1, 0]}},
    read_claims: dict.fromkeys(
        [
            "serial",
            "built_on",
            "reported_on",
            "entry",
            "shipped",
            "sales_sheet",
            "sales_date",
            "sales_period",
            "report_lag",
            "sale_delay",
        ]
    )
    | {"sales": {"month": ["2024-01"], "built": [9]}, "cover": 90, "survivors": "steady"},
    priors.Uniform: {"low": 0, "high": 1},
    fw.fit: {
        "family": fw.Weibull,
        "data": DATA,
        "prior": None,
        "fixed": None,
        "draws": 64,
        "chains": 2,
        "seed": 1,
        "threads": 1,
    },
    fw.check: {"life": MODEL, "data": DATA},
    fw.backtest: {
        "family": fw.Weibull,
        "data": fw.LifeData(np.arange(1, 31)),
        "cuts": [9],
        "draws": 64,
    },
    fw.mixture: {"x": fw.Weibull, "y": fw.Weibull},
    fw.defective: {"family": fw.Weibull},
    priors.Standardised: {"mu": 0, "sigma": 1, "age": 1},
    fw.mle: {"family": fw.Weibull, "data": DATA, "fixed": None},
    fw.Posterior.from_draws: {"family": fw.Exponential, "draws": {"scale": [1, 2]}},
    fw.Posterior.load: {"path": "absent"},
    fw.Warranty: {"free": 1, "until": 2},
    fw.Warranty2D: {"age": TERMS, "usage": TERMS},
    fw.Market: {
        "price": 2,
        "profit": 1,
        "units": 1,
        "q1": 0.2,
        "q2": 0.1,
        "retention": 0.8,
        "standard": None,
        "expected_life": None,
    },
    fw.evaluate: {"life": MODEL, "warranty": TERMS, "market": MARKET, "objective": "expected"},
    fw.optimize: {"life": JOINT, "market": MARKET, "kind": "frw"},
    fw.Pricer: {"life": MODEL, "up_to": 3},
    fw.Pricer(MODEL).payout: {"warranty": TERMS},
    fw.simulate: {
        "life": MODEL,
        "warranty": TERMS,
        "price": 1,
        "units": 9,
        "runs": 9,
        "threads": 1,
        "executor": None,
    },
    fw.forecast: {
        "life": MODEL,
        "data": DATA,
        "horizon": 2,
        "period": 1,
        "future_sales": 1,
        "warranty": TERMS,
        "price": 1,
        "discount": 0,
        "runs": 9,
    },
    fw.study: {
        "model": fw.Pareto(2),
        "market": MARKET,
        "removed": [1, 1],
        "unobserved": 0,
        "priors": None,
        "fixed": None,
        "samples": 2,
    },
    contracts.Contract: {"items": 9, "price": 2, "cost": 1, "tolerated": 1, "period": 1},
    contracts.History: {"failures": [1, 0], "periods": [1, 1], "items": None},
    contracts.quote: {**CASE, "tail": "drop", "target": 0},
    contracts.sweep: {**CASE, "over": "z", "values": [1]},
    contracts.smallest_tolerance: {**CASE, "y": 5},
    contracts.expected_excess: {"size": 1, "p": 0.5, "tolerated": 1, "items": 5, "tail": "cap"},
}
ODD = [
    *(None, True, -1, 0, 0.5, 1e-320, 1e308, 10**400, np.nan, np.inf, -np.inf, 1j, "", "2", b"2"),
    *([], [[]], [1, [2]], [None, 1], ["a", "b"], (1, 2, 3), {}, {"scale": -1}, {"shape": "x"}, {1}),
    *(
        np.ones((2, 2, 2)),
        np.array(3.0),
        np.array([1, 2], "m8[D]"),
        np.ma.array([1, 2], mask=[0, 1]),
    ),
    *(object(), fw.Weibull, JOINT, DATA, fw.Warranty([1, 2]), priors.Beta(1, 1)),
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
def test_every_argument_survives_every_odd_value(call):
    refused = 0
    for name in CALLS[call]:
        for value in ODD:
            try:
                with warnings.catch_warnings(action="ignore", category=fw.FastwarrantyWarning):
                    call(**{**CALLS[call], name: value})
            except fw.InputError:
                refused += 1
            except Exception as error:
                raise AssertionError(f"{name}={value!r}"[:99]) from error
    assert refused >= len(ODD) / 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda: fw.MEWeibull(1, 1, 1, 1, 1.5),
            "theta is 1.5. Give a finite number above 0 and at most 1",
        ),
        (lambda: fw.Bathtub(1, 0.5, 1, 0.5), "wear_shape is 0.5.*at least 1"),
        (lambda: fw.LifeData([1, -2]), r"time\[1\] is -2.0. Give a finite time from 0"),
        (lambda: fw.UsageData([1], [1], ["dead"]), r"status\[0\] is 'dead'.*'no-claim'"),
        (lambda: fw.Warranty(3, 2), "until is 2.0. Give a time no earlier than free"),
        (lambda: fw.Market(9, 1, q1=0.1, q2=0.2), "Give a q2 no larger than q1"),
        (lambda: fw.evaluate(JOINT, TERMS, MARKET), "give a Warranty2D"),
        (lambda: fw.fit(MODEL, DATA), "without arguments"),
        (
            lambda: fw.fit(fw.Weibull, DATA, {"shape": priors.Uniform(-2, -1)}),
            "no weight to the range",
        ),
        (
            lambda: fw.simulate(MODEL, TERMS, 1, 1, runs=10**9),
            "runs is 1000000000.* to 100,000,000",
        ),
        (lambda: contracts.expected_excess(1, [0.5, 2], 1, 5), r"p\[1\] is 2.0"),
    ],
)
def test_messages_name_the_value_and_the_remedy(attempt, message):
    with pytest.raises(fw.InputError, match=message):
        attempt()


CELLS = st.sampled_from(
    [*'1 0 2.5 1,5 -1 1e999 x " inf F 2024-01-02 1/2/24 Total é ² \0'.split(), ""]  # noqa: SIM905
)
HEADERS = [
    "time,failed",
    "age;miles;status;n",
    "lower,upper",
    "time,removed,unseen",
    "shipped,Jul,Aug",
    "in service,failed",
]


@settings(max_examples=400)
@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, max_size=4), max_size=3))
def test_any_text_is_read_or_refused(header, rows):
    content = "\n".join([header, *((";" if ";" in header else ",").join(row) for row in rows)])
    with (
        contextlib.suppress(fw.InputError),
        warnings.catch_warnings(action="ignore", category=fw.FastwarrantyWarning),
    ):
        assert fw.read(io.StringIO(content)).units > 0


extreme = st.floats(-12, 12).map(lambda x: 10**x)


@given(
    st.sampled_from([fw.Weibull, fw.LogNormal, fw.Pareto, fw.Bathtub]),
    st.lists(st.tuples(extreme, st.booleans(), st.integers(1, 10**9)), min_size=1, max_size=5),
)
def test_any_data_give_finite_money_or_a_refusal(family, rows):
    with (
        contextlib.suppress(fw.InputError),
        warnings.catch_warnings(action="ignore", category=fw.FastwarrantyWarning),
    ):
        life = fw.fit(family, fw.LifeData(*zip(*rows, strict=True)), draws=128, seed=1)
        assert np.isfinite(fw.optimize(life, MARKET).utility)
