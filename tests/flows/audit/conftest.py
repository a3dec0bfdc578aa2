import shutil

import pytest

from tests.flows.audit.tampering import exported
from tests.small_workspace import SmallWorkspace

GRANTS = """\
grant_id,holder,award,grant_date,units,fair_value
G1,Zoë Quillfeather,psu,2025-02-14,1000,
G2,Adam Thistlewood,psu,2025-02-14,300,
G3,Adam Thistlewood,cash,2025-02-14,500,
G4,=Marmaduke(1),psu,2025-02-14,200,12.5
G5,Zoë Quillfeather,psu,2026-02-13,100,
"""
EVENTS = """\
date,event,grant_id,holder,award,units,value,new_award,reason
2025-08-01,leaver,,=Marmaduke(1),,,,,Marmy resigned
2025-08-15,modification,G2,,,,,richer,Agreed with Mr Thistlewood
2025-07-10,correction,G1,,,,,,Units of Quillfeather were mistyped
2025-07-10,correction,G1,,,,,,As Adam noticed
"""
OVERRIDE = """
[[calibration.overrides]]
ticker = "P2"
volatility = 0.5
reason = "Thinly traded"
"""
CORRECTIONS = """\
[[drop]]
ticker = "P2"
date = 2024-06-03
reason = "A bad tick"
"""


def against_an_index(workspace):
    """Quicker to value, and so to replay, than a rank."""
    for name in ("awards/psu.toml", "awards/cash.toml"):
        terms = workspace.read(name).partition("type = ")[0]
        workspace.write(name, terms + 'type = "index"\nindex = "P2"\npayout = [[-0.2, 0.5], [0.2, 2.0]]\n')
    for ticker in ("P1", "P3", "P4"):
        (workspace.root / f"data/{ticker}.csv").unlink()


@pytest.fixture(scope="session")
def two_quarters(tmp_path_factory):
    """Not to be changed. June is closed; September follows on other prices, settings and events."""
    workspace = SmallWorkspace(tmp_path_factory.mktemp("quarters"))
    workspace.write("grants.csv", GRANTS)
    against_an_index(workspace)
    workspace.write("corrections.toml", CORRECTIONS)
    workspace.june = workspace.run()
    assert workspace.command("close").status == 0
    workspace.edit("grants.csv", "1000", "1100")
    workspace.write("awards/richer.toml", workspace.read("awards/psu.toml").replace("0.2, 2.0", "0.2, 2.5"))
    workspace.write("events.csv", EVENTS)
    workspace.append("peervest.toml", OVERRIDE)
    workspace.scale_close("P2", "2026-03-02", 1.01)
    workspace.september = workspace.run("2025-09-30")
    return workspace


@pytest.fixture
def quick(workspace):
    against_an_index(workspace)
    workspace.edit("grants.csv", "G3,Holder Two,cash,2025-02-14", "G3,Holder Two,cash,2025-05-14")
    return workspace


@pytest.fixture
def archive(two_quarters, tmp_path):
    """A private copy of that warehouse, with no other file beside it."""
    folder = tmp_path / "archive"
    folder.mkdir()
    shutil.copy(two_quarters.root / "warehouse.duckdb", folder)
    return folder


@pytest.fixture(scope="session")
def pack(two_quarters, tmp_path_factory):
    return exported(two_quarters.root, tmp_path_factory.mktemp("pack") / "pack.zip")
