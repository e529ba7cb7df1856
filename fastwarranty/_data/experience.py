"""What both kinds of data share: rows with counts, and optional columns beside them."""

import datetime
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.ordering import distinct
from .._support.arguments import Flags, Floats, frozen
from .._support.errors import InputError
from . import timeline
from .histories import Costs, Repairs

if TYPE_CHECKING:
    from .register import Ledger

_DEFAULTS = {
    "entry": 0.0,
    "seen_until": math.inf,
    "basis": float(timeline.SEEN),
    "mode": -1.0,
    "lag": math.nan,
    "delay": math.nan,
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


class Rows:
    """The interface of data inside the package. Rows with a count of 0 are left out."""

    count: Floats
    source: Source | None = None
    cover: tuple[float, ...] | None = None  # on each axis, the limit beyond which nothing claims
    axes: int
    fields: tuple[str, ...]  # the first is the age
    extras: tuple[str, ...] = ()  # the optional columns that these data have
    clock: timeline.Clock | None = None
    # The rows themselves hold first claims alone.
    repairs: Repairs | None = None
    costs: Costs | None = None
    ledger: "Ledger | None" = None

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: make a new one")

    def __len__(self) -> int:
        return self.count.size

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
    def failed(self) -> Flags:
        raise NotImplementedError

    @property
    def limits(self) -> tuple[float, float]:
        """The cover's age and usage."""
        age, usage, *_ = (*(self.cover or ()), math.inf, math.inf)
        return age, usage

    def within(self, age: float, usage: float = math.inf) -> Self:
        raise NotImplementedError

    @property
    def repeats(self) -> int:
        """The claims that are not a unit's first."""
        return self.repairs.repeats if self.repairs else 0

    def covered(self, *limits: float) -> Self:
        """These rows, which are inside the limits already, with their repairs inside them too."""
        age, usage, *_ = *limits, math.inf
        return self.replace(cover=limits, repairs=self.repairs and self.repairs.within(age, usage))

    def extra(self, name: str) -> Floats:
        if name in self.extras:
            return vars(self)["_" + name]
        if name == "now":
            return getattr(self, self.fields[0])
        return np.broadcast_to(_DEFAULTS[name], self.count.shape)

    def columns(self) -> dict[str, NDArray[Any]]:
        required = {name: getattr(self, name) for name in ("count", *self.fields)}
        return required | {name: self.extra(name) for name in self.extras}

    def store(self, **columns: NDArray[Any]) -> None:
        kept = columns["count"] > 0
        if not kept.any():
            raise InputError("The data hold no units. Give at least one row with a count above 0.")
        rows, own = slice(None) if kept.all() else kept, vars(self)
        for name in self.extras:
            del own["_" + name]
        extras = own["extras"] = tuple(sorted(columns.keys() - {"count", *self.fields}))
        for name, column in columns.items():
            own["_" * (name in extras) + name] = frozen(column[rows], column.dtype)

    def replace(self, **fields: object) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **fields)
        return twin

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        """The same kind of data with other rows, which are taken on trust."""
        twin = self.replace(is_merged=False)
        twin.store(**columns)
        return twin

    def merged(self) -> Self:
        """The same data in a canonical order, with identical rows as one."""
        if vars(self).get("is_merged"):
            return self
        columns = self.columns()
        count = columns.pop("count")
        rows, count = distinct([np.asarray(c, float) for c in columns.values()], count)
        rows, own = rows.astype(np.intp), {"count": count}
        own |= {"_" * (name in self.extras) + name: c.take(rows) for name, c in columns.items()}
        for column in own.values():
            column.flags.writeable = False
        return self.replace(is_merged=True, **own)

    def undated(self) -> Self:
        """The rows without their place in the calendar, which no likelihood term needs."""
        if not set(self.extras) & set(timeline.COLUMNS):
            return self
        kept = {name: c for name, c in self.columns().items() if name not in timeline.COLUMNS}
        return self.with_columns(**kept).replace(clock=None).merged()

    def lapse(self, claims: Flags) -> dict[str, NDArray[Any]]:
        """The columns, with the calendar of these claims made that of units with no claim."""
        columns = self.columns() | {"now": self.extra("now")}
        basis, delay = self.extra("basis"), self.extra("delay")
        for name in columns.keys() & {"lag", "mode"}:
            columns[name] = np.where(claims, _DEFAULTS[name], columns[name])
        if (basis == timeline.BUILT).any() and np.isnan(delay[~self.failed]).all():
            # Only their claims told when they were sold.
            undated = claims & ~np.isnan(delay)
            columns["now"] = np.where(undated, columns["now"] + delay, columns["now"])
            columns["basis"] = np.where(undated, timeline.BUILT, basis)
            columns["delay"] = np.where(undated, np.nan, delay)
        return columns
