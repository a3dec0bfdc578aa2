"""Prefect's settings. It reads them once, so they are made before it is imported."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

DATABASE = "prefect.db"

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_QUIET = {
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_SILENCE_API_URL_MISCONFIGURATION": "true",
    "DASK_LOGGING__DISTRIBUTED": "error",
}
_TEMPORARY_SERVER = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
}


@cache
def prepare() -> Path:
    """Turn telemetry and noise off, and give Prefect a home folder that lasts as long as the process."""
    home = Path(tempfile.mkdtemp(prefix="peervest-prefect-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    # The user's profile, which may name a server, is read from a copy: Prefect may write beside it.
    theirs = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "profiles.toml"
    if theirs.is_file():
        shutil.copy(theirs, home)
    if not os.environ.get("PREFECT_API_URL", "").strip():
        os.environ.pop("PREFECT_API_URL", None)
    os.environ.update(_NO_TELEMETRY, PREFECT_HOME=str(home))
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{home / DATABASE}"
    for name, value in (_QUIET | _TEMPORARY_SERVER).items():
        os.environ.setdefault(name, value)
    return home
