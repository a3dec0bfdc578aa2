"""Where each bridge starts: an award's valuation on the earlier date, as it was seen then."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from accounting.measurements import AwardKey, AwardOn
from accounting.recalibration.exposure import Cohort
from calibration.method import Method
from flows.pipeline.appraising import Appraiser
from flows.pipeline.market import MarketData
from valuation.problems import Problem
from valuation.terms import TermSheet
from warehouse.recalibrations import Baseline
from warehouse.runs import Appraisal


class Start(NamedTuple):
    before: Appraisal  # under today's terms
    under_old_terms: Appraisal | None
    notes: tuple[str, ...]


class Earlier:
    """A baseline's own data, method and terms are used wherever they can give a value, and else today's."""

    def __init__(
        self, today: Appraiser, baseline: Baseline | None, old_terms: Mapping[str, TermSheet]
    ) -> None:
        self.starts: dict[Cohort, Start] = {}
        self.problems: list[Problem] = []
        self._today, self._baseline, self._old_terms = today, baseline, old_terms
        self._then: MarketData | None = None
        if baseline is not None:
            self._then = MarketData(today.store, baseline.panel, today.store.get(baseline.method, Method))

    def appraise(self, cohorts: Collection[Cohort]) -> None:
        known = [one for one in cohorts if self._baseline and one.since == self._baseline.as_of]
        old = {**self._today.awards, **self._old_terms}
        if self._then is not None:
            self._try(known, self._then, old)
        note = "The earlier data could not value it, so its earlier value comes from today's data."
        self._try([one for one in known if one not in self.starts], self._today.market, old, note)
        self._try([one for one in cohorts if one not in known], self._today.market, self._today.awards)

    def _try(
        self, cohorts: Collection[Cohort], market: MarketData, old: Mapping[str, TermSheet], *notes: str
    ) -> None:
        awards = self._today.awards
        changed = [one for one in cohorts if old[one.award_then] != awards[one.award]]
        now = self._valued(market, awards, {(one.award, one.grant_date, one.since) for one in cohorts})
        then = self._valued(market, old, {(one.award_then, one.grant_date, one.since) for one in changed})
        for one in cohorts:
            key, old_key = ((name, one.grant_date, one.since) for name in (one.award, one.award_then))
            failures = (
                *now.failures.get(key, ()),
                *(then.failures.get(old_key, ()) if one in changed else ()),
            )
            if not failures:
                under_old_terms = then.appraisals[old_key] if one in changed else None
                self.starts[one] = Start(now.appraisals[key], under_old_terms, notes)
            elif market is self._today.market:
                cause = f"{one.award} has no bridge, as it could not be valued on {one.since}."
                self.problems += (Problem(cause=cause), *failures)

    def _valued(self, market: MarketData, awards: Mapping[str, TermSheet], keys: set[AwardKey]) -> Appraiser:
        appraiser = Appraiser(
            market, {key[0]: awards[key[0]] for key in keys}, self._today.runner, booking=False
        )
        appraiser.calibrate([AwardOn(award=a, grant_date=g, date=d) for a, g, d in sorted(keys)])
        appraiser.value()
        self._today.notes |= appraiser.notes
        return appraiser
