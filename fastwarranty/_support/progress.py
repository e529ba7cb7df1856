"""One line on a terminal that says what slow work is doing. Code names its stages wherever it runs,
and they show if a caller above has asked for that."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_DELAY, _INTERVAL = 0.5, 0.2  # seconds


@dataclass(eq=False)
class _Stage:
    label: str
    total: int  # or 0, if its work is not counted
    done: int = 0
    begun: float = field(default_factory=time.monotonic)

    def advance(self, more: int) -> None:
        self.done += more


class _Line:
    """A thread of its own redraws it, so the clock runs even where work cannot be counted."""

    def __init__(self) -> None:
        self.stages, self.lock, self.ended = list[_Stage](), threading.RLock(), threading.Event()
        self.process, self.begun, self._width = os.getpid(), time.monotonic(), 0

    def keep_up(self) -> None:
        wait = _DELAY
        while not self.ended.wait(wait):
            with self.lock:
                self.write(self._text())
            wait = _INTERVAL

    def _text(self) -> str:
        """Of the outermost stage that is counted, or else of the innermost."""
        from tqdm import tqdm

        if not (stages := self.stages.copy()):
            return ""
        columns, now = _columns() - 1, time.monotonic()
        if not (own := next((stage for stage in stages if stage.total), None)):
            return f"{stages[-1].label} [{tqdm.format_interval(now - self.begun)}]"[:columns]
        meter = own.done, own.total, now - own.begun, columns, own.label
        return tqdm.format_meter(*meter, unit="", unit_scale=own.total > 999)

    def write(self, text: str) -> None:
        if text or self._width:
            with suppress(OSError, ValueError):
                sys.stderr.write(f"\r{text:{self._width}}" + "\r" * (not text))
                sys.stderr.flush()
        self._width = len(text)


def _columns() -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return 80


_LINE: ContextVar[_Line | None] = ContextVar("line", default=None)


def _line() -> _Line | None:
    """A forked process has none."""
    return line if (line := _LINE.get()) and line.process == os.getpid() else None


@contextmanager
def stage(label: str, total: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function that counts work towards the total."""
    own, stages = _Stage(label, total), line.stages if (line := _line()) else []
    stages.append(own)
    try:
        yield own.advance
    finally:
        stages.remove(own)


@contextmanager
def progress_shown() -> Iterator[None]:
    if _line() or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    token = _LINE.set(line := _Line())
    (thread := threading.Thread(target=line.keep_up, daemon=True)).start()
    try:
        yield
    finally:
        line.ended.set()
        thread.join()
        line.write("")
        _LINE.reset(token)


def as_stage(label: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """For a public function, whose keyword `progress` asks for the line."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def staged(*args: P.args, **kwargs: P.kwargs) -> T:
            if not (kwargs.get("progress") or _line()):
                return function(*args, **kwargs)
            with progress_shown(), stage(label):
                return function(*args, **kwargs)

        return staged

    return decorate


@contextmanager
def line_cleared() -> Iterator[None]:
    """While something else is printed."""
    if not (line := _line()):
        yield
        return
    with line.lock:
        line.write("")
        yield
