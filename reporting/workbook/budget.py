"""How large the workbook may grow before a sheet is cut short, and says so."""

import math
from typing import NamedTuple


class Budget(NamedTuple):
    """In cells, which are what take time to write."""

    table: float = 200_000  # any one table
    calibration: float = 40_000  # volatilities; and as many again for correlations
    tsr: float = 200_000  # the TSR sheets and their prices together


UNLIMITED = Budget(math.inf, math.inf, math.inf)
MOST_ROWS = 1_048_000  # a sheet's limit, less room for its headings
