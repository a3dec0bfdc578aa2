"""Locking a period, and what may change afterwards."""

from accounting.closing.state import Closed, closed_state

__all__ = ["Closed", "closed_state"]
