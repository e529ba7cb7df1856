"""Simulated futures of a forecast: claim by claim, or for a large field by their totals."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._kernels import repeat_runs
from .._kernels.draws import Draws
from .._models.process import process_of
from .._support.arguments import Floats
from .._support.errors import InputError
from .._support.parallel import in_order, progress_bar
from .._support.seeds import kernel_key
from .expectation import MANY_ROWS, Expectation
from .field import refunds
from .fleets import CLAIMS, SQUARES, Outlook
from .repeating import RepeatField, Repeating

_WORK_A_TASK = 1e6  # rows and claims
_PILOTS, _PILOT_CLAIMS_A_RUN = 64, 96
_COPIES, _RUNS_A_COPY, _CLAIMS_A_COPY, _SUMMED = 16, 64, 300, 8
_MANY_CLAIMS = 3000  # in a run: from here, only their totals are simulated


class Futures(NamedTuple):
    claims: Floats  # for each run: in each period, and then unreported
    paid: Floats  # for each run, discounted and as a multiple of the price
    share: float  # of the price, that a claim is refunded on average
    share_error: float


def futures_of(
    expectation: Expectation, claims: float, runs: int, random: np.random.Generator, is_priced: bool
) -> Futures:
    """`claims` are those expected in all."""
    field = expectation.field
    if isinstance(field, RepeatField):
        if not claims < 1e15:
            raise InputError(
                f"This life expects {claims:.3g} claims. Check that it has the data's unit, or "
                "fit it with tighter priors."
            )
        states = sum(fleet.states for fleet in expectation.fleets)
        if claims < (_MANY_CLAIMS if states < MANY_ROWS else _CLAIMS_A_COPY):
            return claim_by_claim(expectation, claims, runs, random)
        return by_scaling(expectation, runs, random, is_priced)
    # With waits, the failures on file are drawn again too.
    work = claims + (field.waiting.calendar.data.failures if field.waiting else 0)
    # An age drawn by usage rate, given survival, takes a search over integrals.
    work *= 10 if "by_usage_rate(" in expectation.sampled.family else 1
    if work < _MANY_CLAIMS and expectation.rows < MANY_ROWS:
        return claim_by_claim(expectation, work, runs, random)
    return by_totals(expectation, runs, random, is_priced)


def claim_by_claim(
    expectation: Expectation, work: float, runs: int, random: np.random.Generator
) -> Futures:
    """`work` is about the failures that one run goes through."""
    fleets, draws, outlook = expectation.fleets, expectation.sampled, expectation.field.outlook
    key, chosen = kernel_key(random), random.integers(draws.size, size=runs)
    keys = [key, *(kernel_key(random) for _ in fleets[1:])]
    step = math.ceil(_WORK_A_TASK / (work + sum(fleet.states for fleet in fleets) + 100))
    claims, money = np.zeros((runs, outlook.periods + 1)), np.zeros((runs, 3))
    kernels = [fleet.simulator for fleet in fleets]

    def simulate(first: int) -> int:
        some = slice(first, first + step)
        models = Draws(draws.family, draws.values[:, chosen[some]])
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


def by_scaling(
    expectation: Expectation, runs: int, random: np.random.Generator, is_priced: bool
) -> Futures:
    """For repeat claims. Small copies of the field are simulated claim by claim, and a run departs
    from its own draw's mean as several of those do together, scaled to its size."""
    outlook, draws = expectation.field.outlook, expectation.sampled
    chosen = random.integers(draws.size, size=runs)
    means = expectation.each(chosen)[:, CLAIMS]
    total, worth = means.sum(axis=1), np.einsum("nk,k", means, outlook.discount)
    picks = _by_claims(total, _COPIES, random)

    def simulate(pick: int, key: int, offsets: Floats) -> Floats:
        process = process_of(Draws(draws.family, draws.values[:, chosen[[pick]]]))
        results = np.zeros((_RUNS_A_COPY, outlook.periods + 4))
        for number, fleet in enumerate(expectation.fleets):
            assert isinstance(fleet, Repeating)
            copy = fleet.copy(_CLAIMS_A_COPY / total[pick], offsets[number])
            first = number * _RUNS_A_COPY
            results += np.hstack(repeat_runs.futures(copy, process, key, first, _RUNS_A_COPY))
        return results

    tasks = [(k, kernel_key(random), random.random(len(expectation.fleets))) for k in picks]
    copies = np.array(list(in_order(simulate, tasks, expectation.threads)))
    departures = (copies - copies.mean(axis=1, keepdims=True)).reshape(-1, outlook.periods + 4)
    noise = sum(departures[random.integers(len(departures), size=runs)] for _ in range(_SUMMED))
    noise *= np.sqrt(total / (_CLAIMS_A_COPY * _SUMMED * (1 - 1 / _RUNS_A_COPY)))[:, None]
    claims = np.maximum(np.rint(means + noise[:, :-3]), 0)
    if not is_priced or outlook.is_free:
        return Futures(claims, np.einsum("nk,k", claims, outlook.discount), 1, 0)
    relative = _relative_shares(expectation, chosen, total, worth)
    paid, in_full = copies[..., -3:-1].sum(axis=1).T
    share, error = _ratio(paid, in_full * relative[picks])
    return Futures(claims, np.maximum(share * relative * worth + noise[:, -3], 0), share, error)


