"""Work on several cores of this machine. NumPy and DuckDB compute outside Python's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from valuation.engines.sampling.runner import usual_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

_FEWEST_ITEMS = 8  # fewer are left to the engine's own threads, which Ctrl-C stops at once
_MOST_THREADS = 4  # more would only wait for the Python between the arithmetic
_AHEAD_EACH = 2


def overlapped(work: Callable[[Item], Result], items: Iterable[Item], total: int) -> Iterator[Result]:
    """Like `map`. Items are made and results used in the caller's thread, and few are held at once."""
    threads = min(usual_threads(), _MOST_THREADS)
    if threads == 1 or total < _FEWEST_ITEMS:
        yield from map(work, items)
        return
    pool, running = ThreadPoolExecutor(threads), deque[Future[Result]]()
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads * _AHEAD_EACH:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
