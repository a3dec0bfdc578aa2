"""A tranche's risk-neutral chances, from a short run of their own.

The paths behind the value have the share as numeraire, so their frequencies are not probabilities.
"""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from valuation.engines.fast.axis import Scene, vestings
from valuation.engines.fast.coarse import CoarsePaths, has_coarse_level
from valuation.engines.fast.daily import DailyPaths
from valuation.engines.model.outcomes import hurdle_result
from valuation.engines.model.plan import HurdlePlan, Settled, TsrPlan
from valuation.engines.sampling.draws import uniforms
from valuation.engines.sampling.runner import Batch, Integrand, Runner
from valuation.engines.sampling.sizing import points_for
from valuation.engines.sampling.sobol import Bits
from valuation.frozen import Floats
from valuation.payout.rule import Ladder
from valuation.results import Martingale, PayoutBand

_STREAM = 2
_REPLICATES = 16
_WORK = 200_000
_MOST_BANDS = 24
_FIGURES = 4  # the martingale, the payout, exercise and the term; the layers and the timing follow


@dataclass(frozen=True)
class Chances:
    expected_payout: float
    of_vesting: float
    distribution: tuple[PayoutBand, ...]
    of_exercise: float | None = None
    expected_term: float | None = None
    median_vest: dt.date | None = None
    martingale: Martingale | None = None


def chances(plan: Settled, runner: Runner, number: int) -> Chances:
    delivery, earned = plan.delivery, float(plan.earned.sum())
    first = int(np.argmax(plan.earned > 0)) if earned else len(plan.earned) - 1
    exercised, term = delivery.exercise.certain_outlook(first) if delivery.exercise else (None, None)
    if not isinstance(plan, TsrPlan | HurdlePlan):
        band = PayoutBand(low=earned, high=earned, probability=1.0)
        return Chances(
            earned,
            float(earned > 0),
            (band,),
            exercised and exercised * (earned > 0),
            term,
            delivery.dates[first],
        )

    integrand, fewest = (_of_tsr(plan), 32) if isinstance(plan, TsrPlan) else (_of_hurdle(plan), 1024)
    points = points_for(
        np.clip(_WORK / _REPLICATES / integrand.work, fewest * (1 + 3 * (len(delivery.days) > 1)), 4096)
    )
    (means,) = runner.means([Batch(integrand, (_STREAM, number), range(_REPLICATES), min(points, 2048))])
    layers = len(plan.ladder.top)
    figures, begun, whole, timing = np.split(means.mean(axis=0), np.cumsum([_FIGURES, layers, layers]))
    of_vesting = 1.0 if earned else min(float(begun[0]), 1.0)
    if delivery.exercise is not None and not earned:
        exercised, term = float(figures[2]), float(figures[3]) / of_vesting if of_vesting > 1e-9 else term
    half = int(np.cumsum(timing).searchsorted(timing.sum() / 2)) if timing.any() else -1
    error = float(means[:, 0].std(ddof=1)) / math.sqrt(_REPLICATES)
    return Chances(
        earned + float(figures[1]),
        of_vesting,
        _bands(plan.ladder, begun, whole),
        exercised,
        term,
        delivery.dates[half],
        Martingale(ratio=float(figures[0]), standard_error=error),
    )


def _of_tsr(plan: TsrPlan) -> Integrand:
    delivery, ladder = plan.delivery, plan.ladder
    draw: Callable[[Bits, np.random.Generator], list[Scene]]
    paths: CoarsePaths | DailyPaths
    if has_coarse_level(plan):
        paths = coarse = CoarsePaths(plan, share_measure=False)
        draw = lambda points, _: coarse.scenes(points)  # noqa: E731
    else:
        paths = daily = DailyPaths(plan, share_measure=False)
        draw = lambda points, generator: daily.scenes(daily.growth(daily.deviations(points, generator)))  # noqa: E731

    def reached(scenes: list[Scene], along: Floats | float) -> Floats:
        found = vestings(plan, scenes, along, cap=False)
        return np.asarray(sum(one.chance * delivery.survival[one.test.unit.day] for one in found))

    def function(points: Bits, generator: np.random.Generator) -> Floats:
        scenes, within = draw(points[:, 1:], generator), uniforms(points[:, :1])
        figures = np.zeros((len(points), _FIGURES))
        growth = scenes[-1].growth
        assert growth is not None
        figures[:, 0] = growth.part[:, 0] * math.exp(growth.slope**2 / 2) * delivery.discount[-1]
        begun = whole = between = reached(scenes, 1e-9)
        if ladder.slopes:
            whole, between = reached(scenes, 1.0), reached(scenes, within)
        figures[:, 1] = between @ ladder.height
        if delivery.exercise is not None:
            for vesting in vestings(plan, scenes, 1e-9, cap=False):
                day, (level, _, index) = vesting.test.unit.day, vesting.unit(within)
                outlook = delivery.exercise.outlook(
                    day, level[:, :1], np.asarray(index)[..., :1] if np.ndim(index) else index
                )
                figures[:, 2:] += vesting.chance[:, :1] * delivery.survival[day] * np.hstack(outlook)
        return np.hstack((figures, begun, whole))

    return Integrand(function, 1 + paths.dimensions, paths.work)


def _of_hurdle(plan: HurdlePlan) -> Integrand:
    daily, delivery, ladder = DailyPaths(plan, share_measure=False), plan.delivery, plan.ladder

    def function(points: Bits, generator: np.random.Generator) -> Floats:
        paths = daily.growth(daily.deviations(points, generator))
        score, day, growth, index = hurdle_result(plan, paths)
        payout = plan.rule.on_scale(score)
        figures = np.zeros((len(points), _FIGURES))
        figures[:, 0], figures[:, 1] = paths[-1, :, 0] * delivery.discount[-1], payout
        if delivery.exercise is not None:
            for one in np.unique(day[payout > 0]).tolist():
                these = (day == one) & (payout > 0)
                figures[these, 2:] = np.transpose(delivery.exercise.outlook(one, growth[these], index[these]))
        begun, whole = payout[:, None] > ladder.bottom + 1e-9, payout[:, None] >= ladder.top - 1e-9
        timing = (day[:, None] == np.arange(len(delivery.days))) & begun[:, :1]
        return np.hstack((figures, begun, whole, timing))

    return Integrand(function, daily.dimensions, daily.work)


def _bands(ladder: Ladder, begun: Floats, whole: Floats) -> tuple[PayoutBand, ...]:
    """From the chances of getting onto each layer and of getting to its top."""
    above = np.append(begun, 0.0)
    bands = [(ladder.bottom[0], ladder.bottom[0], 1 - above[0])]
    for layer, (bottom, top) in enumerate(zip(ladder.bottom, ladder.top, strict=True)):
        bands += [(bottom, top, above[layer] - whole[layer]), (top, top, whole[layer] - above[layer + 1])]
    bands = [band for band in bands if band[2] > 1e-7]
    if len(bands) > _MOST_BANDS:  # the lowest and highest payouts keep their own
        groups = np.array_split(np.array(bands[1:-1]), _MOST_BANDS // 2)
        bands = [bands[0], *((one[0, 0], one[-1, 1], one[:, 2].sum()) for one in groups), bands[-1]]
    return tuple(
        PayoutBand(low=round(float(low), 9), high=round(float(high), 9), probability=float(chance))
        for low, high, chance in bands
    )
