"""What a reader must know before relying on a value."""

from collections.abc import Iterator

from valuation.problems import Problem
from valuation.results import IndependentCheck, Valuation


def doubts(valuation: Valuation, check: IndependentCheck) -> Iterator[Problem]:
    yield from valuation.likely_slips or ()
    if not valuation.precision_reached:
        yield Problem(
            cause=f"the value on {valuation.date}, {valuation.fair_value:,.4f}, has a standard error of "
            f"{valuation.standard_error:.2g}: more than the {valuation.precision:.2%} asked for.",
            remedy="The budget of paths ran out. Judge whether that error is material.",
        )
    if not check.agrees:
        yield Problem(
            cause=f"the value on {valuation.date}, {valuation.fair_value:,.4f}, is {abs(check.gap):.1f} "
            f"standard errors from the textbook simulation's {check.fair_value:,.4f}.",
            remedy="Try another seed before booking it. If the gap stays, report it as a fault.",
        )
    for number, one in enumerate(valuation.tranches, start=1):
        slack = 6 * one.standard_error + 1e-6 * one.unconditional_value
        if one.closed_form is not None and abs(one.fair_value - one.closed_form) > slack:
            yield Problem(
                cause=f"on {valuation.date}, tranche {number} is valued at {one.fair_value:,.4f}, but its "
                f"closed form gives {one.closed_form:,.4f}.",
                remedy="Do not book it. Report it as a fault.",
            )
