"""How long the report may grow before a part is cut short, and says so."""

import sys
from typing import NamedTuple


class Limits(NamedTuple):
    rows: int = 250  # of any one table or list
    headlines: int = 8  # problems or warnings above the figures
    workings: int = 24  # valuations shown in full; and as many standings
    names: int = 3_000  # behind those valuations together, since reading them is what takes time
    peer_rows: int = 1_100  # shared between a section's tables of peers

    def peers_each(self, tables: int) -> int:
        return self.peer_rows // max(tables, 1)


UNLIMITED = Limits(*[sys.maxsize] * len(Limits._fields))
