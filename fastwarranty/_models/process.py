"""A claim process as the kernels know it: a tree of lives and wrappers, which has traits."""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple, Self

from .._support.errors import InputError


class Role(Enum):
    """What a node does to the claims of its parts."""

    LIFE = 0  # gives the first failure, and no other
    REPAIR = 1  # its one parameter is the frailty
    RENEWAL = 2
    USAGE_RATE = 3  # its parameters are rate_mu, rate_sigma and power
    CHOICE = 4  # its one parameter numbers the part that a draw is
    MARGIN = 5


class Branch(NamedTuple):
    """Where one family of an average, or the only one, keeps what the engine needs."""

    role: int  # LIFE, REPAIR or RENEWAL
    node: int  # of the life that has that role
    values: int  # the place of its parameters in a draw
    rates: int  # and of its rate of use's, or -1


@dataclass(frozen=True)
class ClaimProcess:
    node: str  # the name of its formulas, in csrc/families/
    parts: tuple["ClaimProcess", ...] = ()
    role: Role = Role.LIFE
    counter: str | None = None  # that of formulas with the expected claims in the place of the CDF
    table: bytes = field(default=b"", repr=False)  # of a life that csrc/families/tabulated.h reads

    @cached_property
    def knots(self) -> bytes:
        return self.table or b"".join(part.knots for part in self.parts)

    def around(self, life: "ClaimProcess") -> "ClaimProcess":
        """Its wrappers, with this life inside them."""
        return replace(self, parts=(self.parts[0].around(life),)) if self.parts else life

    @cached_property
    def kernel(self) -> bytes:
        inner = b",".join(part.kernel for part in self.parts)
        return self.node.encode() + (b"(%s)" % inner if self.parts else b"")

    @cached_property
    def nodes(self) -> int:
        return 1 + sum(part.nodes for part in self.parts)

    @cached_property
    def _roles(self) -> frozenset[Role]:
        return frozenset([self.role]).union(*(part._roles for part in self.parts))

    @cached_property
    def repairs(self) -> bool:
        return Role.REPAIR in self._roles

    @cached_property
    def renews(self) -> bool:
        return Role.RENEWAL in self._roles

    @property
    def repeats(self) -> bool:
        """Whether a unit may claim more than once."""
        return self.repairs or self.renews

    def only(self, role: Role) -> bool:
        """Whether its claims come in this way in every family of an average."""
        return all(branch.role == role.value for branch in self.branches)

    @property
    def keeps_rates(self) -> bool:
        """Whether its values are means over the units' rates of use, and so are costly."""
        return Role.USAGE_RATE in self._roles

    @property
    def is_margin(self) -> bool:
        return Role.MARGIN in self._roles

    @property
    def is_average(self) -> bool:
        return self.role is Role.CHOICE

    @cached_property
    def solves_renewals(self) -> bool:
        """Whether its CDF is the renewal function, which is an equation to solve for each draw."""
        is_solver = self.role is Role.RENEWAL and self.node == self.counter
        return is_solver or any(part.solves_renewals for part in self.parts)

    @cached_property
    def counting(self) -> Self:
        """The same, with a new unit's expected claims in the place of its CDF."""
        return self._counting((Role.REPAIR, Role.RENEWAL))

    @cached_property
    def roughly_counting(self) -> Self:
        """That at the cost of a CDF: a replaced unit's first claim stands for all of its own."""
        return self._counting((Role.REPAIR,))

    def without(self, *roles: Role) -> Self:
        """With no claim counted after a unit's first, where it would repeat in these ways."""
        role = Role.LIFE if self.role in roles else self.role
        return replace(self, role=role, parts=tuple(part.without(*roles) for part in self.parts))

    def _counting(self, roles: tuple[Role, ...]) -> Self:
        node = self.counter if self.counter and self.role in roles else self.node
        return replace(self, node=node, parts=tuple(part._counting(roles) for part in self.parts))

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        if self.role is Role.MARGIN and self.repeats:
            raise InputError(
                "A margin has lost the rates of use that repeat claims follow. Give the life on "
                "both axes, with Warranty(math.inf) on the one that has no limit."
            )
        if self.role is Role.USAGE_RATE:
            (inner,) = self.parts[0].branches
            return (Branch(inner.role, inner.node + 1, inner.values + 3, 0),)
        if not self.is_average:
            return (Branch((self.role if self.repeats else Role.LIFE).value, 0, 0, -1),)
        found, node = [], 1
        for part in self.parts:
            ((role, place, values, rates),) = part.branches
            found.append(Branch(role, node + place, values + 1, rates + (rates >= 0)))
            node += part.nodes
        return tuple(found)


def average_of(parts: list[ClaimProcess]) -> ClaimProcess:
    return ClaimProcess("either", tuple(parts), Role.CHOICE)


def margin_of(whole: ClaimProcess, axis: int) -> ClaimProcess:
    return ClaimProcess(("age_of", "usage_of")[axis], (whole,), Role.MARGIN)
