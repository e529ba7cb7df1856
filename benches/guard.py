"""The regression guard: CPU times as multiples of a calibration workload run between their rounds.

CPU time leaves out the waits for a busy core, and the calibration a core that runs slower.
"""

import json
import resource
import statistics
import time
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

_LOOKS, _BETWEEN_LOOKS = 8, 10  # at a row that seems slower; seconds
_X = np.linspace(0.5, 2, 4096)
_OUT = np.empty_like(_X)


class Time(NamedTuple):
    wall: float
    cpu: float  # with that of the processes that it ran


def now():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Time(time.perf_counter(), time.process_time() + children.ru_utime + children.ru_stime)


def since(start, repeats=1):
    return Time(*((end - begun) / repeats for end, begun in zip(now(), start, strict=True)))


def calibrate(at_least):
    """The time of a fixed mix of vector arithmetic and interpreted Python, as in the hot paths."""
    start, repeats = now(), 0
    while not repeats or since(start).cpu < at_least:
        for _ in range(200):
            np.exp(np.log(_X, out=_OUT), out=_OUT)
        sum(k * k % 7 for k in range(20_000))
        repeats += 1
    return since(start, repeats)


class Rounds:
    """Times a function, with a calibration before each round and after the last."""

    def __init__(self, function, pause):
        self.function, self.pause, self.marks, self.times = function, pause, [], []

    def mark(self):
        self.marks.append(calibrate(self.pause))

    def run(self):
        start, result = now(), self.function()
        self.times.append(since(start))
        return result

    def calibrated(self, rounds):
        """The medians over the first so many."""
        pairs = zip(self.times[:rounds], pairwise(self.marks), strict=False)
        ratios = [2 * np.array(own) / np.sum(around, axis=0) for own, around in pairs]
        return Time(*map(statistics.median, np.transpose(ratios).tolist()))

    def again(self, rounds):
        other = Rounds(self.function, self.pause)
        for _ in range(rounds):
            other.mark()
            other.run()
        other.mark()
        return other.calibrated(rounds)


def look_again(suspects, scores, saved, limit):
    """Noise passes, though it may take a minute, and a regression stays. Each keeps its best."""
    for look in range(_LOOKS):
        if not (slower := [path for path in suspects if scores[path] > saved[path] * limit]):
            return
        time.sleep(_BETWEEN_LOOKS * bool(look))
        for path in slower:
            scores[path] = min(scores[path], suspects[path]().cpu)


def save(path, scores):
    draft = Path(f"{path}.part")
    draft.write_text(json.dumps({"version": 1, "calibrated": scores}, indent=2))
    draft.replace(path)


def load(path):
    try:
        return dict(json.loads(Path(path).read_text())["calibrated"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise pytest.UsageError(f"{path} is not a run from --guard-save ({error!r}).") from None


def compare(saved, scores, limit, is_partial=False):
    """The report's lines, and whether every saved row ran, and none over `limit` times slower."""
    ratios = {path: scores[path] / saved[path] for path in scores if path in saved}
    slower = [path for path, ratio in ratios.items() if ratio > limit]
    missing = [] if is_partial else [path for path in saved if path not in scores]
    lines = [
        f"{p:52}{r:6.2f}x the saved time{'  SLOWER' * (p in slower)}" for p, r in ratios.items()
    ]
    lines += [f"{path:52}  is new" for path in scores if path not in saved]
    lines += [f"{path:52}  is MISSING" for path in missing]
    verdict = f"{len(slower)} of {len(ratios)} paths are slower by more than {limit:g} times"
    lines.append(verdict + f": {'; '.join(slower)}" * bool(slower) + ".")
    if missing:
        lines.append(
            f"{len(missing)} saved paths did not run. If that is meant, add --guard-partial."
        )
    return lines, bool(ratios) and not (slower or missing)
