"""Changes in an award's value, kept by part so that each can be weighed in units, money or liability.

An award's parts are its tranches' values, then the same tranches' values without their market conditions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valuation.engines.sampling.sizing import REPLICATES
from valuation.frozen import Floats
from valuation.results import Valuation


def parts(valuation: Valuation) -> Floats:
    tranches = valuation.tranches
    return np.array([*(one.fair_value for one in tranches), *(one.unconditional_value for one in tranches)])


def variances(valuation: Valuation) -> Floats:
    errors = [one.standard_error for one in valuation.tranches]
    return np.array([error**2 for error in errors] + [0.0] * len(errors))


@dataclass(frozen=True)
class Estimate:
    """A figure and its noise. Adding replicates keeps the error true where random numbers are shared."""

    amount: float
    replicates: Floats
    variance: float  # from full-precision valuations, which have random numbers of their own

    @classmethod
    def total(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        return cls(
            math.fsum(one.amount for one in estimates),
            sum((one.replicates for one in estimates), np.zeros(REPLICATES)),
            math.fsum(one.variance for one in estimates),
        )

    @property
    def standard_error(self) -> float:
        spread = (self.replicates - self.replicates[0]).var(ddof=1)
        return math.sqrt(spread / REPLICATES + self.variance)


@dataclass(frozen=True)
class Shift:
    """A change in each part, in shares as traded today."""

    label: str
    amounts: Floats
    replicates: Floats  # (parts, replicates)
    variances: Floats

    @classmethod
    def simulated(cls, label: str, changes: Floats) -> "Shift":
        return cls(label, changes.mean(axis=1), changes, np.zeros(len(changes)))

    @classmethod
    def between_valuations(cls, label: str, amounts: Floats, variances: Floats) -> "Shift":
        return cls(label, amounts, np.zeros((len(amounts), REPLICATES)), variances)

    def weighed(self, weights: Floats) -> Estimate:
        return Estimate(
            math.fsum(weights * self.amounts) + 0.0,
            (weights[:, None] * self.replicates).sum(axis=0),
            math.fsum(weights**2 * self.variances),
        )
