"""Linear algebra on one thread."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def on_one_thread(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Matrices of our size gain little from more threads, and on a busy machine those wait for each other for long."""

    @wraps(function)
    def limited(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        with threadpool_limits(1, "blas"):
            return function(*arguments, **keywords)

    return limited
