"""A sheet, and the parts that its columns play."""

from dataclasses import dataclass, field

from .cells import Column
from .sheet import Sheet


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    layout: str
    roles: dict[str, int]  # each one's position in the sheet
    returns: list[int] = field(default_factory=list)  # a Nevada chart's periods
    doubts: tuple[str, ...] = ()  # to warn of, if this table is the one used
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
        return self.sheet.column(self.roles[role])
