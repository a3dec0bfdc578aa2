"""The user's Prefect server or, where they have none, one on loopback that dies with this process."""

import atexit
import logging
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from flows.orchestration.environment import DATABASE, prepare
from valuation.problems import refusal

_START_SECONDS = 180
_WITHOUT = "Or add --direct, which runs the same steps without Prefect."


@contextmanager
def prefect_server() -> Iterator[str]:
    """Flows started in this block report to the server whose address it yields."""
    home = prepare()
    from prefect.settings import PREFECT_API_URL, temporary_settings

    logging.getLogger("EventsWorker").setLevel(logging.ERROR)  # no setting of Prefect's reaches it
    if theirs := PREFECT_API_URL.value():
        _refuse_unless_answering(theirs)
        yield theirs
        return
    ours = _temporary_server(home)
    with temporary_settings({PREFECT_API_URL: ours}):
        yield ours


def _refuse_unless_answering(url: str) -> None:
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.api_version()
    except Exception as error:
        cause = f"the Prefect server at {url} does not answer: {error}"
        raise refusal(cause, f"Start it, or unset PREFECT_API_URL. {_WITHOUT}") from None


@cache
def _temporary_server(home: Path) -> str:
    """A thread, unlike Prefect's own child process, cannot outlive a kill."""
    import uvicorn
    from prefect.server.api.server import create_app

    _create_tables(home / DATABASE)
    app = create_app(ephemeral=True)
    listener = socket.create_server(("127.0.0.1", 0))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, log_level="critical", access_log=False))
    thread = threading.Thread(target=server.run, args=([listener],), name="prefect-server", daemon=True)
    thread.start()
    deadline = time.monotonic() + _START_SECONDS
    while not server.started:
        if not thread.is_alive() or time.monotonic() > deadline:
            raise refusal("Prefect's temporary server did not start.", f"Set PREFECT_API_URL. {_WITHOUT}")
        time.sleep(0.01)
    atexit.register(_drain)
    return f"http://127.0.0.1:{listener.getsockname()[1]}/api"


def _create_tables(database: Path) -> None:
    """Today's schema at once. Replaying Prefect's migrations into an empty file takes over ten seconds."""
    from prefect.server.database.orm_models import Base
    from sqlalchemy import create_engine
    from sqlalchemy.schema import CreateIndex, CreateTable

    engine = create_engine(f"sqlite:///{database}")
    with engine.begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in Base.metadata.tables.values():
            connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    connection.execute(CreateIndex(index, if_not_exists=True))
    engine.dispose()


def _drain() -> None:
    from prefect.events.worker import EventsWorker

    EventsWorker.drain_all(timeout=5)
