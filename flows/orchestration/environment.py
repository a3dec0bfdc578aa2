"""Prefect's settings. It reads them once, so they are made before it is imported."""

import os
import shutil
import sys
from functools import cache
from pathlib import Path

from warehouse.store.drafts import folder_until_exit

DATABASE = "prefect.db"
LOOPBACK = "127.0.0.1"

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
}
_TEMPORARY_SERVER = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # which would import every Prefect plug-in
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}",  # by default any web page may call it
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
}


@cache
def prepare() -> Path:
    """Turn telemetry and noise off, and give Prefect a home folder that lasts as long as the process."""
    home = folder_until_exit()
    # The user's profile, which may name a server, is read from a copy: Prefect may write beside it.
    theirs = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "profiles.toml"
    if theirs.is_file():
        shutil.copy(theirs, home)
    if not os.environ.get("PREFECT_API_URL", "").strip():
        os.environ.pop("PREFECT_API_URL", None)
    os.environ.update(
        _NO_TELEMETRY,
        PREFECT_HOME=str(home),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{home / DATABASE}",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
    )
    for name, value in (_QUIET | _TEMPORARY_SERVER).items():
        os.environ.setdefault(name, value)
    _bypass_proxy()
    if "prefect" in sys.modules:  # the calling program imported it first
        from prefect.context import refresh_global_settings_context

        refresh_global_settings_context()
    return home


def _bypass_proxy() -> None:
    """An office's proxy would be sent the calls to loopback too."""
    if any(name.lower() in ("http_proxy", "https_proxy", "all_proxy") for name in os.environ):
        bypassed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        if bypassed != "*":
            os.environ["no_proxy"] = ",".join(filter(None, (bypassed, LOOPBACK)))
