"""From term sheets and dates to stored calibrations, valuations and standings."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from accounting.measurements import AwardOn
from calibration import CALIBRATION_VERSION
from calibration.workings import Calibration, Observation
from flows.layout import award_file
from flows.pipeline.market import MarketData
from flows.pipeline.runner import Runner
from valuation.fingerprint import fingerprint
from valuation.market import Market
from valuation.moves.precision import unbooked_precision
from valuation.moves.results import MOVES_VERSION
from valuation.moves.sensitivities import sensitivities
from valuation.problems import InputError, Problem
from valuation.results import MODEL_VERSION
from valuation.settings import ValuationSettings
from valuation.terms import TermSheet
from valuation.value import independent_check, value
from warehouse.runs import Appraisal, Tracking
from warehouse.store.errors import StoreError
from warehouse.store.record import Record, record_id

Key = tuple[str, dt.date, dt.date]  # award, grant date and valuation date
Found = TypeVar("Found", Calibration, Observation)


@dataclass(frozen=True)
class Job:
    """All that one valuation needs, so that a worker can do it without the warehouse."""

    recipe: dict[str, object]
    terms: TermSheet
    market: Market
    settings: ValuationSettings


def do_job(job: Job) -> tuple[str, tuple[Record, ...] | InputError]:
    """The valuation's id, with its records or the reason why there are none."""
    name, grant_date, parents = (
        record_id("valuation", job.recipe),
        job.market.past.grant_date,
        [str(job.recipe["terms"])],
    )
    try:
        precision = job.settings.precision
        if job.recipe.get("unbooked"):
            precision = unbooked_precision(job.terms, job.market, job.settings)
        valuation = value(job.terms, job.market, grant_date, seed=job.settings.seed, precision=precision)
        check = independent_check(job.terms, job.market, grant_date, valuation)
        moves = sensitivities(job.terms, job.market, valuation)
    except InputError as error:
        return name, error
    return name, (
        Record.of("valuation", valuation, job.recipe, parents),
        Record.of("independent_check", check, job.recipe, [name]),
        Record.of("sensitivities", moves, _of_moves(name), [name]),
    )


def _of_moves(valuation: str) -> dict[str, str]:
    return {"valuation": valuation, "version": MOVES_VERSION}


class Appraiser:
    """One award that fails is noted in `failures`, and the others go on."""

    def __init__(
        self, market: MarketData, awards: Mapping[str, TermSheet], runner: Runner, *, booking: bool = True
    ) -> None:
        self._booking = booking
        self.market, self.store, self.awards, self.runner = market, market.store, awards, runner
        self.appraisals: dict[Key, Appraisal] = {}
        self.failures: dict[Key, tuple[Problem, ...]] = {}
        self.notes: set[str] = set()
        self._terms = {award: Record.of("terms", terms) for award, terms in awards.items()}
        self._recipes: dict[str, dict[str, object]] = {}
        method = market.method
        self._basis = {
            "panel": market.panel_id,
            "policy": fingerprint(method.calibration),
            "version": CALIBRATION_VERSION,
        }
        self.store.put(*self._terms.values())

    def calibrate(self, wanted: Collection[AwardOn]) -> None:
        """Fill `appraisals`. Their valuations are named, but exist only after `value`."""
        for one in self.runner.each(wanted):
            with self._noting(one.subject, self.failures):
                self.appraisals[one.subject] = self._calibrated(one)

    def value(self) -> None:
        # Sensitivities are stored with their valuation, but an earlier release kept none.
        known = self.store.known(str(one.sensitivities) for one in self.appraisals.values())
        # Grants that share terms, dates and market share one valuation, whatever their awards are called.
        lacking = {one.valuation: one for one in self.appraisals.values() if one.sensitivities not in known}
        for name, outcome in self.runner.map(do_job, map(self._job, lacking.values()), len(lacking)):
            if not isinstance(outcome, InputError):
                self.store.put(*outcome)
                continue
            for key in [key for key, one in self.appraisals.items() if one.valuation == name]:
                del self.appraisals[key]
                with self._noting(key, self.failures):
                    raise outcome

    def track(self, wanted: Collection[AwardOn]) -> tuple[list[Tracking], dict[Key, tuple[Problem, ...]]]:
        """Where each award stood, and why some could not be told."""
        trackings: list[Tracking] = []
        failures: dict[Key, tuple[Problem, ...]] = {}
        for one in self.runner.each(wanted):
            with self._noting(one.subject, failures):
                seen = self._kept("observation", Observation, one, self.market.calibrator.standing)
                trackings.append(Tracking.model_validate(dict(one) | seen[1]))
        return trackings, failures

    def _calibrated(self, one: AwardOn) -> Appraisal:
        calibration, ids = self._kept("calibration", Calibration, one, self.market.calibrator.calibrate)
        recipe: dict[str, object] = {
            "terms": ids["terms"],
            "market": fingerprint(calibration.market),
            "settings": self.market.method.valuation,
            "model": MODEL_VERSION,
        }
        # Valuations that a run could book stay the very same, whoever asks for them.
        if not self._booking and self.awards[one.award].settlement == "equity" and one.date != one.grant_date:
            recipe["unbooked"] = MOVES_VERSION
        names = {kind: record_id(kind, recipe) for kind in ("valuation", "independent_check")}
        names["sensitivities"] = record_id("sensitivities", _of_moves(names["valuation"]))
        self._recipes[names["valuation"]] = recipe
        return Appraisal.model_validate(dict(one) | ids | names)

    def _kept(
        self,
        kind: str,
        model: type[Found],
        one: AwardOn,
        find: Callable[[TermSheet, dt.date, dt.date], Found],
    ) -> tuple[Found, dict[str, str]]:
        """What the market data says of an award, from the warehouse if it is there, and the ids involved."""
        terms = self._terms[one.award].id
        recipe = {"terms": terms, "grant_date": one.grant_date, "date": one.date, **self._basis}
        name, records = record_id(kind, recipe), []
        found: Found
        if self.store.has(name):
            found = self.store.get(name, model)
        else:
            found = find(self.awards[one.award], one.grant_date, one.date)
            records.append(Record.of(kind, found, recipe, [terms, *self.market.sources_of(found.used)]))
        review = Record.of("review", self.market.review(found.used, found.priced))
        self.store.put(*records, review)
        self.notes.update(self.market.assumptions(found))
        return found, {"terms": terms, kind: name, "review": review.id}

    def _job(self, appraisal: Appraisal) -> Job:
        market = self.store.get(appraisal.calibration, Calibration).market
        recipe, terms = self._recipes[appraisal.valuation], self.awards[appraisal.award]
        return Job(recipe, terms, market, self.market.method.valuation)

    @contextmanager
    def _noting(self, key: Key, failures: dict[Key, tuple[Problem, ...]]) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except InputError as error:
            failures[key] = tuple(problem.placed(award_file(key[0])) for problem in error.problems)
