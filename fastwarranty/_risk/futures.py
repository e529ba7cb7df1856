"""Simulated futures of a forecast: claim by claim, or for a large field by their totals."""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from .._kernels.mixture import Mixture
from .._support.checks import Floats
from .._support.parallel import in_order, progress_bar
from .._support.random import kernel_key
from .expectation import Expectation
from .field import by_draw
from .fleet import CLAIMS, SQUARES, Outlook

_WORK_A_TASK = 1e6  # rows and claims
_PILOTS, _PILOT_CLAIMS_A_RUN = 64, 96


class Futures(NamedTuple):
    claims: Floats  # for each run: in each period, and then unreported
    paid: Floats  # for each run, discounted and as a multiple of the price
    share: float  # of the price, that a claim is refunded on average
    share_error: float


def claim_by_claim(
    expectation: Expectation, work: float, runs: int, random: np.random.Generator
) -> Futures:
    """`work` is about the failures that one run goes through."""
    fleets, draws, outlook = expectation.fleets, expectation.sampled, expectation.field.outlook
    key, chosen = kernel_key(random), random.integers(draws.size, size=runs)
    keys = [key, *(kernel_key(random) for _ in fleets[1:])]
    step = math.ceil(_WORK_A_TASK / (work + sum(fleet.size for fleet in fleets) + 100))
    claims, money = np.zeros((runs, outlook.periods + 1)), np.zeros((runs, 3))
    kernels = [fleet.kernel for fleet in fleets]

    def simulate(first: int) -> int:
        some = slice(first, first + step)
        models = Mixture(draws.family, draws.values[:, chosen[some]])
        for kernel, own_key in zip(kernels, keys, strict=False):
            counted, paid = kernel.simulate(models, own_key, first)
            claims[some] += counted
            money[some] += paid
        return models.size

    with progress_bar(expectation.progress, "simulating", runs) as advance:
        firsts = ((first,) for first in range(0, runs, step))
        for done in in_order(simulate, firsts, expectation.threads):
            advance(done)
    paid, in_full, _ = money.T
    share = paid.sum() / in_full.sum() if in_full.any() else 1
    spread = (paid - share * in_full).std(ddof=1) / (in_full.mean() or 1)
    return Futures(claims, paid, float(share), float(spread / math.sqrt(runs)))


def by_totals(
    expectation: Expectation, runs: int, random: np.random.Generator, is_priced: bool
) -> Futures:
    """Given a draw, claims are multinomial, with the number of trials that gives their total its
    true variance. The mean share refunded is beta, with the moments of a mean of so many."""
    outlook, chosen = (
        expectation.field.outlook,
        random.integers(expectation.sampled.size, size=runs),
    )
    expected = expectation.each(chosen)
    means, squares = expected[:, CLAIMS], expected[:, SQUARES]
    total, units = means.sum(axis=1), sum(fleet.units for fleet in expectation.fleets)
    trials = np.fmin(np.rint(total**2 / np.maximum(squares, 1e-300)), min(round(units), 2**62))
    trials = np.maximum(trials, np.ceil(total * (1 - 1e-9)))
    chances = means / np.maximum(np.maximum(trials, total), 1)[:, None] * (1 - 1e-13)
    chances = np.column_stack([chances, np.zeros(runs)])  # the last takes the rest
    claims = random.multinomial(trials.astype(np.int64), chances)[:, :-1].astype(float)
    in_full, worth = (np.einsum("nk,k", x, outlook.discount) for x in (claims, means))
    if not is_priced or outlook.is_free or not worth.max() > 1e-9:
        return Futures(claims, in_full, 1, 0)

    relative = _relative_shares(expectation, chosen, total, worth)
    share, error, scatter = _pilot(expectation, chosen, worth, relative, random)
    mean = np.clip(share * relative, 1e-9, 1 - 1e-9)
    averaged = in_full**2 / np.maximum(np.einsum("nk,k", claims, outlook.discount**2), 1e-300)
    firmness = np.maximum(averaged / scatter - 1, 1e-3)
    return Futures(
        claims, in_full * random.beta(mean * firmness, (1 - mean) * firmness), share, error
    )


def _relative_shares(
    expectation: Expectation, chosen: np.ndarray, total: Floats, worth: Floats
) -> Floats:
    """How each draw's mean refund compares with that of all. A pro-rata refund is free replacement
    up to a limit that is uniform over its band, so a Gauss rule over such limits gives it."""
    terms, edges, _ = expectation.field.outlook
    at_once = Outlook(terms, edges[[0, -1]], np.ones(2))
    field = replace(expectation.field, outlook=at_once).condensed(0, 1)
    if field.sales.any():  # they are made period by period
        at_once = expectation.field.outlook
    bands = [terms[:2], terms[2:]]
    nodes, weights = np.polynomial.legendre.leggauss(8 // sum(a < b for a, b in bands))
    rules = [
        list(zip(a + (b - a) * (nodes + 1) / 2, weights / 2, strict=True)) if a < b else [(b, 1)]
        for a, b in bands
    ]

    def refunds(draws: Mixture) -> Floats:
        paid = np.zeros((draws.size, 1))
        for (age, first), (usage, second) in product(*rules):
            outlook = at_once._replace(terms=[age, age, usage, usage])
            fleets = replace(field, outlook=outlook).fleets()
            claims = by_draw(fleets, outlook, draws, expectation.threads)[:, CLAIMS]
            paid += first * second * claims.sum(axis=1, keepdims=True)
        return paid

    shares = np.clip(expectation.each(chosen, refunds)[:, 0] / np.maximum(total, 1e-300), 1e-9, 1)
    return shares / np.average(shares, weights=worth)


def _pilot(
    expectation: Expectation,
    chosen: np.ndarray,
    worth: Floats,
    relative: Floats,
    random: np.random.Generator,
) -> tuple[float, float, float]:
    """From claims simulated one by one: the mean share refunded, its standard error, and its
    variance as a part of the most possible. Draws take part as often as they bring claims."""
    draws, fleets = expectation.sampled, expectation.fleets
    places = (np.arange(_PILOTS) + random.random()) / _PILOTS * worth.sum()
    picks = np.minimum(np.searchsorted(worth.cumsum(), places), worth.size - 1)
    discount = float(expectation.field.outlook.discount.min())
    wanted = max(_PILOT_CLAIMS_A_RUN * chosen.size / _PILOTS, 100) * discount

    def simulate(pick: int, key: int, rounding: list[Floats]) -> Floats:
        model, money = Mixture(draws.family, draws.values[:, chosen[[pick]]]), np.zeros(3)
        for number, (fleet, offsets) in enumerate(zip(fleets, rounding, strict=True)):
            units = np.floor(fleet.rows.units * (wanted / worth[pick]) + offsets)
            money += fleet.kernel_with(units).simulate(model, key, number)[1][0]
        return money

    tasks = ((k, kernel_key(random), [random.random(f.size) for f in fleets]) for k in picks)
    paid, in_full, squared = np.array(list(in_order(simulate, tasks, expectation.threads))).T
    due = in_full * relative[picks]
    share = paid.sum() / max(due.sum(), 1e-300)
    error = (paid - share * due).std(ddof=1) / (due.mean() or 1) / math.sqrt(_PILOTS)
    explained = (paid**2 / np.maximum(in_full, 1e-300)).sum()
    scatter = (squared.sum() - explained) / max(paid.sum() - explained, 1e-300)
    return float(share), float(error), float(np.clip(scatter, 1e-9, 1))
