"""What multiplies a life's hazard, or a claim's cost: each effect's logarithms, draw by draw."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats, Index
from .._support.calendar_grid import Grid
from .._support.labels import label_key
from .._support.seeds import generator

STUDENT = 3  # degrees of freedom
_WILDEST = 1.5  # of a Student's step still to come: unbounded, its factor would have no mean
_YOUNGEST = 1 / 3  # in periods: the mean age of units in the period of their sale


class Prior(NamedTuple):
    """A sequence of values, each `memory` times the last plus a step of its own."""

    along: str  # what numbers the values, or what the one value multiplies
    sd: float  # the usual one; of a step, but of a value where the memory fades
    trust: float = 0  # how firmly an estimate is drawn to that; 0 if it is not estimated
    by_line: bool = False
    by_part: bool = False
    memory: float = 0
    is_student: bool = False

    @property
    def step_sd(self) -> float:
        """As a share of the sd."""
        return (1 - self.memory**2) ** 0.5 if self.memory < 1 else 1


class Effect(NamedTuple):
    prior: Prior  # with the sd that was estimated
    draws: NDArray[np.floating]  # by line, part, place and draw; the first two may have one entry
    every: int = 1  # periods to a place


@dataclass(frozen=True, eq=False)
class Effects:
    """Draws come in mirrored pairs. What has not happened yet is drawn from the seed as it is
    needed, and so is a line that was not seen."""

    grid: Grid
    first: int  # the number of the first period
    lines: tuple[str, ...]  # the one name is empty if there are none
    size: int  # of the draws
    seed: int
    terms: Mapping[str, Effect] = field(default_factory=dict)
    typical_age: float = 1  # in periods: where a tilt changes nothing

    def changed(self, **terms: Effect | None) -> Self:
        merged = {**self.terms, **terms}
        return replace(self, terms={name: term for name, term in merged.items() if term})

    def over_the_fleet(self, exposure: Floats) -> Self:
        """With one level for each part in the place of all that sets lines and dates apart.
        `exposure` is by line and period of sale."""
        level, sold = self.terms["level"], np.arange(exposure.shape[1])
        draws = np.zeros(level.draws.shape)
        for part in range(len(draws[0])):
            for line, own in zip(self.lines, exposure / exposure.sum(), strict=True):
                logs = self.along("sale", line, part, sold) + self.slope("level", line, part)
                draws[0, part, 0] += own @ np.exp(logs)
        kept = {
            name: term
            for name, term in self.terms.items()
            if not (term.prior.by_line or term.prior.along in ("sale", "date"))
        }
        return replace(self, terms=kept | {"level": level._replace(draws=np.log(draws))})

    def along(self, along: str, line: str | None, part: int, places: Index) -> Floats:
        """The sum of the effects that go along this, with a row for each place."""
        total = np.zeros((places.size, self.size))
        for name, term in self.terms.items():
            if term.prior.along == along:
                own = np.maximum(places, 0) // term.every
                total += self._values(name, line, part, int(own.max(initial=0)) + 1)[own]
        return total

    def slope(self, along: str, line: str | None, part: int) -> Floats:
        return self.along(along, line, part, np.zeros(1, np.intp))[0]

    def linear(self, along: str, part: int, columns: Floats) -> Floats:
        """`columns` has a row for each case, and a column for each coefficient."""
        return columns @ self.along(along, None, part, np.arange(columns.shape[1]))

    def of_cohorts(self, line: str | None, part: int, sold: Index, design: Floats) -> Floats:
        """All that stays with units for life, given the periods of their sale."""
        own = self.along("sale", line, part, sold - self.first) + self.slope("level", line, part)
        return own + self.linear("covariates", part, design)

    def by_date(self, line: str | None, part: int, dates: Index, phases: Floats) -> Floats:
        season = self.linear("season", part, np.stack([np.cos(phases), np.sin(phases)], axis=1))
        return self.along("date", line, part, dates - self.first) + season

    def log_age(self, ages: Index) -> Floats:
        """What a tilt multiplies, so many periods after that of sale."""
        return np.log(np.maximum(ages, _YOUNGEST) / self.typical_age)

    def by_age(self, line: str | None, part: int, ages: Index) -> Floats:
        tilted = self.log_age(ages)[:, None] * self.slope("tilt", line, part)
        return self.along("age", line, part, ages) + tilted

    def _values(self, name: str, line: str | None, part: int, places: int) -> Floats:
        prior, draws, _ = self.terms[name]
        if len(self.lines) == 1 and not (line and self.lines[0]):
            line = self.lines[0]
        part, key = part * prior.by_part, label_key(line or "") * prior.by_line
        if not prior.by_line or line in self.lines:
            known = draws[self.lines.index(str(line)) if prior.by_line else 0, part, :, : self.size]
        else:
            known = np.empty((0, self.size))
        if (more := places - len(known)) <= 0:
            return known  # type: ignore[return-value]
        random = generator(self.seed, zlib.crc32(f"{name} {key}".encode()), part)
        shape = more, (draws.shape[-1] + 1) // 2
        if prior.is_student:
            steps = np.clip(prior.sd * random.standard_t(STUDENT, shape), -_WILDEST, _WILDEST)
        else:
            steps = prior.sd * random.standard_normal(shape)
        steps = np.stack([steps, -steps], axis=2).reshape(more, -1)[:, : self.size]
        values = np.vstack([known, steps])
        for k in range(max(len(known), 1), places) if prior.memory else ():
            values[k] = prior.memory * values[k - 1] + prior.step_sd * values[k]
        return values
