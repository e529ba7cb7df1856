"""Turns the measurements into Markdown tables."""

import statistics
from typing import NamedTuple

from fastwarranty._kernels import runtime
from fastwarranty._support.formatting import amount

OURS = "fastwarranty"
LARGER = ", ten times the size"
# The exp and log calls that one unit of each path's work needs.
CALLS = {
    "density": {"log": 3, "exp": 3},
    "CDF": {"log": 2, "exp": 4, "log1p": 1, "expm1": 4},
    "likelihood term": {"log": 2, "exp": 2},
    "sums, z to 5": {"log": 3, "exp": 2},
}
# Paths with no peer that does the same: what they are measured in, and how many parts they have.
YARDSTICKS = {
    "MEWeibull fit, a million rows": ("NumPy pass, two axes", 1),
    "Weibull fit, a million rows": ("NumPy pass, one axis", 1),
    "auto fit, a million rows": ("NumPy pass, one axis", 7),
    **{
        f"{name} forecast, a million rows": (f"{name} fit, a million rows", 1)
        for name in ("MEWeibull", "Weibull", "auto")
    },
    "quote, repaired": ("quote, first claims", 1),
    "quote, replaced": ("quote, first claims", 1),
    **{
        f"roll-forward, {name}": (f"fit, {name}", 1)
        for name in ("repaired", "replaced", "repaired, two axes")
    },
    **{
        f"{work}, {size}": (f"fit with effects, {size}", 1)
        for work in ("monitor", "eight back-tests")
        for size in ("one line", "12 lines")
    },
    **{
        f"{name} on the claims: {work}": ("MEWeibull on the claims: fit", 1)
        for name in ("MEWeibull", "by_usage_rate", "auto")
        for work in ("fit", "Pricer", "compare", "forecast")
        if (name, work) != ("MEWeibull", "fit")
    },
    "by_usage_rate on five claims: fit": ("MEWeibull on the claims: fit", 1),
    "by_usage_rate on five claims: Pricer": ("MEWeibull on the claims: fit", 1),
    **{
        f"simulating {terms}, {size} past amounts": (f"simulating {terms}, a fixed cost", 1)
        for terms in ("free replacement", "pro rata")
        for size in ("40", "400", "5,000")
    },
    "nine kinds": ("NumPy valuation", 1),
    "round terms, nine kinds": ("free search, nine kinds", 1),
    "best offer, frw": ("free search, frw", 1),
    "best offer, combined": ("free search, combined", 1),
    "valuation": ("NumPy valuation", 1),
    "valuation, prepared": ("NumPy valuation", 1),
    "fastwarranty design --example": ("import scipy.optimize", 1),
    "import fastwarranty": ("import numpy", 1),
    "from fastwarranty import *": ("import numpy", 1),
}


class Row(NamedTuple):
    path: str
    who: str
    isa: str | None
    seconds: float
    work: float
    calibrated: float
    peak: int | None

    @property
    def each(self):
        return self.seconds / self.work


def duration(seconds):
    unit, size = next(
        u
        for u in [("s", 1), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)]
        if seconds >= u[1] or u[0] == "ns"
    )
    return f"{amount(seconds / size, 3)} {unit}"


def times(ratio):
    return f"{amount(float(f'{ratio:.3g}'), 3)}x"


def markdown(title, header, rows):
    if not rows:
        return []
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return [
        "",
        title,
        "",
        *("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines),
    ]


def render(rows, scaling):
    # A shared machine's speed drifts, so each time is restated at the run's typical speed.
    typical = statistics.median([row.seconds / row.calibrated for row in rows] or [1])
    rows = [row._replace(seconds=row.calibrated * typical) for row in rows]
    ours = {(r.path, r.isa): r for r in rows if r.who == OURS}
    own = runtime.instruction_set()
    paths = list(dict.fromkeys(path for path, _ in ours))
    alone = {r.path: r for isa in (None, own) for r in rows if r.isa == isa}  # ours, if it has any

    def peers(path):
        found = [r for r in rows if r.who != OURS and r.path == path]
        return sorted(found, key=lambda row: row.each)

    threads = [  # where other processes did the work, this one's CPU time says nothing
        [path, times(gain), *([f"{busy:.2f}", times(cpu)] if busy > 0.5 else ["", ""])]
        for path, (gain, busy, cpu) in scaling.items()
    ]
    yardsticks = {unit for unit, _ in YARDSTICKS.values()}
    speed, measured, scale, floor, rest = [], [], [], [], []
    for path in paths:
        if not (row := ours.get((path, own))):
            continue
        if rivals := peers(path):
            listed = ", ".join(f"{peer.who} {duration(peer.each)}" for peer in rivals)
            plain = ours.get((path, "baseline"))
            ratio, slower = times(rivals[0].each / row.each), plain and times(plain.each / row.each)
            speed.append([path, duration(row.each), ratio, listed, slower or ""])
        unit, parts = YARDSTICKS.get(path, (None, 1))
        if yardstick := alone.get(unit):
            ratio = times(row.each / parts / yardstick.each) + " a family" * (parts > 1)
            measured.append(
                [path, duration(row.each), ratio, f"{unit}: {duration(yardstick.each)}"]
            )
        if large := ours.get((path + LARGER, own)):
            memory = [f"{amount(r.peak / 1e6, 3)} MB" for r in (row, large)]
            scale.append([path, duration(row.seconds), duration(large.seconds), *memory])
        if path in CALLS and all((name, own) in ours for name in CALLS[path]):
            least = sum(n * ours[name, own].each for name, n in CALLS[path].items())
            calls = ", ".join(f"{n} {name}" for name, n in CALLS[path].items())
            floor.append(
                [path, calls, duration(least), duration(row.each), times(row.each / least)]
            )
        elif not (rivals or yardstick or large or path.endswith(LARGER) or path in yardsticks):
            rest.append([path, duration(row.each)])
    return [
        *markdown(
            f"Speed over the fastest peer, on one thread ({own})",
            ["path", "each", "speed", "peers", "baseline's time"],
            speed,
        ),
        *markdown("Time beside a yardstick", ["path", "time", "over it", "yardstick"], measured),
        *markdown("Two threads", ["path", "speed over one", "cores busy", "CPU time"], threads),
        *markdown("Ten times the size", ["path", "time", "at 10x", "peak", "at 10x"], scale),
        *markdown(
            "Beside the exp and log calls alone",
            ["kernel", "calls", "alone", "kernel", "ratio"],
            floor,
        ),
        *markdown("Other costs", ["call", "each"], rest),
        "",
    ]
