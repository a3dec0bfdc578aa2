"""corrections.toml: what the user has changed or accepted in the market data, and why."""

from calibration.corrections.editing import corrected
from calibration.corrections.entries import Corrections, series_name, stray_corrections

__all__ = ["Corrections", "corrected", "series_name", "stray_corrections"]
