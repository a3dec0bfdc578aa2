"""A large quarter-end: the engine against all else, the unchanged rerun, and growth with size.

    python -m benchmarks.quarter_end [--ten-times]

The made-up register has five yearly rank awards against 499 peers, each granted on 40 days, so no two of
the 200 valuations share a calibration. Each run is `--direct`, in a new process, timed by the clock from
after its imports. `--ten-times` repeats it with 100,000 grants and 5,000 names in the warehouse.
"""

import datetime as dt
import random
import resource
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from calibration.made_up import made_up_prices

AS_OF = dt.date(2025, 12, 31)
PEERS, YEARS, DAYS_A_YEAR = 499, range(2021, 2026), 40

SETTINGS = """standard = "ASC 718"
currency = "USD"
forfeitures.policy = "as_incurred"
prices = [{ path = "data/*.csv", adjustment = "split_adjusted" }]
curves = [{ currency = "USD", rate = 0.04 }]
"""
TERMS = """company = "M0"
instrument = "share"
dividend_equivalents = "reinvested"
[[tranches]]
start = {0}-01-01
end = {1}-12-31
vest = {2}-02-15
average_days = 20
condition = {{ type = "rank", peers_file = "peers.csv", payout = [[0.25, 0.5], [0.5, 1.0], [0.75, 2.0]] }}
"""


class Timing(NamedTuple):
    seconds: float
    engine: float
    stages: dict[str, float]
    gigabytes: float


def write_workspace(root: Path, grants: int, names: int) -> None:
    tickers = [f"M{number}" for number in range(names)]
    prices = made_up_prices(tickers, dt.date(2016, 1, 1), AS_OF, seed=1)
    draw = random.Random(1)
    days = [dt.date(year, 2, 1) + dt.timedelta(weeks=week) for year in YEARS for week in range(DAYS_A_YEAR)]
    rows = (
        f"G{number},E{number % (grants // 3)},psu-{day.year},{day},{draw.randint(100, 9999)}\n"
        for number in range(grants)
        for day in [days[number % len(days)]]
    )
    files = {
        "peervest.toml": SETTINGS,
        "grants.csv": "grant_id,holder,award,grant_date,units\n" + "".join(rows),
        "awards/peers.csv": "\n".join(tickers[1 : PEERS + 1]),
        **{f"awards/psu-{year}.toml": TERMS.format(year, year + 2, year + 3) for year in YEARS},
        **{f"data/{ticker}.csv": text for ticker, text in prices.items()},
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")


def timed_run(root: Path) -> Timing:
    from flows.operations.run import run
    from flows.pipeline import appraising

    marks, engine, value = [("Read the workspace", time.perf_counter())], [], appraising.value

    def timed_value(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        valuation = value(*arguments, **options)
        engine.append(time.perf_counter() - start)
        return valuation

    with patch.object(appraising, "value", timed_value):
        result = run(
            root, AS_OF, direct=True, progress=lambda stage, *_: marks.append((stage, time.perf_counter()))
        )
    marks.append(("", time.perf_counter()))
    assert result.complete, result.problems[0]
    stages: dict[str, float] = defaultdict(float)
    for (stage, start), (_, end) in pairwise(marks):
        stages[stage] += end - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Timing(marks[-1][1] - marks[0][1], sum(engine), stages, peak / 1e9)


def in_new_process(work: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def measure(grants: int, names: int) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write_workspace, Path(folder), grants, names)
        first, again = (in_new_process(timed_run, Path(folder)) for _ in range(2))
        megabytes = (Path(folder) / "warehouse.duckdb").stat().st_size / 1e6
    rest = first.seconds - first.engine
    print(
        f"{grants:,} grants, {names:,} names: {first.seconds:.1f} s, {first.gigabytes:.2f} GB, warehouse {megabytes:.0f} MB"
    )
    for stage, seconds in first.stages.items():
        print(f"  {stage:28}{seconds:7.1f} s")
    print(
        f"  The engine {first.engine:.1f} s; all else {rest:.1f} s, {rest / first.engine:.2f} times that (needs 1)"
    )
    print(
        f"  Again, unchanged: {again.seconds:.1f} s, 1/{first.seconds / again.seconds:.0f} of the first (needs 1/10)"
    )
    return first


def main(ten_times: bool = False) -> None:
    usual = measure(10_000, 500)
    if ten_times:
        large = measure(100_000, 5_000)
        print(
            f"Ten times the size: {large.seconds / usual.seconds:.1f} times the time, {large.gigabytes / usual.gigabytes:.1f} times the memory"
        )


if __name__ == "__main__":
    main("--ten-times" in sys.argv)
