"""Results stored a few seconds' worth at a time.

At each commit DuckDB logs again the parents of up to 2,048 earlier records. With hundreds of peers, a commit
for each result would cost more than the result, and ever more as the warehouse fills.
"""

import math
import time
from typing import Self

from warehouse.store.record import Record
from warehouse.store.records import Store

_SECONDS = 3.0  # the most finished work that a crash can lose


class Batches:
    """A block's records are all stored by its end, even if it is interrupted."""

    def __init__(self, store: Store) -> None:
        self._store, self._due = store, -math.inf
        self._waiting: list[Record] = []

    def put(self, *records: Record) -> None:
        self._waiting += records
        if time.monotonic() >= self._due:
            self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._flush()

    def _flush(self) -> None:
        records, self._waiting = self._waiting, []
        self._store.put(*records)
        self._due = time.monotonic() + _SECONDS
