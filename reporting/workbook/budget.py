"""How large the workbook may grow before a sheet is cut short, and says so."""

import math
from typing import NamedTuple


class Budget(NamedTuple):
    """In cells, which are what take time to write."""

    table: float = 200_000  # any one table
    calibration: float = 40_000  # volatilities, curves and their notes together
    correlations: float = 40_000
    tsr: float = 250_000  # the TSR sheets and their prices together


# Hundreds of matrices of 500 names would make a file that nothing opens.
FULL = Budget(table=math.inf, calibration=math.inf, correlations=2_000_000, tsr=math.inf)
MOST_ROWS = 1_048_000  # a sheet's limit, less room for its headings
