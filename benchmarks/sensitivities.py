"""What a valuation's sensitivities cost beside it. Run: python -m benchmarks.sensitivities"""

import time
from collections.abc import Callable
from typing import TypeVar

from benchmarks.engine_cases import Case, made_up_returns, rank
from valuation.moves.sensitivities import sensitivities
from valuation.value import independent_check, value

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The least CPU time of three."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return result, min(seconds)


def measure(case: Case) -> str:
    valuation, valuing = timed(lambda: value(*case, threads=1))
    _, checking = timed(lambda: independent_check(*case, valuation))
    found, cost = timed(lambda: sensitivities(case.terms, case.market, valuation))
    error = max(row.standard_error for row in found.rows) / valuation.fair_value
    return (
        f"{len(found.rows)} sensitivities cost {cost / valuing:.2f} of the value alone and "
        f"{cost / (valuing + checking):.2f} of it with its check; the largest error is {error:.2%} of it"
    )


def main() -> None:
    for peers in (20, 100, 500):
        print(f"{peers} peers: {measure(rank(made_up_returns(peers + 1)))}")


if __name__ == "__main__":
    main()
