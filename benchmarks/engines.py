"""Time to a standard error of 0.01% of the value: the fast engine against the textbook simulation.

    python -m benchmarks.engines [WORDS IN A ROW'S NAME ...]

Both are timed in processor seconds on one thread. The fast engine's time is a whole valuation, with its
pilots and workings, averaged over seeds if it is short. The textbook's is scaled from a short run by
1 / error^2.
"""

import math
import os
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from benchmarks.engine_cases import CASES, Case
from valuation.value import DEFAULT_PRECISION, textbook_value, value

Result = TypeVar("Result")
_SEEDS = 5
_TEXTBOOK_SECONDS = 1.0


class Row(NamedTuple):
    name: str
    textbook_seconds: float
    seconds: float
    elapsed_on_all_cores: float
    peak_megabytes: float
    worst_error: float  # over the seeds, as a share of the value
    gap: float  # from the textbook's value, in its standard errors
    required: int
    aim: int

    @property
    def ratio(self) -> float:
        return self.textbook_seconds / self.seconds

    @property
    def verdict(self) -> str:
        if self.ratio < self.required or self.worst_error > DEFAULT_PRECISION or abs(self.gap) > 4:
            return "MISSED"
        return "aim reached" if self.ratio >= self.aim else "met"


def timed(work: Callable[[], Result], clock: Callable[[], float] = time.process_time) -> tuple[Result, float]:
    start = clock()
    return work(), clock() - start


def textbook_seconds(case: Case) -> tuple[float, float, float]:
    """Its value, its standard error, and the seconds that it would take to reach the precision."""
    _, trial = timed(partial(textbook_value, *case, paths=1_000, seed=0))
    paths = max(int(1_000 * _TEXTBOOK_SECONDS / trial), 4_000)
    (mean, error), seconds = timed(partial(textbook_value, *case, paths=paths, seed=1))
    return mean, error, seconds * (error / mean / DEFAULT_PRECISION) ** 2


def measure(name: str) -> Row:
    required, aim, build = CASES[name]
    case = build()
    tracemalloc.start()
    trial = timed(partial(value, *case, seed=0))[1]
    seeds = range(_SEEDS if trial < 2 else 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    runs = [timed(partial(value, *case, seed=seed, threads=1)) for seed in seeds]
    elapsed = [
        timed(partial(value, *case, seed=seed, threads=os.cpu_count()), time.perf_counter)[1]
        for seed in seeds
    ]
    mean, error, textbook = textbook_seconds(case)
    return Row(
        name,
        textbook,
        statistics.mean(seconds for _, seconds in runs),
        statistics.mean(elapsed),
        peak / 1e6,
        max(found.standard_error / found.fair_value for found, _ in runs),
        (runs[0][0].fair_value - mean) / math.hypot(error, runs[0][0].standard_error),
        required,
        aim,
    )


def rows(words: Sequence[str] = ()) -> Iterator[Row]:
    return (measure(name) for name in CASES if not words or any(word in name for word in words))


def main(words: Sequence[str]) -> int:
    print(
        f"{'Award':26}{'Textbook s':>11}{'Fast s':>8}{'Ratio':>9}{'Needs':>8}"
        f"{'Threaded s':>12}{'MB':>5}{'Gap':>6}"
    )
    missed = False
    for row in rows(words):
        missed |= row.verdict == "MISSED"
        print(
            f"{row.name:26}{row.textbook_seconds:11,.0f}{row.seconds:8.3f}{row.ratio:9,.0f}{row.required:8,}"
            f"{row.elapsed_on_all_cores:12.3f}{row.peak_megabytes:5.0f}{row.gap:6.1f}  {row.verdict}",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
