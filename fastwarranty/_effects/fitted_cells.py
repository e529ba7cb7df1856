"""Claims seen and claims fitted, by cohort and by period since its sale."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._lags.in_service import InService
from .._models import view
from .._models.mean_counts import frailties
from .._models.portfolio import Portfolio
from .._support.arguments import Floats
from .claim_cells import CohortTable, grid_like, spells_and_claims
from .covariates import design_in
from .matching import check_lines, lines_in, parts_in

_DRAWS = 32


class PartCells(NamedTuple):
    """The effects are at the mean of the draws' logarithms."""

    counts: Floats
    usual: Floats  # what is expected without the two factors that follow
    by_sale: Floats
    by_date: Floats  # beside the season
    frailty: float  # of the units, if they claim again

    @property
    def fitted(self) -> Floats:
        return self.usual * self.by_sale * self.by_date


def table_for(portfolio: Portfolio, served: InService) -> CohortTable:
    table = CohortTable(served.data, grid_like(portfolio.effects.grid, served.data), served.lag)
    check_lines(portfolio, table.segments)
    return table


def fitted_cells(
    portfolio: Portfolio, served: InService, table: CohortTable
) -> Iterator[PartCells]:
    """For each part."""
    effects, grid = replace(portfolio.effects, size=min(portfolio.effects.size, _DRAWS)), table.grid
    design = design_in(portfolio.regressors, served.data)[table.segment]
    lines = lines_in(portfolio, table.segments.group.names)
    dates = np.arange(table.first, grid.present + table.ages)
    phases = grid.phase(grid.start(dates) + grid.step / 2)
    for part, (life, own) in enumerate(parts_in(portfolio, served.data)):
        repeats = view(life).process.repeats and own.histories is not None
        (spells, claims), draws = spells_and_claims(own, repeats), view(life).thinned(64)
        logs, by_sale, by_date = np.zeros((3, *table.dates.shape))
        for line, rows in zip(lines, table.of_lines(), strict=True):
            date, sold = table.dates[rows] - table.first, table.batch[rows]
            by_sale[rows] = effects.along("sale", line, part, sold - effects.first).mean(1)[:, None]
            by_date[rows] = effects.along("date", line, part, dates - effects.first).mean(1)[date]
            logs[rows] = (
                effects.by_date(line, part, dates, phases).mean(axis=1)[date]
                + effects.of_cohorts(line, part, sold, design[rows]).mean(axis=1, keepdims=True)
                + effects.by_age(line, part, np.arange(table.ages)).mean(axis=1)
                + table.ending[rows] * effects.slope("rush", line, part).mean()
            )
        exposures = table.exposures(spells, table.curves(draws, repeats))
        usual = exposures * np.exp(logs - by_sale - by_date)
        frailty = max(float(frailties(draws).mean()), 0) * repeats
        yield PartCells(table.counts(claims), usual, np.exp(by_sale), np.exp(by_date), frailty)
