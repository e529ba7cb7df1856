"""Claims seen, and those that a portfolio expects of the same units, by band of age."""

from dataclasses import replace

import numpy as np

from .._data import Experience
from .._effects.claim_cells import CohortTable, grid_like, spells_and_claims
from .._effects.covariates import design_in
from .._effects.matching import check_lines, lines_in, parts_in
from .._lags.in_service import in_service
from .._models import view
from .._models.effects import Effects
from .._models.portfolio import Portfolio
from .._support.arguments import Floats, Index
from .residuals import Tally

_DRAWS, _MOST_BANDS = 32, 12


def by_cohort_age(portfolio: Portfolio, data: Experience) -> Tally:
    served = in_service(data)
    effects = replace(portfolio.effects, size=min(portfolio.effects.size, _DRAWS))
    table = CohortTable(served.data, grid_like(effects.grid, served.data), served.lag)
    check_lines(portfolio, table.segments)
    design = design_in(portfolio.regressors, served.data)[table.segment]
    lines = list(
        zip(lines_in(portfolio, table.segments.group.names), table.of_lines(), strict=True)
    )
    observed, expected = np.zeros((2, table.ages))
    for part, (life, own) in enumerate(parts_in(portfolio, served.data)):
        repeats = view(life).process.repeats and own.histories is not None
        spells, claims = spells_and_claims(own, repeats)
        exposures = table.exposures(spells, table.curves(view(life).thinned(64), repeats))
        observed += table.counts(claims).sum(axis=0)
        for line, cohorts in lines:
            factors = _factors(effects, table, line, part, cohorts, design[cohorts])
            expected += (exposures[cohorts] * factors).sum(axis=0)
    bands = int(np.clip(observed.sum() / 8, 1, _MOST_BANDS))
    starts = observed.cumsum().searchsorted(observed.sum() * np.arange(1, bands) / bands) + 1
    starts = np.unique(np.append(0, starts[starts < table.ages - 2]))
    edges = np.append(np.maximum(starts - 0.5, 0) * table.grid.step, table.oldest - table.grid.day)
    return Tally((edges,), np.add.reduceat(observed, starts), np.add.reduceat(expected, starts))


def _factors(
    effects: Effects,
    table: CohortTable,
    line: str | None,
    part: int,
    cohorts: Index,
    design: Floats,
) -> Floats:
    """For each of these cohorts' cells, at the mean of the draws' logarithms."""
    grid, dates = table.grid, np.arange(table.first, table.grid.present + table.ages)
    phases = grid.phase(grid.start(dates) + grid.step / 2)
    logs = effects.by_date(line, part, dates, phases).mean(axis=1)[
        table.dates[cohorts] - table.first
    ]
    logs += effects.of_cohorts(line, part, table.batch[cohorts], design).mean(axis=1, keepdims=True)
    logs += effects.by_age(line, part, np.arange(table.ages)).mean(axis=1)
    return np.exp(logs + table.ending[cohorts] * effects.slope("rush", line, part).mean())
