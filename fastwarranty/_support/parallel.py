"""Runs fixed blocks of work in order: here, on threads, or on the caller's executor."""

import os
import re
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextvars import Context, copy_context
from functools import partial
from typing import Any, TypeVar

from .._kernels import runtime
from . import size_limits
from .arguments import shown, whole
from .errors import InputError
from .stack_guard import on_ample_stack

T = TypeVar("T")

# Tasks in flight on an executor of unknown width: enough for a cluster, few enough for memory.
_EXECUTOR_WINDOW = 512


def check_threads(threads: Any) -> int:
    threads = 1 if threads is None else threads
    return whole("threads", threads, at_least=1, at_most=size_limits.THREADS)


def slices(size: int, step: int) -> Iterator[slice]:
    return (slice(first, first + step) for first in range(0, size, step))


def in_order(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    threads: int,
    executor: Executor | None = None,
    most_in_flight: int = _EXECUTOR_WINDOW,
) -> Iterator[T]:
    """function(*task) for each task. Tasks are made only as there is room for them."""
    if executor is not None:
        if not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor is {shown(executor)}. Give a concurrent.futures executor.")
        # Dask would give equal tasks one future, which either of two equal jobs could cancel.
        own = partial(_tagged, os.urandom(16).hex(), function)
        window = min(max(most_in_flight, 4), _EXECUTOR_WINDOW)
        try:
            yield from _submitted(executor, own, tasks, window)
        except (ImportError, RuntimeError) as error:
            if not re.search("deseriali[sz]|module named .fastwarranty", str(error)):
                raise
            raise InputError(
                "The cluster could not load the work. Install this release of fastwarranty on the "
                "scheduler as well as on every worker."
            ) from error
    elif threads == 1:
        yield from (function(*task) for task in tasks)
    else:
        # The pool ends with the call, so no thread is left to trouble a later fork.
        stop = threading.Event()
        stops = (*getattr(runtime.this_thread, "stops", ()), stop)
        arguments = (runtime.this_thread, "stops", stops)
        with ThreadPoolExecutor(threads, initializer=setattr, initargs=arguments) as pool:
            try:
                # Each task takes the caller's context, so that its warnings are kept there too.
                placed = ((copy_context(), on_ample_stack(function), *task) for task in tasks)
                yield from _submitted(pool, Context.run, placed, 4 * threads)
            finally:
                stop.set()


def _tagged(_: str, function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)


def _submitted(
    executor: Executor, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], window: int
) -> Iterator[T]:
    waiting: deque[Future[T]] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(function, *task))
            while waiting and (len(waiting) >= window or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
