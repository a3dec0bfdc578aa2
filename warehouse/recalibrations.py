"""The record of a recalibration. A field that names another record holds its id."""

import datetime as dt

from accounting.recalibration.results import Ended, Revalued, RevaluedGrant, Totals
from valuation.frozen import Frozen
from valuation.moves.what_if import WhatIf
from valuation.problems import Problem
from warehouse.runs import Appraisal, Inputs


class Baseline(Frozen):
    """The run or recalibration from which the bridges start."""

    kind: str  # "run" or "recalibration"
    record: str
    as_of: dt.date
    panel: str
    method: str
    awards: dict[str, str]

    @property
    def records(self) -> tuple[str, ...]:
        return (self.record, self.panel, self.method, *self.awards.values())


class Request(Frozen):
    """Everything that determines a recalibration."""

    inputs: Inputs
    since: Baseline | None = None  # without one, each bridge starts on its grant date
    what_if: WhatIf
    stability_years: int = 0

    @property
    def records(self) -> tuple[str, ...]:
        return (*self.inputs.records, *(self.since.records if self.since else ()))


class Recalibration(Frozen):
    """Today's values of the outstanding awards, and why they moved."""

    recalibration_id: str
    as_of: dt.date
    currency: str
    complete: bool
    total: Totals
    awards: tuple[Revalued, ...]
    grants: tuple[RevaluedGrant, ...]
    ended: tuple[Ended, ...]
    problems: tuple[Problem, ...]  # why an award lacks a value, a bridge or a test that was asked for
    warnings: tuple[Problem, ...]
    notes: tuple[str, ...]
    request: Request
    panel: str
    appraisals: tuple[Appraisal, ...]  # every valuation used, today's and earlier
    report: str | None = None  # where its page was written; never stored
