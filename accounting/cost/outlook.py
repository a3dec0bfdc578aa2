"""What a holding's units amount to today: outstanding, exercisable, and issuable."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from accounting.life.holding import NOTHING, Holding, Tally
from accounting.life.rules import Rules
from accounting.life.unit_values import issuable
from accounting.money import ZERO


class Outlook(NamedTuple):
    """Units as granted, and the factor that turns them into today's shares."""

    split_factor: Decimal
    contingent: Decimal  # equity-settled only, like the next
    service_only: Decimal


def outlook(holding: Holding, day: dt.date, rules: Rules) -> Outlook:
    """Moves no expense, so what the market data lack is assumed, and said."""
    award, case = holding.award, holding.case
    contingent = service_only = ZERO
    for tranche, terms in zip(holding.tranches, award.tranches, strict=True):
        if terms.non_market and tranche.performance is None and (tranche.unvested or tranche.has_vested):
            holding.assumptions.add(
                "The non-market condition has no estimate, so it is taken to pay at target. "
                "Enter one as a performance event."
            )
        if award.cash or not tranche.unvested:
            continue
        if terms.market or terms.non_market:
            contingent += issuable(holding, tranche, day, rules.quotes)
        else:
            service_only += tranche.unvested
    if case.grant_date < day and not rules.quotes.has_splits(award.company, optional=holding.supplied):
        holding.assumptions.add("Market data show no record of splits, so units allow only for split events.")
    factor = rules.quotes.split_factor(award.company, case.grant_date, day, optional=True)
    return Outlook(factor, contingent, service_only)


def tallies(holding: Holding) -> dict[str, Tally]:
    """The movements since the grant date, and the units that they leave."""
    closing = exercisable = NOTHING
    for tranche in holding.tranches:
        closing = closing.plus(holding.tally(tranche, tranche.outstanding))
        if holding.award.option:
            exercisable = exercisable.plus(holding.tally(tranche, tranche.vested))
    return holding.movements | {"closing": closing, "exercisable": exercisable}
