"""The distinct results among a run's trackings. Grants of different days often share one."""

import datetime as dt
from dataclasses import dataclass, field

from reporting.stored_run import StoredRun
from valuation.results import Standing, TrancheStanding
from valuation.terms import PriceHurdle, TermSheet, Tranche
from warehouse.runs import Tracking


@dataclass
class Case:
    """One tranche's stored result on one date."""

    tracking: Tracking  # the first that has it
    terms: TermSheet
    standing: Standing
    position: int  # of the tranche, from 0
    grant_dates: list[dt.date] = field(default_factory=list)

    @property
    def tranche(self) -> Tranche:
        return self.terms.tranches[self.position]

    @property
    def stored(self) -> TrancheStanding:
        return self.standing.tranches[self.position]

    @property
    def start(self) -> dt.date:
        return self.tranche.start_date(self.tracking.grant_date)

    @property
    def was_retested(self) -> bool:
        return self.stored.measured_to > self.tranche.end_date(self.tracking.grant_date)

    @property
    def title(self) -> str:
        tranche = f", tranche {self.position + 1}" if len(self.terms.tranches) > 1 else ""
        return f"{self.tracking.award}{tranche}, {self.start} to {self.stored.measured_to}"


def cases_of(run: StoredRun) -> list[Case]:
    """The latest first, and of one day's the final results before the others."""
    found: dict[tuple[object, ...], list[Case]] = {}
    sheets: dict[str, TermSheet] = {}
    for tracking in run.record.trackings:
        if tracking.terms not in sheets:
            sheets[tracking.terms] = run.terms(tracking)
        terms = sheets[tracking.terms]
        periods = (_period(tranche, tracking.grant_date) for tranche in terms.tranches if tranche.condition)
        key = (tracking.award, tracking.terms, tracking.date, *periods)
        if key not in found:
            standing = run.observation(tracking).standing
            measured = (position for position, tranche in enumerate(terms.tranches) if tranche.condition)
            found[key] = [Case(tracking, terms, standing, position) for position in measured]
        for case in found[key]:
            case.grant_dates.append(tracking.grant_date)
    every = (case for cases in found.values() for case in cases)
    return sorted(every, key=lambda case: (case.stored.measured_to, case.stored.final), reverse=True)


def _period(tranche: Tranche, grant_date: dt.date) -> tuple[object, ...]:
    """All that the grant date gives to a result."""
    condition = tranche.condition
    reads_grant_price = isinstance(condition, PriceHurdle) or (condition and condition.value_cap)
    return tranche.start_date(grant_date), tranche.test_dates(grant_date), reads_grant_price and grant_date
