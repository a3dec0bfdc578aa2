"""The volatilities and the correlation matrix of a group, from one look-back."""

from collections.abc import Sequence
from typing import NamedTuple

import duckdb

from calibration.estimates import correlations
from calibration.estimates.sampling import Sampler
from calibration.estimates.volatilities import volatilities
from calibration.workings import Repair, VolatilityWorkings
from valuation.frozen import Floats


class Estimates(NamedTuple):
    volatilities: dict[str, VolatilityWorkings]
    correlation: Floats
    repair: Repair | None


def estimate(connection: duckdb.DuckDBPyConnection, names: Sequence[str], sampler: Sampler) -> Estimates:
    """Raises InputError with these problems and those already in the sampler's log."""
    found = volatilities(connection, names, sampler)
    # A name with no volatility has been complained of once already.
    names = [name for name in names if name in found]
    matrix = correlations.overridden(correlations.estimated(connection, names, sampler), names, sampler)
    correlations.complain_of_missing(matrix, names, sampler)
    sampler.log.raise_problems()
    return Estimates(found, *correlations.repaired(matrix, sampler.log))
