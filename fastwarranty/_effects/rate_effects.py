"""The effects on the rate of claims, and the field that a company's cells make of them."""

import math
from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np

from .._models.effects import Effects, Prior
from .._support.arguments import Floats, Index
from .claim_cells import CohortTable
from .latent_field import LatentField, Line, Term, Workers

EFFECTS = ("batch", "season", "calendar", "age")
_FADING = 0.87  # a month: on the slow side, as too quick a fading makes intervals too narrow
_MOST_PART_STEPS, _MOST_AGE_STEPS = 160, 20  # in one line; for one part
_LASTING = ("level", "sale", "covariates")
_TRUST = 0.15

# Those that walk have the sd of a month's step.
_PRIORS = {
    # These two keep a part's life in step with the other effects.
    "level": Prior("level", 10, by_part=True),
    "tilt": Prior("tilt", 1, by_part=True),
    "covariates": Prior("covariates", 5),
    "lag": Prior("lag", 1),
    "line": Prior("level", 0.5, 1, by_line=True, is_student=True),
    "line's part": Prior("level", 0.3, 1, by_line=True, by_part=True),
    "line's tilt": Prior("tilt", 0.15, 1, by_line=True, by_part=True),
    "batch": Prior("sale", 0.1, _TRUST, by_line=True, is_student=True),
    "drift": Prior("sale", 0.03, _TRUST, by_line=True, memory=1, is_student=True),
    "company's drift": Prior("sale", 0.02, _TRUST, memory=1, is_student=True),
    "part's drift": Prior("sale", 0.02, _TRUST, True, True, memory=1, is_student=True),
    "season": Prior("season", 0.2, _TRUST),
    "calendar": Prior("date", 0.1, 0.5, memory=_FADING),
    "line's calendar": Prior("date", 0.1, 0.5, by_line=True, memory=_FADING),
    "age": Prior("age", 0.1 / 3**0.5, _TRUST, by_part=True, memory=1, is_student=True),
    "line's age": Prior("age", 0.02, _TRUST, by_line=True, memory=1, is_student=True),
    "rush": Prior("rush", 0.5),  # fixed, or one claim of the oldest unit would free it
}


class RateField:
    def __init__(
        self,
        table: CohortTable,
        design: Floats,
        wanted: Collection[str],
        counts: Sequence[Floats],
        exposures: Sequence[Floats],
        may_tilt: bool,
        workers: Workers,
    ) -> None:
        """`design` has a row for each segment. The counts and exposures are each part's."""
        self.table, self.parts = table, len(counts)
        seen = reduce(np.add, counts)
        is_open = reduce(np.add, exposures, seen) > 0
        self._cells = [(own, *np.nonzero(is_open[own])) for own in table.of_lines()]
        by_age, ages = seen.sum(axis=0) + 1e-9, np.arange(table.ages)
        blank = Effects(table.grid, table.first, table.segments.group.names or ("",), 0, 0)
        typical = math.exp(blank.log_age(ages) @ by_age / by_age.sum())
        self._blank = Effects(table.grid, table.first, blank.lines, 0, 0, typical_age=typical)
        terms = self._terms(wanted, design.shape[1], may_tilt)
        lines = []
        for k, (own, row, age) in enumerate(self._cells):
            cohort = own[row]
            entries = self._entries(terms, cohort, age, design[table.segment[cohort]])
            entries["rush"] = np.zeros((1, 1), np.intp), table.ending[cohort, age][:, None]
            lines.append(Line(entries, self._of_line(counts, k), self._of_line(exposures, k)))
        self.field = LatentField(terms, 1 + may_tilt, lines, workers)

    def _of_line(self, by_part: Sequence[Floats], line: int) -> Floats:
        own, row, age = self._cells[line]
        cohort = own[row]
        return np.stack([x[cohort, age] if x.ndim == 2 else x[cohort] for x in by_part], axis=1)

    def _terms(self, wanted: Collection[str], covariates: int, may_tilt: bool) -> dict[str, Term]:
        table, months = self.table, self.table.grid.months or 1
        has_lines, has_parts = len(self._cells) > 1, self.parts > 1
        is_in = {
            "tilt": may_tilt,
            "covariates": covariates > 0,
            "lag": table.lag.doubt is not None,
            "line": has_lines,
            "line's part": has_lines and has_parts,
            "line's tilt": has_lines and may_tilt,
            "batch": "batch" in wanted,
            "drift": "batch" in wanted,
            "company's drift": "batch" in wanted and has_lines,
            "part's drift": "batch" in wanted and has_parts,
            "season": "season" in wanted and 0 < table.grid.months < 12,
            "calendar": "calendar" in wanted,
            "line's calendar": "calendar" in wanted and has_lines,
            "age": "age" in wanted,
            "line's age": "age" in wanted and has_lines,
            "rush": "age" in wanted and 3 * table.grid.month < table.cover.min() < math.inf,
        }
        sizes = {"sale": table.periods, "date": table.periods, "age": table.ages}
        sizes |= {"covariates": covariates, "lag": 2, "season": 2}
        coarse = {"part's drift": math.ceil(table.periods * self.parts / _MOST_PART_STEPS)}
        coarse["age"] = coarse["line's age"] = max(
            math.ceil(table.ages / _MOST_AGE_STEPS), 3 if months == 1 else 1
        )
        terms = {}
        for name, prior in _PRIORS.items():
            every = coarse.get(name, 1)
            if prior.memory == 1:
                prior = prior._replace(sd=prior.sd * math.sqrt(every * months))
            if is_in.get(name, True):
                size = math.ceil(sizes.get(prior.along, 1) / every)
                terms[name] = Term(prior._replace(memory=prior.memory**months), size, every)
        return terms

    def _entries(
        self, terms: dict[str, Term], cohort: Index, age: Index, design: Floats
    ) -> dict[str, tuple[Index, Floats]]:
        table = self.table
        sold = table.batch[cohort] - table.first
        start, end = table.cells.start[cohort, age], table.cells.end[cohort, age]
        phase, places = table.grid.phase((start + end) / 2), {"sale": sold, "date": sold + age}
        places["age"] = age
        values = {"tilt": self._blank.log_age(age)[:, None], "covariates": design}
        values["season"] = np.stack([np.cos(phase), np.sin(phase)], axis=1)
        if "lag" in terms:
            ago, index = np.unique(-(start + end) / 2 / table.lag_step, return_inverse=True)
            values["lag"] = table.lag.errors(ago)[0][index]
        entries = {}
        for name, (prior, size, every) in terms.items():
            if prior.along in places:
                place = np.minimum(places[prior.along] // every, size - 1)
                entries[name] = place[:, None], np.ones((1, 1))
            else:
                entries[name] = np.arange(size)[None], values.get(prior.along, np.ones((1, 1)))
        return entries

    def lasting(self) -> Floats:
        """For each part and cohort, the mode of what stays with its units for life."""
        found = np.zeros((self.parts, self.table.batch.size))
        for line, (own, row, _) in enumerate(self._cells):
            found[:, own[row]] = self.field.log_rates(line, _LASTING).T
        return found

    def rebase(self, exposures: Sequence[Floats], offsets: Sequence[Floats]) -> None:
        lines = range(len(self._cells))
        self.field.rebase(*([self._of_line(x, k) for k in lines] for x in (exposures, offsets)))

    def effects(self, size: int, seed: int, random: np.random.Generator) -> Effects:
        blank, terms = self._blank, self.field.draws(size, random)
        return Effects(blank.grid, blank.first, blank.lines, size, seed, terms, blank.typical_age)
