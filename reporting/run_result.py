"""What `peervest run` answers."""

import datetime as dt
from decimal import Decimal
from pathlib import Path

from accounting.results import GrantRow, Total
from reporting.stored_run import StoredRun
from valuation.frozen import Frozen
from valuation.problems import Problem


class GrantResult(Frozen):
    """A grant that was left out has a `problem` and no figures."""

    grant_id: str
    award: str
    settlement: str | None = None
    grant_date: dt.date | None = None
    units: Decimal | None = None
    valuation_date: dt.date | None = None
    valuation: str | None = None  # its id; None for a supplied value
    share_price: float | None = None  # as traded on the valuation date
    company_volatility: float | None = None
    currency: str | None = None  # of the price and the value
    fair_value: float | None = None  # per target unit as granted
    standard_error: float | None = None
    period_expense: Decimal | None = None
    year_to_date_expense: Decimal | None = None
    cumulative_expense: Decimal | None = None
    unrecognised_cost: Decimal | None = None
    liability: Decimal | None = None
    problem: str | None = None


class RunResult(Frozen):
    run_id: str
    as_of: dt.date
    period: str
    standard: str
    currency: str
    complete: bool
    closed: bool
    total: Total
    by_award: tuple[Total, ...]
    grants: tuple[GrantResult, ...]
    problems: tuple[Problem, ...]  # why grants were left out
    warnings: tuple[Problem, ...]
    notes: tuple[str, ...]
    reports: str  # the folder


def run_result(run: StoredRun, folder: Path) -> RunResult:
    ledger = run.ledger
    measured = {one.key: one for one in ledger.measurements.valuations}
    copied = GrantResult.model_fields.keys() & GrantRow.model_fields.keys()
    grants = [
        GrantResult(grant_id=one.grant_id, award=one.award, problem=one.cause) for one in ledger.left_out
    ]
    rescaled = set()
    for row in ledger.grants:
        figures = {name: getattr(row, name) for name in copied}
        if one := measured.get(row.valuation or ""):
            # A split since the grant scales the error as it does the value.
            shares = float(row.fair_value) / one.fair_value if row.fair_value and one.fair_value else 1.0
            if abs(shares - 1) > 1e-9:
                rescaled.add(
                    f"{row.award}: a unit as granted is now {shares:.6g} units. "
                    "Its fair value is for all of them, and the price for one share."
                )
            figures |= {
                "share_price": one.share_price,
                "company_volatility": one.company_volatility,
                "standard_error": one.standard_error * shares,
            }
        grants.append(GrantResult(**figures))
    return RunResult(
        run_id=run.id,
        as_of=ledger.as_of,
        period=ledger.period.label,
        standard=ledger.standard,
        currency=ledger.currency,
        complete=run.record.complete,
        closed=run.closed,
        total=ledger.total,
        by_award=ledger.by_award,
        grants=tuple(sorted(grants, key=lambda grant: grant.grant_id)),
        problems=run.record.problems,
        warnings=run.record.warnings,
        notes=(
            *run.record.notes,
            *sorted(rescaled),
            *(f"{n.grant_id or n.award or ''}: {n.text}".removeprefix(": ") for n in ledger.notes),
        ),
        reports=str(folder),
    )
