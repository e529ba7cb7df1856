"""Keeps small thread stacks from overflowing: one matrix product in NumPy can take 60 KiB."""

from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from functools import wraps
from typing import ParamSpec, TypeVar

from .._kernels import runtime, stack

P = ParamSpec("P")
T = TypeVar("T")

_NEEDED, _AMPLE = 400 * 2**10, 8 * 2**20


def on_ample_stack(function: Callable[P, T]) -> Callable[P, T]:
    """Moves a call to a thread of its own if the caller's has little stack left."""

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        if stack.left() >= _NEEDED:
            return function(*args, **kwargs)
        outcome, context, inherited = Future[T](), copy_context(), vars(runtime.this_thread)

        def run() -> None:
            vars(runtime.this_thread).update(inherited)
            try:
                outcome.set_result(context.run(function, *args, **kwargs))
            except BaseException as error:
                outcome.set_exception(error)

        stack.run_with(_AMPLE, run)
        return outcome.result()

    return checked
