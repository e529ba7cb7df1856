"""Turns the measurements into Markdown tables."""

import statistics
from typing import NamedTuple

from fastwarranty._kernels import runtime
from fastwarranty._support.format import amount

OURS = "fastwarranty"
LARGER = ", ten times the size"
# The exp and log calls that one unit of each path's work needs.
CALLS = {
    "density": {"log": 3, "exp": 3},
    "CDF": {"log": 2, "exp": 4, "log1p": 1, "expm1": 4},
    "likelihood term": {"log": 2, "exp": 2},
    "table node": {"log": 1, "exp": 2},
    "simulated claim": {"log": 5, "exp": 2, "log1p": 1, "expm1": 1},
    "sums, z to 5": {"log": 3, "exp": 2},
}
# Paths whose peer does one plain valuation.
PEER_PATH = dict.fromkeys(["nine kinds", "valuation, prepared", "quote in an array"], "valuation")


class Row(NamedTuple):
    path: str
    who: str
    isa: str | None
    threads: int
    seconds: float
    work: float
    calibrated: float
    guarded: bool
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


def render(rows):
    # A shared machine's speed drifts, so each time is restated at the run's typical speed.
    typical = statistics.median([row.seconds / row.calibrated for row in rows] or [1])
    rows = [row._replace(seconds=row.calibrated * typical) for row in rows]
    ours = {(r.path, r.isa, r.threads): r for r in rows if r.who == OURS}
    own = runtime.instruction_set()
    paths = list(dict.fromkeys(path for path, _, _ in ours))
    sets = runtime.supported()[::-1]

    def peers(path, threads=1):
        wanted = PEER_PATH.get(path, path), threads
        found = [r for r in rows if r.who != OURS and (r.path, r.threads) == wanted]
        return sorted(found, key=lambda row: row.each)

    def against(path, isa, threads=1):
        row, rivals = ours.get((path, isa, threads)), peers(path, threads)
        return times(rivals[0].each / row.each) if row and rivals else ""

    speed, threads, scale, floor, rest = [], [], [], [], []
    for path in paths:
        if not (row := ours.get((path, own, 1))):
            continue
        if rivals := peers(path):
            listed = ", ".join(f"{peer.who} {duration(peer.each)}" for peer in rivals)
            speed.append([path, duration(row.each), *(against(path, isa) for isa in sets), listed])
        if two := ours.get((path, own, 2)):
            threads.append([path, times(row.each / two.each), against(path, own, 2)])
        if large := ours.get((path + LARGER, own, 1)):
            memory = [f"{amount(r.peak / 1e6, 3)} MB" for r in (row, large)]
            scale.append([path, duration(row.seconds), duration(large.seconds), *memory])
        if path in CALLS and all((name, own, 1) in ours for name in CALLS[path]):
            alone = sum(n * ours[name, own, 1].each for name, n in CALLS[path].items())
            calls = ", ".join(f"{n} {name}" for name, n in CALLS[path].items())
            floor.append(
                [path, calls, duration(alone), duration(row.each), times(row.each / alone)]
            )
        elif not (rivals or large or path.endswith(LARGER)):
            rest.append([path, duration(row.each)])
    return [
        *markdown(
            "Speed over the fastest peer, on one thread", ["path", "each", *sets, "peers"], speed
        ),
        *markdown("Two threads", ["path", "over one", "over the peer on two"], threads),
        *markdown("Ten times the size", ["path", "time", "at 10x", "peak", "at 10x"], scale),
        *markdown(
            "Beside the exp and log calls alone",
            ["kernel", "calls", "alone", "kernel", "ratio"],
            floor,
        ),
        *markdown("Other costs", ["call", "each"], rest),
        "",
    ]
