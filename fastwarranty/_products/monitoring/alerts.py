"""What `monitor` gives."""

import datetime
from dataclasses import dataclass, field

from ..._inference.posterior import Posterior
from ..._support.arguments import Floats
from ..._support.data_frames import Frame, frame_of, public_fields
from ..._support.formatting import about, amount
from ..._support.notebook import html_table
from .watch_lists import BATCH, COST


@dataclass(frozen=True, eq=False)
class Alert:
    """A "batch" (a period of sale), a "calendar" period or a "cost" that is out of line.

    `group` and `part` are None where it is in all of them. It runs from `period` to `until`, which
    are mostly the same. `observed` and `expected` are the claims on file, or for a cost the mean
    amount. `extra_cost` is what it is still to cost, over the rest of the cover, and `cost_so_far`
    what it has. `p_value` is that of its own test, among many. `str` gives it in one sentence.
    """

    kind: str
    group: str | None
    part: str | None
    period: str
    until: str
    observed: float
    expected: float
    ratio: float
    extra_cost: float
    cost_so_far: float
    p_value: float
    _sentence: str = field(repr=False)
    _by_period: Floats = field(repr=False)  # observed and expected, in two rows

    def __str__(self) -> str:
        return self._sentence


@dataclass(frozen=True, eq=False)
class Monitoring:
    """The `alerts` on the date `as_of`, dearest first, under the fit `life`.

    A healthy company gets an alert of each kind with a chance of at most `false_alarms`. Costs are
    counted in claims unless `has_money`. `periods` are all that were watched.
    """

    alerts: list[Alert]
    as_of: datetime.date | None
    false_alarms: float
    has_money: bool
    periods: tuple[str, ...] = field(repr=False)
    life: Posterior = field(repr=False)
    seed: int
    _groups: tuple[str, ...] = field(repr=False)
    _cells: Floats = field(repr=False)  # observed and expected, by line, period of sale and age

    @property
    def yearly_false_alarms(self) -> float:
        """The same chance over twelve runs, if they were independent. They share most of their
        data, so it is less."""
        return 1 - (1 - self.false_alarms) ** 12

    def to_frame(self) -> Frame:
        """A pandas frame with a row for each alert."""
        return frame_of(list(map(public_fields, self.alerts)), public_fields(Alert))

    def _repr_html_(self) -> str:
        rows = [(alert.extra_cost, str(alert)) for alert in self.alerts]
        if not rows:
            return html_table("No batch, calendar period or cost is out of line", ())
        return html_table("Alerts, dearest first", rows, ("still to cost", "alert"))


def subject(alert: Alert) -> str:
    kind, group, part, period, until = (
        alert.kind,
        alert.group,
        alert.part,
        alert.period,
        alert.until,
    )
    when = f"in {period}" if period == until else f"from {period} to {until}"
    of_line, for_part = f" of {group}" * bool(group), f" for the {part}" * bool(part)
    if kind == BATCH:
        return f"Units{of_line} sold {when}"
    return f"{'The cost of a claim' if kind == COST else 'Claims'}{of_line}{for_part} {when}"


def sentence(alert: Alert, outlook: str, has_money: bool) -> str:
    """`outlook` says over what time the extra cost falls."""
    start = subject(alert)
    against = f"{amount(alert.expected, 3)} expected ({amount(alert.ratio, 2)} times)"
    if alert.kind == BATCH:
        for_part = f" for the {alert.part}" * bool(alert.part)
        text = f"{start} have made {alert.observed:,.0f} claims{for_part}, against {against}"
    elif alert.kind == COST:
        text = f"{start} was {amount(alert.observed, 3)}, against {against}"
    else:
        text = f"{start} came to {alert.observed:,.0f}, against {against}"
    so_far, later = about(alert.cost_so_far), about(alert.extra_cost)
    text += f": about {so_far} {'in extra cost' if has_money else 'extra claims'} so far, and "
    return text + (f"{later} more {outlook}." if alert.extra_cost else "no more to come.")
