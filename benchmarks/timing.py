"""The one way in which benchmarks time things."""

import time
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Result = TypeVar("Result")


class Timed(NamedTuple, Generic[Result]):
    result: Result
    seconds: float  # of processor time, which other programs disturb little
    elapsed: float  # by the clock


def timed(work: Callable[[], Result], tries: int = 1) -> Timed[Result]:
    """The last result, and the least times of the tries."""
    seconds, elapsed = [], []
    for _ in range(tries):
        processor, clock = time.process_time(), time.perf_counter()
        result = work()
        seconds.append(time.process_time() - processor)
        elapsed.append(time.perf_counter() - clock)
    return Timed(result, min(seconds), min(elapsed))
