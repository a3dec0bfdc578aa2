"""A run as an Excel workbook, with formulas that re-perform its TSR."""

from reporting.workbook.assembly import write_workbook

__all__ = ["write_workbook"]
