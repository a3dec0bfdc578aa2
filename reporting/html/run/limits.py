"""How long the report may grow before a part is cut short, and says so."""

import sys
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple


class Limits(NamedTuple):
    rows: int = 250  # of any one table or list
    headlines: int = 8  # problems or warnings above the figures
    workings: int = 24  # valuations shown in full; and as many standings
    names: int = 3_000  # behind those valuations together, since reading them is what takes time
    peer_rows: int = 1_100  # a section's tables of peers are whole until they have this many rows together
    few_peers: int = 30  # the rows of each table after that

    def peers_shown(self, sizes: Iterable[int]) -> list[int]:
        return [self.peer_rows if total <= self.peer_rows else self.few_peers for total in accumulate(sizes)]


UNLIMITED = Limits(*[sys.maxsize] * len(Limits._fields))