def _by_claims(worth: Floats, size: int, random: np.random.Generator) -> np.ndarray:
    """Runs, each as often as it brings claims."""
    places = (np.arange(size) + random.random()) / size * worth.sum()
    return np.minimum(np.searchsorted(worth.cumsum(), places), worth.size - 1)


def _ratio(paid: Floats, due: Floats) -> tuple[float, float]:
    """Of the sums, with its standard error."""
    share = paid.sum() / max(due.sum(), 1e-300)
    error = (paid - share * due).std(ddof=1) / (due.mean() or 1) / math.sqrt(paid.size)
    return float(share), float(error)


def _relative_shares(
    expectation: Expectation, chosen: np.ndarray, total: Floats, worth: Floats
) -> Floats:
    """How each draw's mean refund compares with that of all."""
    terms, edges, _ = expectation.field.outlook
    at_once = Outlook(terms, edges[[0, -1]], np.ones(2))
    field = replace(expectation.field, outlook=at_once).condensed(0, 1)
    if field.sales.any():  # they are made period by period
        field = replace(field, outlook=expectation.field.outlook)

    def paid(draws: Draws) -> Floats:
        return refunds(field, draws, expectation.threads).sum(axis=1, keepdims=True)

    shares = np.clip(expectation.each(chosen, paid)[:, 0] / np.maximum(total, 1e-300), 1e-9, 1)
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
    picks = _by_claims(worth, _PILOTS, random)
    discount = float(expectation.field.outlook.discount.min())
    wanted = max(_PILOT_CLAIMS_A_RUN * chosen.size / _PILOTS, 100) * discount

    def simulate(pick: int, key: int, rounding: list[Floats]) -> Floats:
        model, money = Draws(draws.family, draws.values[:, chosen[[pick]]]), np.zeros(3)
        for number, (fleet, offsets) in enumerate(zip(fleets, rounding, strict=True)):
            units = np.floor(fleet.rows.units * (wanted / worth[pick]) + offsets)
            money += fleet.kernel_with(units).simulate(model, key, number)[1][0]
        return money

    tasks = ((k, kernel_key(random), [random.random(f.size) for f in fleets]) for k in picks)
    paid, in_full, squared = np.array(list(in_order(simulate, tasks, expectation.threads))).T
    share, error = _ratio(paid, in_full * relative[picks])
    explained = (paid**2 / np.maximum(in_full, 1e-300)).sum()
    scatter = (squared.sum() - explained) / max(paid.sum() - explained, 1e-300)
    return share, error, float(np.clip(scatter, 1e-9, 1))
