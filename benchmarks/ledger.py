"""How the ledger's CPU time grows with the register. Run: python benchmarks/ledger.py [GRANTS ...]

The made-up register has five yearly rounds of shares vesting in thirds and of options. A tenth of the
grants are to new hires on days of their own, a tenth have a retirement date, a tenth of the holders
leave, and a tenth of the option holders exercise.
"""

import datetime as dt
import random
import sys
import time

from accounting.book import Book
from accounting.checks import book_problems
from accounting.ledger import ledger, needs
from accounting.measurements import Measured, Measurements

AS_OF = dt.date(2025, 12, 31)


def made_up_book(size: int) -> Book:
    rng = random.Random(size)
    awards: dict[str, object] = {}
    for year in range(2021, 2026):
        thirds = [{"weight": 1 / 3, "vest": dt.date(year + n, 3, 1)} for n in (1, 2, 3)]
        awards[f"shares-{year}"] = {"company": "ACME", "instrument": "share", "tranches": thirds}
        awards[f"options-{year}"] = {
            "company": "ACME",
            "instrument": "option",
            "option": {"strike": 10.0, "expiry": dt.date(year + 7, 3, 1)},
            "tranches": [{"weight": 1.0, "vest": dt.date(year + 3, 3, 1)}],
        }
    grants, events = [], []
    for number in range(size):
        award, fate = rng.choice(list(awards)), rng.random()
        first = dt.date(int(award[-4:]), 3, 1)
        granted = first + dt.timedelta(rng.randrange(300) if rng.random() < 0.1 else 0)
        retires = granted + dt.timedelta(rng.randrange(-2000, 4000)) if rng.random() < 0.1 else None
        named = {"grant_id": f"G{number}", "holder": f"E{number}", "award": award}
        grants.append(
            named | {"grant_date": granted, "units": rng.randint(100, 9999), "retirement_date": retires}
        )
        if fate < 0.1:
            events.append(named | {"kind": "leaver", "date": granted + dt.timedelta(rng.randrange(1000))})
        elif fate < 0.2 and award.startswith("options"):
            exercised = first + dt.timedelta(rng.randrange(1100, 1800))
            events.append(named | {"kind": "exercise", "date": exercised, "units": 100, "value": 20})
    policy = {"standard": "IFRS 2", "currency": "USD", "forfeitures": {"annual_rate": "0.05"}}
    return Book.model_validate({"policy": policy, "awards": awards, "grants": grants, "events": events})


def main(sizes: list[int]) -> None:
    print("grants   check   needs  ledger  (CPU seconds)   ledger per grant, against the first")
    first = 0.0
    for size in sizes:
        book = made_up_book(size)
        start = time.process_time()
        assert not book_problems(book, AS_OF)
        checked = time.process_time()
        values = (Measured(**dict(on), key="", fair_value=12.34) for on in needs(book, AS_OF).valuations)
        measurements = Measurements(valuations=tuple(values))
        asked = time.process_time()
        assert ledger(book, AS_OF, measurements).complete
        spent = time.process_time() - asked
        first = first or spent / size
        seconds = f"{checked - start:7.2f} {asked - checked:7.2f} {spent:7.2f}"
        print(f"{size:>6} {seconds} {spent / size / first:22.2f}")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [10_000, 100_000])
