"""What was seen: who was at risk until when, and who claimed. All data become one of these."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.ordering import distinct
from .._support.arguments import Flags, Floats, Index, frozen
from .._support.errors import InputError
from . import timeline
from .dated_units import FAILED, RUNNING
from .histories import Costs, Histories
from .register import Register
from .segments import ONE_SEGMENT, Marks, Segments

Columns = dict[str, NDArray[Any]]

# Every row has a `count` of units, their `status`, and the `age` by which they had failed or were
# last seen. These may be added, and go wherever their row goes. Rows are merged only if they agree
# in all.
USUAL = {
    "usage": math.nan,  # makes two axes, and then either may be unknown
    "entry": 0.0,
    "seen_until": math.inf,
    "mode": -1.0,  # these two number their `labels`
    "part": -1.0,
    "segment": 0.0,  # numbers the `segments`
    "basis": float(timeline.SEEN),  # see timeline.COLUMNS
    "lag": math.nan,
    "delay": math.nan,
    "gone": 0.0,
}


@dataclass(frozen=True)
class Source:
    """How `read` understood a table."""

    name: str
    layout: str
    columns: dict[str, str]  # each role's column
    rows: int
    axes: tuple[str, ...]  # what to call each axis
    sales: "Source | None" = None  # its layout is "sales" or "production"
    period: str | None = None  # of a table of sales or production
    as_of: datetime.date | None = None
    outside_cover: int = 0  # failures that count as no claim
    left_out: dict[str, str] = field(default_factory=dict)  # what each unused column holds
    rows_left_out: int = 0  # by `where`, or as duplicates
    options: dict[str, Any] = field(default_factory=dict)  # of `read`, that repeat this reading


@dataclass(frozen=True, eq=False)
class Experience:
    """A row for like units, up to their first claim. Their later claims are in `histories`, and the
    dates on which all became known are in the `register`."""

    columns: Columns = field(default_factory=dict)
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    steady: bool = True  # whether a survivor's usage is a reading of its own rate of use
    cover: tuple[float, ...] | None = None  # on each axis, the limit beyond which nothing claims
    clock: timeline.Clock | None = None
    histories: Histories | None = None
    costs: Costs | None = None
    register: Register | None = None
    source: Source | None = None
    convention: str | None = None  # how a Nevada chart's ages were taken
    is_merged: bool = False
    segments: Segments | None = None
    dating: timeline.Dating | None = None
    chart: "Experience | None" = None  # a Nevada chart's rows, each with its shipment's `now`
    departed: bool | None = None  # whether a unit whose record has ended has left the field
    unwatched: int = 0  # the units whose record has ended, if nothing was said of that

    def __len__(self) -> int:
        return self.count.size

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Floats:
        """A column, or what its absence means."""
        if name in self.columns:
            return self.columns[name]
        if name in ("lower", "now"):
            return self.columns.get("lower", self.age)
        return np.broadcast_to(USUAL[name], self.count.shape)

    @property
    def count(self) -> Floats:
        return self.columns["count"]

    @property
    def status(self) -> NDArray[np.int8]:
        return self.columns["status"]

    @property
    def age(self) -> Floats:
        return self.columns["age"]

    @property
    def usage(self) -> Floats:
        return self["usage"]

    @property
    def lower(self) -> Floats:
        """The last age known to be outlived: under `age` for a failure inside an interval."""
        return self["lower"]

    @property
    def upper(self) -> Floats:
        return np.where(self.failed, self.age, np.inf)

    @property
    def axes(self) -> int:
        return 1 + ("usage" in self)

    @property
    def failed(self) -> Flags:
        return self.status == FAILED

    @property
    def has_reading(self) -> Flags:
        """The survivors whose rate of use is known."""
        if self.axes == 1:
            return np.zeros(len(self), bool)
        return (self.status == RUNNING) & (self.age > 0) & (self.usage > 0)

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(np.einsum("i,i", self.count, self.failed))

    @property
    def survivors(self) -> int:
        return self.units - self.failures

    @property
    def repeats(self) -> int:
        """The claims that are not a unit's first."""
        return self.histories.repeats if self.histories else 0

    @property
    def limits(self) -> tuple[float, float]:
        """The cover's age and usage: the longest, if covers differ."""
        age, usage, *_ = (*(self.cover or ()), math.inf, math.inf)
        return age, usage

    def limits_of(self, segment: Floats | Index) -> tuple[Any, Any]:
        """Those of units in these segments: arrays, if covers differ."""
        if self.segments is None or self.segments.cover is None:
            return self.limits
        age, usage = self.segments.cover[:, segment.astype(np.intp)]
        return age, usage

    @property
    def groups(self) -> tuple[str, ...]:
        return self.segments.group.names if self.segments else ()

    @property
    def has_own_covers(self) -> bool:
        return self.segments is not None and self.segments.cover is not None

    def by_segment(self, amounts: Floats) -> Floats:
        """The sums of these, which have a value for each row."""
        segments = len(self.segments or ONE_SEGMENT)
        return np.bincount(self["segment"].astype(np.intp), amounts, segments).astype(float)

    @property
    def parts(self) -> tuple[str, ...]:
        return self.labels.get("part", ())

    def of_segments(self, chosen: Flags) -> Self | None:
        """None if they have no units."""
        if chosen.all():
            return self
        if not (rows := chosen[self["segment"].astype(np.intp)]).any():
            return None
        if histories := self.histories:
            histories = histories.only(chosen[histories["segment"].astype(np.intp)][histories.unit])
        return replace(
            self.with_rows(self.columns | {"count": self.count * rows}), histories=histories
        )

    def marked(self, marks: Marks) -> Self:
        """The marks are those of its own rows."""
        if not marks.columns:
            return self
        data = self.with_rows(self.columns | marks.columns)
        return replace(data, segments=marks.segments, labels={**self.labels, **marks.labels})

    def replace(self, **fields: Any) -> Self:
        return replace(self, **fields)

    def with_rows(self, columns: Columns) -> Self:
        """Other rows, which are taken on trust. Those with a count of 0 are left out."""
        kept = columns["count"] > 0
        if not kept.any():
            raise InputError("The data hold no units. Give at least one row with a count above 0.")
        own = dict(columns) if kept.all() else {name: x[kept] for name, x in columns.items()}
        own |= {
            name: frozen(x, x.dtype) for name, x in own.items() if x is not self.columns.get(name)
        }
        return replace(self, columns=own, is_merged=False)

    def without(self, *names: str) -> Self:
        if not self.columns.keys() & names:
            return self
        kept = {name: column for name, column in self.columns.items() if name not in names}
        labels = {name: own for name, own in self.labels.items() if name not in names}
        return replace(self, columns=kept, labels=labels, is_merged=False).merged()

    def undated(self) -> Self:
        """The rows without their place in the calendar, which no likelihood term needs."""
        return self.without(*timeline.COLUMNS).replace(clock=None)

    def merged(self) -> Self:
        """The same data in a canonical order, with identical rows as one."""
        if self.is_merged:
            return self
        first = ("lower", "status", "age") if "lower" in self else ("age", "usage", "status")
        names = [name for name in first if name in self]
        names += sorted(self.columns.keys() - {"count", *names})
        rows, count = distinct([np.asarray(self.columns[n], float) for n in names], self.count)
        rows = rows.astype(np.intp)
        own = {"count": count} | {name: self.columns[name].take(rows) for name in names}
        for column in own.values():
            column.flags.writeable = False
        return replace(self, columns=own, is_merged=True)
