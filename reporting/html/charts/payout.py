"""The payout curve with the company on it, and the chance of each payout."""

from collections.abc import Callable, Sequence

import numpy as np

from reporting.html.charts.plot import Chart, Plot, as_percent, ticks
from valuation.payout.rule import PayoutRule
from valuation.results import PayoutBand, TrancheStanding
from valuation.terms import Absolute, Condition, MarketStockUnits, PriceHurdle, Rank, RankTable

_HAIR = 1e-6
_MOST_NAMED = 12  # bars; more leave no room for a name under each, and a range takes the room of two


def payout_curve(rule: PayoutRule, standing: TrancheStanding, company: str) -> Chart | None:
    condition = rule.condition
    if standing.score is None:
        return None
    # A rank table's points are at negative places, so that better is always to the right.
    score = -standing.score if isinstance(condition, RankTable) else standing.score
    name, spell, marks = _scale(condition, score)
    chart = Chart(
        "Place on the payout curve",
        "As a share of target. The curve is before caps and retests; the company's point is after them.",
        legend={"curve": "Terms", "company": company},
    )
    points = _corners(rule, marks[0], marks[-1])
    plot = Plot(chart, (marks[0], marks[-1]), (standing.payout, *(y for _, y in points)), as_percent)
    plot.line((score, score), (plot.y.low, standing.payout), "guide")
    plot.line([x for x, _ in points], [y for _, y in points], "curve")
    plot.dot(score, standing.payout, "company")
    for mark in marks:
        plot.under(mark, spell(mark))
    plot.name_across(name)
    return chart


def payout_distribution(bands: Sequence[PayoutBand], title: str) -> Chart:
    chart = Chart(
        title, "Risk-neutral chances, which price the award and are not a forecast. Before any value cap."
    )
    plot = Plot(chart, (-0.6, len(bands) - 0.4), (1.1 * band.probability for band in bands), as_percent)
    ranges = any(band.low != band.high for band in bands)
    every = -(-len(bands) // (_MOST_NAMED // 2 if ranges else _MOST_NAMED))
    for place, band in enumerate(bands):
        name = "\N{EN DASH}".join(dict.fromkeys(f"{100 * end:.0f}" for end in (band.low, band.high)))
        plot.bar(place, 0.72, 0, band.probability, "equity", f"{name}% of target: {band.probability:.1%}")
        last = len(bands) - 1
        if place == last or (place % every == 0 and last - place >= every):
            plot.under(place, name)
        if len(bands) <= _MOST_NAMED + 4 or place in (0, last):
            chart.label(
                plot.x(place), plot.y(band.probability) - 4, f"{band.probability:.0%}", "middle small"
            )
    plot.name_across("Payout, % of target")
    return chart


def _scale(condition: Condition, score: float) -> tuple[str, Callable[[float], str], Sequence[float]]:
    """What is measured across, how to write it, and where."""
    if isinstance(condition, Rank):
        return "Percentile", lambda mark: f"{100 * mark:.0f}", (0.0, 0.25, 0.5, 0.75, 1.0)
    if isinstance(condition, RankTable):
        last = len(condition.peers) + 1
        places = sorted({-round(1 + (last - 1) * quarter / 4) for quarter in range(5)})
        return "Place", lambda mark: f"{-mark:.0f}", places
    low, high = min(score, condition.points[0][0]), max(score, condition.points[-1][0])
    room = max(0.1 * (high - low), 0.02)
    if isinstance(condition, MarketStockUnits | PriceHurdle):
        name = "Closing average over opening average"
    else:
        measure = condition.measure.replace("_", " ")
        name = f"TSR against {'zero' if isinstance(condition, Absolute) else 'the benchmark'} ({measure})"
    return name, as_percent, ticks(low - room, high + room)


def _corners(rule: PayoutRule, left: float, right: float) -> list[tuple[float, float]]:
    """The plan's own scale, read just either side of each point, since it may jump there."""
    beside = (score + side for score, _ in rule.condition.points for side in (-_HAIR, _HAIR))
    scores = np.clip([left, *beside, right], left, right)
    return list(zip(scores.tolist(), rule.on_scale(scores).tolist(), strict=True))
