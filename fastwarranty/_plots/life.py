"""The fit against the data."""

from typing import Any

import numpy as np

from .._checks import Floats, choice, number
from .._data import LifeData, UsageData, check_data
from .._kernels.mixture import CDF
from .._life import AXES, Life, check_life
from .canvas import BLUE, INK, Names, axes_or_new, axis_names, finish
from .empirical import share_failed

_MOST_MARKS = 400


def fit(
    life: Life,
    data: LifeData | UsageData,
    ax: Any = None,
    *,
    axis: str = "age",
    level: float = 0.9,
    names: Names = None,
) -> Any:
    """The share failed, as fitted (with a credible band) and as observed, on one `axis`."""
    data = check_data(data, check_life(life)._axes, "The life")
    index = AXES.index(choice("axis", axis, AXES[: life._axes]))
    tail = (1 - number("level", level, above=0, below=1)) / 2
    margin, ax = life._margin(index), axes_or_new(ax)
    lower, upper = _bounds(data, index)
    longest = np.nanmax(np.where(upper < np.inf, upper, lower), initial=0) or margin.ppf(0.5)
    times = np.linspace(0, 1.05 * longest, 200)

    if margin._sampled.size > 1:
        band = [np.quantile(margin._sampled.each_draw(CDF, t, t), [tail, 1 - tail]) for t in times]
        label = f"{100 * level:g}% credible band"
        ax.fill_between(times, *100 * np.transpose(band), color=BLUE, alpha=0.2, lw=0, label=label)
    ax.plot(times, 100 * margin.cdf(times), color=BLUE, label=f"fitted {life._mixture.family}")
    title = "Fit against the data"
    if data.count[np.isnan(lower)].sum() > 0.05 * data.units:
        title = "Fit alone: too many units lack this value"  # the rest would be a biased sample
    else:
        known = ~np.isnan(lower)
        seen, share = share_failed(lower[known], upper[known], data.count[known])
        step = seen.size // _MOST_MARKS + 1
        ax.plot(seen[::step], 100 * share[::step], "o", ms=3, color=INK, label="observed")
    ax.set_xlim(0, times[-1])
    ax.set_ylim(bottom=0)
    return finish(ax, title, axis_names(names, data, life)[index], "units failed (%)", "upper left")


def _bounds(data: LifeData | UsageData, axis: int) -> tuple[Floats, Floats]:
    if isinstance(data, LifeData):
        return data.lower, data.upper
    times = data.usage if axis else data.age
    return times, np.where(data._failed, times, np.inf)
