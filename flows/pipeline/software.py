"""Who is running, and with what."""

import getpass
import hashlib
import os
import platform
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

_LIBRARIES = (
    "peervest",
    "numpy",
    "scipy",
    "pandas",
    "duckdb",
    "exchange-calendars",
    "pydantic",
    "yfinance",
    "prefect",
)
_PACKAGES = ("flows", "reporting", "calibration", "warehouse", "accounting", "valuation")


def user() -> str:
    try:
        return os.environ.get("PEERVEST_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


@cache
def software() -> dict[str, str]:
    return {
        **{name: version(name) for name in _LIBRARIES},
        "python": platform.python_version(),
        "platform": " ".join((platform.system(), platform.machine(), *_vector_instructions())),
        "code": _code_hash(),
    }


def _vector_instructions() -> list[str]:
    """NumPy's last bits can depend on which of them the processor has."""
    return list(np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", ()))


def _code_hash() -> str:
    """The installed source, since many commits share one version number."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        spec = find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for name in sorted(
            p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.suffix in (".py", ".sql")
        ):
            digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
