"""How a family would have forecast the later failures from the earlier ones."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._data import AnyRows, Bounds, LifeData, Pairs, UsageData, as_data, rows_of
from .._inference.averaging import check_families
from .._inference.fit import Families, fit
from .._inference.mean_cumulative import exposure
from .._kernels.draws import CDF
from .._lags.at_risk import spread_under
from .._models import Life, view
from .._models.mean_counts import counted
from .._models.process import process_of
from .._support.arguments import Floats, floats, number, require
from .._support.errors import FastwarrantyWarning, InputError
from .._support.notebook import html_table
from .._support.seeds import Seed, generator, settle_seed
from .._support.stack_guard import on_ample_stack
from ..priors import Prior

_FEWEST_AT_RISK = 10
_RUNS, _KNOTS = 20_000, 65


@dataclass(frozen=True, eq=False)
class Backtest:
    """The failures from the age `cut` to `until`, forecast from the data up to the cut.

    Units enter and leave the data, so what happened is restated, by Kaplan and Meier's estimate and
    Greenwood's variance, as `observed` failures among an equivalent number of `units`. With repeat
    claims, they are all the claims of the `units` at risk at the cut.
    """

    cut: float
    until: float
    units: int
    observed: int
    expected: float
    _failures: Floats = field(repr=False)

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """Prediction limits on the failures."""
        tail = (1 - number("level", level, above=0, below=1)) / 2
        low, high = np.quantile(self._failures, [tail, 1 - tail], method="inverted_cdf")
        return float(low), float(high)

    def _repr_html_(self) -> str:
        rows = [(n, getattr(self, n)) for n in ("cut", "until", "units", "observed", "expected")]
        return html_table("Back-test", [*rows, ("90% interval", self.interval())])


@on_ample_stack
def backtest(
    family: Families,
    data: LifeData | UsageData,
    cuts: ArrayLike | None = None,
    *,
    prior: Mapping[str, Prior] | None = None,
    fixed: Mapping[str, float] | None = None,
    draws: int = 4096,
    seed: Seed = None,
    threads: int | None = 1,
) -> list[Backtest]:
    """Fits the data as they stood at each of the ages `cuts`, and forecasts the rest.

    By default the cuts are the ages by which a third and two thirds of the failures had happened.
    Each forecast runs for as long as ten units remain at risk. `family` is as for `fit`.
    """
    rows, seed = rows_of(data).merged(), settle_seed(seed)
    if (rows.extra("seen_until") < np.inf).any():
        raise InputError("Rows with a seen_until have no survivors to forecast. Leave them out.")
    families = [kind.model for kind in check_families(family, rows.axes, rows.repeats)]
    results: list[Backtest] = []
    for cut in _check_cuts(cuts, rows):
        with warnings.catch_warnings():  # of data cut short on purpose
            warnings.simplefilter("ignore", FastwarrantyWarning)
            earlier = as_data(rows.within(cut))
            life = fit(families, earlier, prior, fixed, draws, seed=seed, threads=threads)
        compare = _compare_repeats if view(life).repeats and rows.repairs else _compare
        results.append(compare(life, rows, cut, generator(seed, len(results))))
    return results


def _exits(rows: AnyRows) -> Floats:
    return rows.exits if isinstance(rows, Bounds) else rows.age


def _check_cuts(cuts: ArrayLike | None, rows: AnyRows) -> list[float]:
    if cuts is not None:
        ages = floats("cuts", cuts).ravel()
        require((ages > 0) & (ages < np.inf), "cuts", ages, "Give finite ages above 0.")
        return ages.tolist()
    if rows.repairs and rows.repeats:
        return np.unique(np.quantile(rows.repairs.age, [1 / 3, 2 / 3], method="lower")).tolist()
    failed = rows.failed & ~np.isnan(_exits(rows))
    if not failed.any():
        raise InputError("The data hold no failures of known age, so there is nothing to forecast.")
    order = np.argsort(times := _exits(rows)[failed])
    so_far = rows.count[failed][order].cumsum()
    ages = np.unique(times[order][np.searchsorted(so_far, so_far[-1] * np.array([1, 2]) / 3)])
    left = [rows.count[_exits(rows) > age].sum() for age in ages]
    return ages[: max(sum(units >= _FEWEST_AT_RISK for units in left), 1)].tolist()


def _compare(life: Life, rows: AnyRows, cut: float, random: np.random.Generator) -> Backtest:
    rows = spread_under(life, rows.by_age_alone() if isinstance(rows, Pairs) else rows)
    until, share, units = _restated(rows, cut)
    draws, usage = view(life).sampled, rows.limits[1]
    before, after = (draws.each_draw(CDF, age, usage) for age in (cut, until))
    chance = np.clip((after - before) / np.maximum(1 - before, 1e-300), 0, 1)
    failures = random.binomial(units, np.resize(chance, max(_RUNS // chance.size, 1) * chance.size))
    return Backtest(
        cut,
        until,
        units,
        round(units * share),
        units * float(chance.mean()),
        failures.astype(float),
    )


def _compare_repeats(
    life: Life, rows: AnyRows, cut: float, random: np.random.Generator
) -> Backtest:
    """The count is negative binomial, with the variance that the units' frailties add."""
    watched, repairs = exposure(life, rows)[0], rows.repairs
    assert repairs
    knots = np.unique(watched.ages[watched.ages > cut])
    knots = knots[watched.at_risk(knots) >= _FEWEST_AT_RISK]
    if not knots.size:
        raise _too_few(cut)
    until, knots = float(knots[-1]), np.linspace(cut, knots[-1], _KNOTS)
    # Each unit is shared between the knots on either side of its end.
    place = np.clip((watched.ages - cut) / (knots[1] - cut), 0, _KNOTS - 1)
    below = np.minimum(place.astype(np.intp), _KNOTS - 2)
    units = np.bincount(below, watched.units * (below + 1 - place), _KNOTS)
    units += np.bincount(below + 1, watched.units * (place - below), _KNOTS)

    draws = view(life).thinned(1024)
    counts = counted(draws).by_draw(CDF, knots, np.full(_KNOTS, rows.limits[1]))
    gains = np.minimum(counts - counts[:, :1], 1e12)
    mean = np.maximum(gains @ units, 1e-300)
    size = mean**2 / np.maximum(process_of(draws).frailty * (gains**2 @ units), 1e-9 * mean)
    size, scale = (np.tile(x, _RUNS // mean.size) for x in (size, mean / np.maximum(size, 1e-300)))
    claims = random.poisson(np.minimum(random.gamma(size, scale), 1e18)).astype(float)
    is_later = (cut < repairs.age) & (repairs.age <= until)
    observed = int(repairs.count[repairs.unit] @ is_later)
    at_cut = round(watched.units[watched.ages > cut].sum())
    return Backtest(cut, until, at_cut, observed, float(mean.mean()), claims)


def _too_few(cut: float) -> InputError:
    return InputError(
        f"Fewer than {_FEWEST_AT_RISK} units are at risk after the cut at {cut:g}. Give earlier "
        "cuts."
    )


def _restated(rows: AnyRows, cut: float) -> tuple[float, float, int]:
    """The last age with enough at risk, the share that fail by then, and the equivalent units."""
    known = ~np.isnan(exits := _exits(rows))
    exits, count, entry = exits[known], rows.count[known], rows.extra("entry")[known]
    failed = rows.failed[known]
    ages, index = np.unique(exits, return_inverse=True)
    if isinstance(rows, Bounds) and np.any(
        failed & (exits > cut) & (rows.lower < np.append(0, ages)[index])
    ):
        raise InputError(
            "The failures' intervals overlap, so no age parts the earlier from the later. Use "
            "check."
        )
    enters = np.minimum(np.searchsorted(ages, entry, "right"), index + ~failed)
    size = ages.size + 1
    at_risk = (np.bincount(enters, count, size) - np.bincount(index + 1, count, size)).cumsum()[:-1]
    later = ages > cut
    thin = np.flatnonzero(later & (at_risk < _FEWEST_AT_RISK))
    later &= np.arange(ages.size) < (thin[0] if thin.size else math.inf)
    if not later.any():
        raise _too_few(cut)
    ending, at_risk = np.bincount(index, count * failed)[later], at_risk[later]
    alive = float(np.prod(1 - ending / at_risk))
    greenwood = float(np.sum(ending / at_risk / np.maximum(at_risk - ending, 1e-300)))
    units = (1 - alive) / (alive * greenwood) if 0 < alive < 1 else at_risk[0 if alive == 0 else -1]
    return float(ages[later][-1]), 1 - alive, max(round(units), 1)
