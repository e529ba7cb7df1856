"""A sheet, and the parts that its columns play."""

from dataclasses import dataclass, field, replace
from typing import Self

from .._support.arguments import Flags
from .cells import Column
from .names import Request, matching, unnumbered
from .sheet import Sheet

_ADDING_UP = ("count", "cost", "recovered", "shipped", "sold", "built", "returned")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    layout: str
    roles: dict[str, int]  # each one's position in the sheet
    request: Request
    returns: list[int] = field(default_factory=list)  # a Nevada chart's periods
    doubts: tuple[str, ...] = ()  # to warn of, if this table is the one used
    marker: str | None = None  # the status of a failure, if the table's shape told it
    opener: str | None = None  # the status of a row that starts a unit's record
    turned_down: Flags | None = None  # the rows whose unit counts, but not its claim
    title: str | None = None  # of its sheet in a workbook
    other_sheets: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def unused(self) -> list[int]:
        used = {*self.roles.values(), *self.returns}
        return [i for i in range(len(self.sheet.header)) if i not in used]

    def get(self, role: str) -> Column | None:
        return self[role] if role in self.roles else None

    def __getitem__(self, role: str) -> Column:
        return self.sheet.column(self.roles[role], unnumbered(role) in _ADDING_UP)

    def several(self, role: str) -> list[Column]:
        return [self[own] for own in self.roles if unnumbered(own) == role]

    def position_of(self, column: Column) -> int:
        return matching(self.sheet.header, column.name)[0]

    def only(self, rows: Flags) -> Self:
        turned_down = None if self.turned_down is None else self.turned_down[rows]
        return replace(self, sheet=self.sheet.only(rows), turned_down=turned_down)
