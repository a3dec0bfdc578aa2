"""Which grants are still open on a day, told from the book alone."""

import datetime as dt
from collections import defaultdict
from decimal import Decimal, localcontext
from typing import NamedTuple

from accounting.basis.cases import EventIndex
from accounting.basis.quotes import Quotes, Rehearsal
from accounting.book import Book
from accounting.cost.portfolio import Portfolio
from accounting.cost.position import Position
from accounting.life.holding import Holding, TrancheState
from accounting.life.rules import Rules
from accounting.measurements import AwardOn, Measurements
from accounting.money import EXACT, ZERO


class Contenders(NamedTuple):
    """An award's grants of one day that its market condition still bears on."""

    grants: int
    units: tuple[Decimal, ...]  # target units as granted, by tranche, less forfeitures and cancellations
    certified: frozenset[tuple[int, Decimal]]  # payouts entered as events, each with its tranche


def held_on(book: Book, day: dt.date, quotes: Quotes) -> tuple[Portfolio, dict[int, Position]]:
    """The grants made by `day`, and the position of each group that has one. Call it in `EXACT`."""
    made = sorted(
        (one for one in book.grants if one.grant_date <= day and one.units), key=lambda g: g.grant_id
    )
    events = EventIndex(event for event in book.events if event.date <= day)
    portfolio = Portfolio(made, events, Rules(book, quotes), book)
    return portfolio, portfolio.positions(day, range(len(portfolio.groups)), past=False)


def moving(holding: Holding) -> list[TrancheState]:
    """The tranches whose value still follows the market. A cash share's amount is set as it vests."""
    return [
        one for one in holding.tranches if one.outstanding and (holding.award.option or not one.has_vested)
    ]


def contenders(book: Book, day: dt.date, since: dt.date | None = None) -> dict[AwardOn, Contenders]:
    """Those whose market condition has not vested, or did from `since` on: by default this fiscal year."""
    since = since or book.policy.calendar.period(day).year_start
    units: dict[AwardOn, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    grants: dict[AwardOn, int] = defaultdict(int)
    certified: dict[AwardOn, set[tuple[int, Decimal]]] = defaultdict(set)
    with localcontext(EXACT):
        portfolio, positions = held_on(book, day, Rehearsal(book, Measurements()))
        for number, position in positions.items():
            holding, group = position.holding, portfolio.groups[number]
            tested = (one for one in holding.tranches if holding.award.tranches[one.index].market)
            if not any(_target_units(one) and (not one.has_vested or one.vest >= since) for one in tested):
                continue
            key = AwardOn(award=holding.award.id, grant_date=holding.case.grant_date, date=day)
            grants[key] += len(group.grants)
            for one in holding.tranches:
                units[key][one.index] += _target_units(one) * group.scale(holding)
                if one.payout is not None:
                    certified[key].add((one.index, one.payout))
    return {
        key: Contenders(grants[key], tuple(units[key].values()), frozenset(certified[key]))
        for key in sorted(units, key=lambda key: key.subject)
    }


def _target_units(tranche: TrancheState) -> Decimal:
    if not tranche.has_vested:
        return tranche.unvested
    return max(round(tranche.granted - tranche.forfeited - tranche.cancelled, 24), ZERO)
