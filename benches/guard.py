"""The regression guard: times as multiples of a calibration workload run between their rounds."""

import json
import time
from pathlib import Path

import numpy as np
import pytest

_X = np.linspace(0.5, 2, 4096)
_OUT = np.empty_like(_X)


def calibrate(at_least):
    """Seconds for a fixed mix of vector arithmetic and interpreted Python, as in the hot paths."""
    start, repeats = time.perf_counter(), 0
    while not repeats or time.perf_counter() < start + at_least:
        for _ in range(200):
            np.exp(np.log(_X, out=_OUT), out=_OUT)
        sum(k * k % 7 for k in range(20_000))
        repeats += 1
    return (time.perf_counter() - start) / repeats


def save(path, scores):
    draft = Path(f"{path}.part")
    draft.write_text(json.dumps({"version": 1, "calibrated": scores}, indent=2))
    draft.replace(path)


def load(path):
    try:
        return dict(json.loads(Path(path).read_text())["calibrated"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise pytest.UsageError(f"{path} is not a run from --guard-save ({error!r}).") from None


def compare(saved, scores, limit):
    """The report's lines, and whether nothing got slower by more than `limit` times."""
    ratios = {path: scores[path] / saved[path] for path in scores if path in saved}
    slower = [path for path, ratio in ratios.items() if ratio > limit]
    lines = [
        f"{p:44}{r:6.2f}x the saved time{'  SLOWER' * (p in slower)}" for p, r in ratios.items()
    ]
    lines += [f"{path:44} is in only one of the runs" for path in saved.keys() ^ scores.keys()]
    lines.append(f"{len(slower)} of {len(ratios)} paths are slower by more than {limit:g} times.")
    return lines, bool(ratios) and not slower
