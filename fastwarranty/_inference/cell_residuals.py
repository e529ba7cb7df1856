"""Claims seen, and those that a portfolio expects of the same units, by band of age."""

import numpy as np

from .._data import Experience
from .._effects.fitted_cells import fitted_cells, table_for
from .._lags.in_service import in_service
from .._models.portfolio import Portfolio
from .residuals import Tally

_MOST_BANDS = 12


def by_cohort_age(portfolio: Portfolio, data: Experience) -> Tally:
    table = table_for(portfolio, served := in_service(data))
    observed, expected = np.zeros((2, table.ages))
    for cells in fitted_cells(portfolio, served, table):
        observed += cells.counts.sum(axis=0)
        expected += cells.fitted.sum(axis=0)
    bands = int(np.clip(observed.sum() / 8, 1, _MOST_BANDS))
    starts = observed.cumsum().searchsorted(observed.sum() * np.arange(1, bands) / bands) + 1
    starts = np.unique(np.append(0, starts[starts < table.ages - 2]))
    edges = np.append(np.maximum(starts - 0.5, 0) * table.grid.step, table.oldest - table.grid.day)
    return Tally((edges,), np.add.reduceat(observed, starts), np.add.reduceat(expected, starts))
