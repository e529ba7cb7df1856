"""Rows as the likelihood's kernel takes them."""

from typing import Any, NamedTuple

from .._support.arguments import Floats


class Group(NamedTuple):
    """Rows of one kind, as `fw_rows` describes them. Where a row has one time, `y` is `x`."""

    kind: int
    margin: int
    cause: int
    x: Floats
    y: Floats
    units: Floats
    entry: Floats | None = None
    seen_until: Floats | None = None

    def take(self, rows: Any, units: Floats | None = None) -> "Group":
        x = self.x[rows]
        return self._replace(
            x=x,
            y=x if self.y is self.x else self.y[rows],
            units=self.units[rows] if units is None else units,
            entry=None if self.entry is None else self.entry[rows],
            seen_until=None if self.seen_until is None else self.seen_until[rows],
        )


def size_of(groups: list[Group]) -> int:
    return sum(group.x.size for group in groups)
