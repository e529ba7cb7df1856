"""The regression guard: each row's best CPU time, over the best of a calibration workload's.

CPU time leaves out the waits for a busy core. A shared core also has slow spells, which slow one
workload more than another; they only ever add time, so the best round is the steadiest figure.
And where a process happens to lie in memory can slow a short row throughout, so none fails until
it has been slow in three processes, unless it takes twice as long.
"""

import ctypes
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

_LOOKS, _A_LOOK, _BETWEEN_LOOKS = 4, 0.7, 5  # more at a row in doubt; seconds
_FRESH_PROCESSES, _BEYOND_DOUBT = 2, 2  # the last, times slower
_SLOW_SPELL = 1.15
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


def keep_freed_memory():
    """What a fresh page costs depends on all else that the machine is doing, and is a quarter of
    the time of a row with large arrays. With glibc, their later rounds can use the same pages."""
    trim_threshold, most_mappings = -1, -4
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(trim_threshold, -1)
        mallopt(most_mappings, 0)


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
    """Times a function, with a calibration before each round and after the last. Work that is
    nothing like the calibration, such as starting a process, is scored against a `yardstick`."""

    def __init__(self, function, pause, test, yardstick=None):
        self.function, self.pause, self.test, self.yardstick = function, pause, test, yardstick
        self.marks, self.times, self.yards = [], [], []

    def mark(self):
        self.marks.append(calibrate(self.pause))
        if self.yardstick:
            start, _ = now(), self.yardstick()
            self.yards.append(since(start).cpu)

    def score(self, unit):
        return min(each.cpu for each in self.times) / min(self.yards, default=unit)

    def run(self):
        start, result = now(), self.function()
        self.times.append(since(start))
        return result

    def calibrated(self, rounds):
        """The median wall time of the first so many, as a multiple of the calibration's."""
        pairs = zip(self.times[:rounds], pairwise(self.marks), strict=False)
        return statistics.median(2 * own.wall / (a.wall + b.wall) for own, (a, b) in pairs)

    def again(self):
        start = now()
        with warnings.catch_warnings(action="ignore"):  # its test has had its say on those
            while since(start).wall < _A_LOOK:
                self.run()
                self.mark()


def scores_of(clocks, saved, limit):
    """A row is measured again if it seems slower than it was `saved`, or if it met only a slow
    spell. Noise passes, though it may take a minute, and a regression stays. Also returns the
    calibration's time, which is the scores' unit."""
    for look in range(_LOOKS + 1):
        paces = {path: min(mark.cpu for mark in clock.marks) for path, clock in clocks.items()}
        unit = min(paces.values(), default=1)
        scores = {path: clock.score(unit) for path, clock in clocks.items()}
        if saved:
            doubted = [path for path in clocks if scores[path] > saved.get(path, math.inf) * limit]
        else:
            doubted = [path for path in clocks if not look or paces[path] > _SLOW_SPELL * unit]
        if not doubted or look == _LOOKS:
            return scores, unit
        time.sleep(_BETWEEN_LOOKS * bool(look))
        for path in doubted:
            clocks[path].again()


def confirmed(scores, unit, clocks, saved, limit, root):
    """With the better of its own and a fresh process's, for each row that is still in doubt."""
    scores = dict(scores)
    for _ in range(_FRESH_PROCESSES):
        ratios = {path: score / saved.get(path, math.inf) for path, score in scores.items()}
        if not (doubted := [path for path, x in ratios.items() if limit < x < _BEYOND_DOUBT]):
            break
        with tempfile.TemporaryDirectory() as folder:
            file, tests = Path(folder, "again.json"), [clocks[path].test for path in doubted]
            command = [sys.executable, "-m", "pytest", *tests, f"--guard-save={file}"]
            if not subprocess.run(command, cwd=root, capture_output=True).returncode:
                again = json.loads(file.read_text())
                for path in again["calibrated"].keys() & doubted:
                    scale = 1 if clocks[path].yardstick else again["unit"] / unit
                    scores[path] = min(scores[path], again["calibrated"][path] * scale)
    return scores


def save(path, scores, unit):
    draft = Path(f"{path}.part")
    draft.write_text(json.dumps({"version": 1, "unit": unit, "calibrated": scores}, indent=2))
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
