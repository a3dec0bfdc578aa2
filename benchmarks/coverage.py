"""How often the 95% interval, value +/- 1.96 standard errors, covers the truth.

    python -m benchmarks.coverage [SEEDS]

The truth is exact where a closed form exists. Otherwise it is a run twenty times as precise, which the
textbook simulation must confirm.
"""

import math
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from benchmarks.engine_cases import END, SCALE, START, Case, case, made_up_returns, peers, rank
from valuation.value import textbook_value, value

SEEDS = 200


def _identical(count: int) -> Case:
    securities = [{"ticker": name, "price": 100.0, "volatility": 0.3} for name in ("N0", *peers(count))]
    market = {"date": START, "rate": 0.04, "securities": securities, "correlation": 0.5}
    return case(market, {"type": "rank", "peers": peers(count), "payout": SCALE}, {"average_days": 1})


def _wild() -> Case:
    returns = made_up_returns(9)
    return rank(returns / (returns.std(axis=0) * np.sqrt(252)))


# name: the precision of each run, and the case
CASES: dict[str, tuple[float, Callable[[], Case]]] = {
    "exact, 20 peers": (1e-4, lambda: _identical(20)),
    "exact, 499 peers": (1e-4, lambda: _identical(499)),
    "100% volatility": (3e-4, _wild),
    "90-day averages": (3e-4, lambda: rank(made_up_returns(9), {"average_days": 90})),
    "two peers": (1e-4, lambda: rank(made_up_returns(3))),
    "singular matrix": (3e-4, lambda: rank(made_up_returns(61, days=30))),
    "caps": (3e-4, lambda: rank(made_up_returns(9), negative_tsr_cap=1.0, value_cap=3.0)),
    "closing window open": (1e-3, lambda: rank(made_up_returns(9), {"end": END.replace(2025, 1, 14)})),
}


class Row(NamedTuple):
    name: str
    seeds: int
    covered: int
    bias: float  # of the mean over the seeds, in its own standard errors
    textbook_gap: float  # of the truth, in the textbook's standard errors

    @property
    def is_sound(self) -> bool:
        """A true 94% is what 1.96 standard errors from 32 replicates give; one in 1,000 fails by chance."""
        return (
            float(bdtr(self.covered, self.seeds, 0.94)) > 1e-3
            and max(abs(self.bias), abs(self.textbook_gap)) < 4
        )


def measure(name: str, seeds: int = SEEDS) -> Row:
    precision, build = CASES[name]
    award = build()
    fine = value(*award, seed=10**9, precision=precision)
    truth, doubt = fine.tranches[0].closed_form, 0.0
    if truth is None:
        fine = value(*award, seed=10**9, precision=precision / 20)
        truth, doubt = fine.fair_value, fine.standard_error
    runs = [value(*award, seed=seed, precision=precision) for seed in range(seeds)]
    misses = np.array([run.fair_value - truth for run in runs])
    covered = np.abs(misses) <= 1.96 * np.hypot([run.standard_error for run in runs], doubt)
    bias = misses.mean() / math.hypot(misses.std(ddof=1) / math.sqrt(seeds), doubt)
    mean, error = textbook_value(*award, paths=40_000, seed=0)
    return Row(name, seeds, int(covered.sum()), float(bias), (truth - mean) / error)


def rows(seeds: int = SEEDS) -> Iterator[Row]:
    return (measure(name, seeds) for name in CASES)


def main(seeds: int = SEEDS) -> int:
    print(f"{'Case':22}{'Covered':>9}{'Bias':>7}{'Textbook gap':>14}")
    sound = True
    for row in rows(seeds):
        sound &= row.is_sound
        figures = f"{row.covered / row.seeds:9.1%}{row.bias:7.1f}{row.textbook_gap:14.1f}"
        print(f"{row.name:22}{figures}{'' if row.is_sound else '  MISSED'}", flush=True)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
